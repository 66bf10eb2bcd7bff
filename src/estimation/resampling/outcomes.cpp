#include "estimation/resampling/outcomes.hpp"

#include <numbers>

#include "dgp/dynamics.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "models/problem.hpp"

namespace covlab {
namespace {

/// With mean 0 and variance 1: ±1, Mammen's (1993) two points or Webb's (2023) six.
Vector multipliers(Resampling::Weights weights, std::size_t count, Random& random) {
  using std::numbers::phi;
  Vector all(count);
  for (double& one : all) {
    const double u = random.uniform();
    if (weights == Resampling::Weights::mammen) {
      one = u < phi / (2 * phi - 1) ? 1 - phi : phi;
      continue;
    }
    one = u < 0.5 ? -1 : 1;
    if (weights == Resampling::Weights::webb)
      one *= std::sqrt((1 + static_cast<int>(6 * u) % 3) / 2.0);
  }
  return all;
}

/// The data without their outcomes, but for those of the rows that only give lags: the fit is
/// conditional on them.
Table covariates_of(const Table& data, const Structure& structure) {
  Table covariates = without_columns(data, structure.outcome_columns);
  const Column* history = data.find(history_column);
  if (history == nullptr || !contains(history->values, 1)) return covariates;
  if (!structure.situation.empty())
    reject(R"(long data with lags have no first choices to draw from. Use "pairs".)");
  RowLinks links(data.rows(), -1);
  for (const std::size_t row : marked({history->values.begin(), history->values.end()}))
    links[row] = static_cast<std::ptrdiff_t>(row);
  for (const std::string& name : structure.outcome_columns) {
    if (const Column* column = data.find(name))
      covariates.set(linked(*column, links, given_column(name)));
  }
  return covariates;
}

std::function<Table(Random&)> parametric(const Model& model, const Fit& source, const Table& data) {
  Truth truth{{}, "the estimates"};
  for (const int k : parameters_of(model, source))
    truth.values.push_back({source.parameters[k].name, source.parameters[k].estimate, truth.place});
  const Structure structure = model.structure();
  if (!structure.is_custom && contains(model.offers(), Offer::likelihood))
    truth.levels = model.bind(data, {}).levels;
  truth.absorbed = at_estimates(source).absorbed;
  const Table covariates = covariates_of(data, structure);
  // What the data lack stays missing, unless the model itself says when it is observed.
  std::map<std::string, std::vector<std::size_t>> gaps;
  for (const auto& [name, selection] : structure.selections) {
    if (selection.empty() && !structure.is_custom && data.find(name) != nullptr)
      gaps[name] = marked(missing_rows(data.column(name)));
  }
  return [draw = model.simulator(covariates, truth, {}).draw, covariates, gaps](Random& random) {
    Table drawn = draw(covariates, random);
    for (const auto& [name, rows] : gaps) {
      Column column = drawn.column(name);
      for (const std::size_t row : rows) column.values[row] = missing;
      drawn.set(std::move(column));
    }
    return drawn;
  };
}

/// Least squares estimates only the means, and no mean depends on what it leaves out.
PredictOptions for_means(const Model& model, const Fit& source, const Table& data) {
  PredictOptions options = at_estimates(source);
  if (!contains(model.offers(), Offer::regressions)) return options;
  const Problem whole = model.bind(data, {.recentres = false});
  options.parameters.merge(whole.parameters.by_key(whole.start));
  options.levels = whole.levels;
  return options;
}

/// Each outcome with a mean is that, plus its residual times its cluster's multiplier. Where one
/// explains another the means follow in turn, as in Davidson and MacKinnon (2010).
std::function<Table(Random&)> wild(Resampling::Weights weights, const Model& model,
                                   const Fit& source, const Sample& rows) {
  const Table& data = rows.table();
  const Structure structure = model.structure();
  for (const auto& [outcome, type] : structure.types) {
    const auto is_estimated = [&](const std::string& name) {
      return position_in(source, name) >= 0;
    };
    if (type != "continuous" &&
        std::ranges::any_of(structure.scales.at(outcome).coefficients, is_estimated))
      reject(R"('{}' is {}, and has no residual to multiply. Use "parametric" or "pairs".)",
             outcome, type);
  }
  const PredictOptions at = for_means(model, source, data);
  const Table means = model.predict(data, at);
  std::map<std::string, Vector> residuals;
  for (const Column& column : data.columns()) {
    const Column* mean = means.find("mean(" + column.name + ")");
    const bool is_exact = at_or(structure.types, column.name, "continuous") == "continuous";
    if (mean != nullptr && is_exact && means.rows() == data.rows())
      residuals[column.name] = to_vector(column.values) - to_vector(mean->values);
  }
  if (residuals.empty())
    reject(
        R"j(it has no continuous outcome. A custom model must give one's mean, as in "predict": {{"mean(y)": "k + b*x"}}; otherwise use "parametric".)j");
  return [=, &model, clusters = rows.clusters(), count = rows.cluster_count()](Random& random) {
    const Vector by_row = multipliers(weights, count, random)(clusters);
    Table drawn = data;
    for (std::size_t round = 0; round < residuals.size(); ++round) {
      const Table now = round == 0 ? means : model.predict(drawn, at);
      for (const auto& [name, residual] : residuals) {
        const Vector values =
            to_vector(now.numbers("mean(" + name + ")")) + by_row.cwiseProduct(residual);
        drawn.set({name, {values.begin(), values.end()}});
      }
    }
    return drawn;
  };
}

void require_single_rows(const Resampling& options, const Sample& sample) {
  if (!sample.options().weight.empty())
    reject(
        R"(the {} draws each row once, so it takes no frequency "weight". Repeat the rows, or use "pairs".)",
        options.title());
}

}  // namespace

// If lags followed the drawn outcomes, a person's multiplier would cancel in the product of a
// residual and its lag, and the errors would be too small.
Sample rows_for(const Resampling& options, const SourceRows& data, const Solution& solution) {
  return options.type == Resampling::Type::wild ? data.with_lags(solution.sample.get())
                                                : data.with_histories(solution.sample.get());
}

std::function<Table(Random&)> outcome_resampler(const Resampling& options, const Model* model,
                                                const Fit& source, const Sample& rows) {
  require_single_rows(options, rows);
  if (model == nullptr)
    reject(R"(the {} draws from the file's "model", and there is none. Add one.)", options.title());
  try {
    return options.type == Resampling::Type::wild ? wild(options.weights, *model, source, rows)
                                                  : parametric(*model, source, rows.table());
  } catch (const InputError& error) {
    reject("the {} cannot draw from the model: {}", options.title(), error.what());
  }
}

std::function<Fit(Random&)> outcome_refitter(const Resampling& options, const Method& method,
                                             const Solution& solution, const SourceRows& data,
                                             const Model* model, const Fit& source,
                                             const FitContext& context) {
  if (options.type == Resampling::Type::wild && solution.wild) {
    require_single_rows(options, *solution.sample);
    return [fit = solution.wild(solution.fit, source), weights = options.weights,
            count = solution.sample->cluster_count()](Random& random) {
      return fit(multipliers(weights, count, random));
    };
  }
  return [&method, context,
          draw = outcome_resampler(options, model, source, rows_for(options, data, solution))](
             Random& random) { return refit_marked(method, draw(random), random, context); };
}

}  // namespace covlab
