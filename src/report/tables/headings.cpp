#include "report/tables/headings.hpp"

#include "estimation/inference/intervals.hpp"

namespace covlab {
namespace {

const std::vector<Heading> headings{{"mean", "Mean", -1},
                                    {"apb", "APB", 2},
                                    {"fssd", "FSSD", -1},
                                    {"ase", "ASE", -1},
                                    {"re", "RE", 2},
                                    {"bias", "Bias", -1},
                                    {"mse", "MSE", 4},
                                    {"rmse", "RMSE", -1},
                                    {"coverage", "Coverage", 3},
                                    {"be_coverage", "Coverage of the mean", 3},
                                    {"power", "Power", 3},
                                    {"model_se", "Model SE", -1},
                                    {"relative_precision", "Precision gain, %", 1},
                                    {"median_bias", "Median bias", -1},
                                    {"relative_bias", "Relative bias", 3},
                                    {"relative_se_error", "Error in SE, %", 1},
                                    {"width", "Width", -1},
                                    {"normal_coverage", "Normal coverage", 3},
                                    {"median", "Median", -1},
                                    {"iqr", "IQR", -1},
                                    {"median_abs_error", "Median abs. error", -1},
                                    {"truth", "True", -1},
                                    {"n", "Fits", 0},
                                    {"n_se", "With SE", 0},
                                    {"n_intervals", "With interval", 0},
                                    {"n_pairs", "Pairs", 0},
                                    {"rejection", "Rejected", 3},
                                    {"mean_apb", "Mean APB", 2},
                                    {"mean_coverage", "Mean coverage", 3},
                                    {"log_likelihood", "Log-likelihood", 3},
                                    {"seconds", "Seconds", 4},
                                    {"cpu_seconds", "CPU seconds", 4},
                                    {"iterations", "Iterations", 1},
                                    {"evaluations", "Evaluations", 1},
                                    {"converged", "Converged", 0},
                                    {"boundary", "Boundary", 0},
                                    {"not_converged", "Not converged", 0},
                                    {"failed", "Failed", 0},
                                    {"aic", "Picked by AIC", 3},
                                    {"bic", "Picked by BIC", 3},
                                    {"clic", "Picked by CLIC", 3}};

/// What stands within the brackets of "FUNCTION(...)".
std::optional<std::string> argument_of(const std::string& function, const std::string& measure) {
  if (!measure.starts_with(function + "(") || !measure.ends_with(')')) return {};
  return measure.substr(function.size() + 1, measure.size() - function.size() - 2);
}

}  // namespace

const Names& table_measures() {
  static const Names names = names_of(headings);
  return names;
}

const Names& share_measures() {
  static const Names names{"coverage",  "be_coverage",   "power", "normal_coverage",
                           "rejection", "mean_coverage", "aic",   "bic",
                           "clic"};
  return names;
}

std::optional<double> probability_of_quantile(const std::string& measure) {
  const std::optional<double> probability =
      parse_number(argument_of("quantile", measure).value_or(""));
  return probability > 0 && probability < 1 ? probability : std::nullopt;
}

Heading heading_of(const std::string& measure) {
  if (const auto probability = probability_of_quantile(measure))
    return {measure, percent_text(*probability) + " quantile", -1};
  if (const auto score = argument_of("score", measure)) return {measure, *score, 4};
  return headings[index_of(table_measures(), measure)];
}

}  // namespace covlab
