#include "report/tables/table_entries.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"

namespace covlab {
namespace {

/// A measure's name, its title, and its decimals; -1 for those that suit the parameter.
struct Heading {
  std::string name, title;
  int decimals;
};

// In the order of Basis.
const Names count_names{"n", "n_se", "n_intervals", "n_pairs"};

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

/// A number, with the fits that it rests on.
struct Found {
  std::string parameter;
  Measured measured;
  std::optional<Basis> basis{};
  std::size_t count = 0;
  std::size_t estimates = 0;
};

class Collector {
 public:
  Collector(const Results& results, const Summary& summary, const TableSpec& table)
      : results_(results), summary_(summary), table_(table) {
    const Names all = names_of(results.manifest.methods);
    for (int d = 0; d < results.designs(); ++d) {
      if (!is_in_table(table, results.manifest, d)) continue;
      for (const std::string& name : table.methods.empty() ? all : table.methods) {
        if (results.manifest.is_planned(d, index_of(all, name)))
          cells_.emplace_back(d, index_of(all, name));
      }
      for (const std::string& name : summary[d].parameters)
        decimals_[name] = std::max(decimals_[name], decimals_for(summary[d], name));
    }
  }

  std::vector<Entry> collect() {
    for (const std::string& measure : table_.measures) {
      for (const double level : measure == "rejection" ? table_.test_levels : std::vector{missing})
        add(measure, level);
    }
    for (std::size_t basis = 0; table_.has_counts && basis < count_names.size(); ++basis)
      add_counts(basis);
    return entries_;
  }

 private:
  struct Count {
    Entry entry;
    std::size_t count, estimates;
  };

  void add(const std::string& measure, double level) {
    const Heading& heading = headings[index_of(table_measures(), measure)];
    const bool is_percent = contains(table_.percent, measure);
    const double scale = is_percent ? 100 : 1;
    for (const auto& [d, m] : cells_) {
      for (const Found& found : find(d, m, measure, level)) {
        int decimals = heading.decimals < 0 ? decimals_[found.parameter] : heading.decimals;
        if (is_percent) decimals = std::max(0, decimals - 2);
        if (heading.decimals != 0 && table_.digits.contains("")) decimals = table_.digits.at("");
        if (table_.digits.contains(measure)) decimals = table_.digits.at(measure);
        Entry entry{d,
                    m,
                    found.parameter,
                    measure,
                    heading.title + (is_percent ? ", %" : ""),
                    rounded_text(scale * found.measured.value, decimals)};
        if (!std::isnan(level)) {
          entry.measure += " " + exact_text(level);
          entry.title = "At " + percent_text(level);
        }
        if (contains(table_.mcse, measure))
          entry.mcse = rounded_text(scale * found.measured.mcse, decimals);
        if (found.basis) {
          counts_[static_cast<int>(*found.basis)].try_emplace(
              std::tuple(d, m, found.parameter), Count{entry, found.count, found.estimates});
        }
        entries_.push_back(std::move(entry));
      }
    }
  }

  /// A count is shown where it differs from what the reader would take it to be.
  void add_counts(std::size_t basis) {
    const auto differs = [&](const auto& item) {
      const Count& one = item.second;
      return one.count != (shows_estimates_
                               ? one.estimates
                               : static_cast<std::size_t>(results_.replications(one.entry.design)));
    };
    const bool is_asked = contains(table_.measures, count_names[basis]);
    const bool is_shown =
        is_asked || std::any_of(counts_[basis].begin(), counts_[basis].end(), differs);
    if (basis == 0) shows_estimates_ = is_shown;
    if (!is_shown || is_asked) return;
    const Heading& heading = headings[index_of(table_measures(), count_names[basis])];
    for (const auto& [key, one] : counts_[basis]) {
      entries_.push_back({one.entry.design, one.entry.method, one.entry.parameter, heading.name,
                          heading.title, std::to_string(one.count)});
    }
  }

  [[nodiscard]] Names parameters_in(int design, const Names& otherwise) const {
    Names names;
    for (const std::string& wanted : table_.parameters) {
      for (const std::string& name : summary_[design].parameters) {
        if (is_same_parameter(name, wanted)) names.push_back(name);
      }
    }
    return table_.parameters.empty() ? otherwise : names;
  }

  [[nodiscard]] std::vector<Found> find(int d, int m, const std::string& measure,
                                        double level) const {
    const Cell& cell = summary_[d].methods[m];
    std::vector<Found> all;
    if (measure == "rejection") {
      for (const Rejections& one : cell.tests) {
        if (!table_.parameters.empty() && !contains(table_.parameters, one.test)) continue;
        all.push_back({one.test, one.rate(level), Basis::estimates, one.p_values.size()});
      }
      return all;
    }
    const int own = index_of(measure_names, measure);
    const int count = index_of(count_names, measure);
    if (own < 0 && count < 0 && measure != "truth") return of_method(d, cell, measure);
    for (const std::string& name : parameters_in(d, summary_[d].parameters)) {
      const Performance* row = cell.find(name);
      if (row == nullptr) continue;
      if (own >= 0) {
        const auto which = static_cast<Measure>(own);
        all.push_back({name, (*row)[which], basis_of(which), row->count(which), row->n});
      } else {
        all.push_back({name,
                       {count < 0 ? row->truth
                                  : static_cast<double>(row->count(static_cast<Basis>(count)))}});
      }
    }
    return all;
  }

  [[nodiscard]] std::vector<Found> of_method(int d, const Cell& cell,
                                             const std::string& measure) const {
    if (const int status = index_of(status_names, measure); status >= 0)
      return {{"", {static_cast<double>(cell.statuses[status])}}};
    if (contains(criterion_names, measure)) {
      if (!cell.picks.contains(measure)) return {};
      return {{"", cell.picks.at(measure).share, Basis::estimates, cell.picks.at(measure).n}};
    }
    if (measure == "seconds") return {{"", cell.seconds}};
    if (measure == "cpu_seconds") return {{"", cell.cpu_seconds}};
    if (measure == "iterations") return {{"", cell.iterations}};
    if (measure == "evaluations") return {{"", cell.evaluations}};
    const Measure averaged = measure == "mean_apb" ? Measure::apb : Measure::coverage;
    return {{"",
             measure == "log_likelihood"
                 ? cell.log_likelihood
                 : Measured{cell.mean_over(parameters_in(d, summary_[d].shared), averaged)},
             Basis::estimates, cell.kept}};
  }

  const Results& results_;
  const Summary& summary_;
  const TableSpec& table_;
  std::vector<std::pair<int, int>> cells_;  // designs and methods
  std::map<std::string, int> decimals_;     // by parameter
  std::vector<Entry> entries_;
  std::array<std::map<std::tuple<int, int, std::string>, Count>, 4> counts_;  // by Basis
  bool shows_estimates_ = false;
};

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

std::vector<Entry> entries_of(const Results& results, const Summary& summary,
                              const TableSpec& table) {
  return Collector(results, summary, table).collect();
}

int decimals_for(const DesignSummary& design, const std::string& parameter) {
  double least_sd = 1e9;
  for (const Cell& cell : design.methods) {
    const double sd = cell.measured(parameter, Measure::fssd).value;
    if (sd > 0) least_sd = std::min(least_sd, sd);
  }
  if (least_sd >= 100 && least_sd < 1e9) return 0;
  return std::clamp(1 - static_cast<int>(std::floor(std::log10(least_sd))), 3, 9);
}

}  // namespace covlab
