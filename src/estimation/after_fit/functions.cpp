#include "estimation/after_fit/functions.hpp"

#include "base/quantile.hpp"
#include "covlab/random.hpp"
#include "estimation/inference/intervals.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "estimation/inference/wald_test.hpp"
#include "estimation/listing.hpp"
#include "estimation/method.hpp"
#include "os/parallel.hpp"

namespace covlab {
namespace {

using IntervalMethod = IntervalOptions::Method;

/// L with LL' = V, and a column for each direction in which the estimates vary. Moves along those
/// keep to any linear constraint, such as shares that add up to 1.
Matrix directions_of(const Matrix& variance) { return product(variance, whiten(variance).factor); }

/// A row for each column of `moves`.
Matrix values_after(const FunctionOfFit& function, const Vector& centre, const Matrix& moves) {
  Matrix values(moves.cols(), function.names.size());
  parallel_for(moves.cols(), [&](std::size_t k) {
    const auto own = static_cast<Index>(k);
    values.row(own) = function.at(centre + moves.col(own));
  });
  return values;
}

void add_delta_errors(const FunctionOfFit& function, const Vector& centre, const Matrix& directions,
                      Fit& result) {
  const Matrix slopes = (values_after(function, centre, function.step * directions) -
                         values_after(function, centre, -function.step * directions)) /
                        (2 * function.step);
  const Matrix variance = product(slopes.transpose(), slopes);
  result.covariance = flattened(variance);
  for (Index q = 0; q < variance.rows(); ++q) {
    if (variance(q, q) > 0) result.parameters[q].se = std::sqrt(variance(q, q));
  }
}

/// Krinsky and Robb (1986): percentiles over normal draws of the estimates. A ratio's draws have no
/// variance, so there is no standard error.
void add_simulated_limits(const FunctionOfFit& function, const Vector& centre,
                          const Matrix& directions, const IntervalOptions& options, Fit& result) {
  Random random(fmt::format("{}/krinsky_robb", options.seed));
  Matrix normals(directions.cols(), options.draws);
  for (double& one : normals.reshaped()) one = random.normal();
  const Matrix values = values_after(function, centre, product(directions, normals));
  std::size_t most_lost = 0;
  for (Index q = 0; q < values.cols(); ++q) {
    std::vector<double> draws = flattened(values.col(q));
    const std::size_t lost = std::erase_if(draws, [](double one) { return !std::isfinite(one); });
    if (std::isnan(result.parameters[q].estimate)) continue;
    most_lost = std::max(most_lost, lost);
    if (!draws.empty()) set_percentiles(draws, options.level, result.parameters[q]);
  }
  if (most_lost > 0)
    add_remark(fmt::format("up to {} of the {} draws give no finite value, and are left out",
                           most_lost, options.draws),
               result);
}

/// The formula as a numerator and a denominator.
std::pair<Expression, Expression> as_fraction(const Expression& formula) {
  using Kind = Expression::Kind;
  const Kind kind = formula.kind();
  if (kind != Kind::negate && kind != Kind::multiply && kind != Kind::divide)
    return {formula, Expression(1)};
  const auto [top, bottom] = as_fraction(formula.operands()[0]);
  if (kind == Kind::negate) return {Expression::apply(Kind::negate, top), bottom};
  auto [upper, lower] = as_fraction(formula.operands()[1]);
  if (kind == Kind::divide) std::swap(upper, lower);
  return {Expression::apply(Kind::multiply, top, upper),
          Expression::apply(Kind::multiply, bottom, lower)};
}

Fit jointly(const Definitions& formulas, const Fit& fit, const IntervalOptions& options) {
  FunctionOfFit function{.names = names_of(formulas), .inputs = {}, .at = {}};
  std::map<std::string, int> places;  // among the inputs
  for (const auto& [name, formula] : formulas) {
    const Names used = formula.expression.names();
    const std::vector<int> positions = positions_in(fit, formula);
    for (std::size_t k = 0; k < used.size(); ++k) {
      add_once(function.inputs, positions[k]);
      places[used[k]] = index_of(function.inputs, positions[k]);
    }
  }
  function.at = [&](const Vector& inputs) {
    Values named;
    for (const auto& [name, k] : places) named[name] = inputs[k];
    Vector values(formulas.size());
    for (Index q = 0; q < values.size(); ++q)
      values[q] = formulas[q].formula.expression.evaluate(Table(1), named)[0];
    return values;
  };
  return estimates_of(function, fit, options);
}

Fit by_fieller(const Definition& ratio, const Fit& fit, const IntervalOptions& options) {
  const auto [top, bottom] = as_fraction(ratio.formula.expression);
  const std::string& place = ratio.formula.place;
  if (bottom.names().empty())
    reject("{}: Fieller's interval is of a ratio of estimates, such as -a/b. Use another for {}.",
           place, ratio.name);
  Fit result = jointly(
      {{"its numerator", {top, place}}, {"its denominator", {bottom, place}}, ratio}, fit, options);
  const double a = result.parameters[0].estimate;
  const double b = result.parameters[1].estimate;
  result.parameters.erase(result.parameters.begin(), result.parameters.begin() + 2);
  Estimate& own = result.parameters[0];
  if (std::isnan(own.se)) return result;
  const Interval limits =
      fieller_interval({a, b, result.covariance[0], result.covariance[1], result.covariance[4]},
                       critical_value(options.level, own.df));
  own.lower = limits.lower;
  own.upper = limits.upper;
  if (std::isinf(limits.upper))
    add_remark(
        fmt::format("the interval of {} has no limits, since its denominator may be 0", ratio.name),
        result);
  return result;
}

}  // namespace

Fit estimates_of(const FunctionOfFit& function, const Fit& fit, const IntervalOptions& options) {
  Vector centre(function.inputs.size());
  std::vector<int> free;
  std::vector<int> positions;
  Names without_error;
  double df = missing;
  for (int k = 0; k < centre.size(); ++k) {
    const Estimate& input = fit.parameters[function.inputs[k]];
    centre[k] = input.estimate;
    if (input.fixed) continue;
    if (std::isnan(input.se)) without_error.push_back(input.name);
    free.push_back(k);
    positions.push_back(function.inputs[k]);
    df = std::fmin(df, input.df);
  }
  Fit result{.statistics = {{"level", options.level}}};
  const Vector values = function.at(centre);
  for (Index q = 0; q < values.size(); ++q)
    result.parameters.push_back({.name = function.names[q], .estimate = values[q], .df = df});
  if (!without_error.empty())
    add_remark(fmt::format("there is no interval for {}, since the fit has no error of {}",
                           join_some(function.names), join_some(without_error)),
               result);
  if (free.empty() || !without_error.empty()) return result;
  const Matrix varied = directions_of(covariance_at(fit, positions));
  Matrix directions = Matrix::Zero(centre.size(), varied.cols());
  directions(free, Eigen::indexing::all) = varied;
  if (options.method == IntervalMethod::krinsky_robb) {
    add_simulated_limits(function, centre, directions, options, result);
  } else {
    add_delta_errors(function, centre, directions, result);
  }
  return result;
}

Vector errors_of(const FunctionOfFit& function, const Fit& fit) {
  Vector centre(function.inputs.size());
  for (Index k = 0; k < centre.size(); ++k) centre[k] = fit.parameters[function.inputs[k]].estimate;
  const Matrix variance = fit.covariance.empty() ? Matrix() : covariance_at(fit, function.inputs);
  if (variance.size() == 0 || !variance.allFinite())
    reject("the fit lacks a standard error that the interval needs. Ask for none.");
  const Matrix directions = function.step * directions_of(variance);
  Vector squares;
  for (const auto direction : directions.colwise()) {
    const Vector change = function.at(centre + direction) - function.at(centre - direction);
    if (squares.size() == 0) squares.setZero(change.size());
    squares += change.cwiseAbs2();
  }
  return squares.cwiseSqrt() / (2 * function.step);
}

std::vector<int> positions_in(const Fit& fit, const Formula& formula) {
  std::vector<int> positions;
  for (const std::string& name : formula.expression.names()) {
    positions.push_back(position_meant(fit, name));
    if (positions.back() < 0)
      reject("{}: the fit has no parameter '{}'. {}", formula.place, name,
             suggestion(name, names_of(fit.parameters)));
  }
  return positions;
}

Fit estimates_of(const Definitions& formulas, const Fit& fit, const IntervalOptions& options) {
  // One at a time, so that a parameter without an error costs only the formulas that use it.
  Fit all{.statistics = {{"level", options.level}}};
  for (const Definition& one : formulas) {
    const Fit own = options.method == IntervalMethod::fieller ? by_fieller(one, fit, options)
                                                              : jointly({one}, fit, options);
    all.parameters.push_back(own.parameters[0]);
    add_remark(own.message, all);
  }
  return all;
}

}  // namespace covlab
