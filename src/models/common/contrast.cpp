#include "models/common/contrast.hpp"

#include <cmath>

#include "table/labels.hpp"

namespace covlab {
namespace {

// The last step tried is this share of the first.
constexpr double shortest_share = 1e-12;
// The relative rounding error of an expectation.
constexpr double rounding = 1e-14;
// Quotients this near each other have passed the stage where the step is far too long. If they then
// part again, the cause is noise.
constexpr double nearly_settled = 1e-2;

Column set_to(const Table& table, const std::string& name, const std::string& text,
              const std::string& place) {
  const Column& column = table.column(name);
  std::optional<double> value = parse_number(text);
  if (!value || (column.is_text() && !column.is_logical())) {
    const int row = index_of(
        Expression::apply(Expression::Kind::equal, Expression::name(name), Expression::text(text))
            .evaluate(table),
        1.0);
    if (row < 0) {
      reject("{}: '{}' is never '{}' in the rows of {} that are used. {}", place, name, text,
             table.source(), suggestion(text, distinct_levels(column, Mask(table.rows(), 1))));
    }
    value = column.values[row];
  }
  return column.with_values(std::vector(table.rows(), *value));
}

Steps first_steps(const Table& table, const Effect& effect, const StepSearch& search) {
  const auto rows = static_cast<Index>(table.rows());
  if (effect.measure != Effect::Measure::change) {
    const Vector shares = Vector::Constant(rows, std::min(search.first, search.toward_zero));
    return {shares, shares};
  }
  Matrix values(rows, effect.by.size());
  for (Index k = 0; k < values.cols(); ++k) values.col(k) = to_vector(table.numbers(effect.by[k]));
  const auto known = values.array().isFinite();
  const auto count = static_cast<double>(known.count());
  const double mean = known.select(values, 0).sum() / count;
  const double sd = std::sqrt(known.select(values.array() - mean, 0).square().sum() / count);
  const double step = search.first * (sd > 0 ? sd : std::max(1.0, std::abs(mean)));
  Vector down = Vector::Constant(rows, step);
  // Such a column may be under a logarithm. From 0 itself, the step is upward alone.
  if (!(values.array() < 0).any()) {
    down = down.cwiseMin(search.toward_zero *
                         Matrix(known.select(values, infinity)).rowwise().minCoeff());
  }
  return {down, (down.array() > 0).select(down, step)};
}

/// For each row, how much its difference quotient changes with the shorter step, as a share of its
/// size. That is 0 within the rounding, and missing where the expectation is.
Vector changes_of_quotient(const Expected& expected, const Effect& effect, const Table& table,
                           const Vector& natural, const Steps& steps, double shrink) try {
  const Contrast longer = contrast_of(table, effect, steps);
  const Contrast shorter = contrast_of(table, effect, steps.times(shrink));
  const std::vector<RowValues> sides =
      expected(joined(longer.tables, shorter.tables), natural, Estimands::Detail::value);
  const Eigen::ArrayXd before = (sides[1].values - sides[0].values).cwiseQuotient(longer.distance);
  const Eigen::ArrayXd after = (sides[3].values - sides[2].values).cwiseQuotient(shorter.distance);
  const Eigen::ArrayXd noise =
      rounding * sides[3].values.cwiseAbs().cwiseQuotient(shorter.distance);
  const Eigen::ArrayXd change = (after - before).abs();
  return (change <= noise).select(0, change / before.abs().max(after.abs()));
} catch (const InputError&) {
  return Vector::Constant(steps.up.size(), missing);  // a step has left the formulas' domain
}

}  // namespace

Steps find_steps(const Expected& expected, const Effect& effect, const Table& table,
                 const Vector& natural, const StepSearch& search) {
  if (!effect.values.empty()) return {};
  Steps steps = first_steps(table, effect, search);
  std::vector<std::size_t> open = first_integers(table.rows());
  std::vector<double> last_change(open.size(), infinity);
  const auto rounds = static_cast<int>(std::log(shortest_share) / std::log(search.shrink));
  for (int round = 0; round < rounds && !open.empty(); ++round) {
    const Vector changes = changes_of_quotient(expected, effect, table.select(open), natural,
                                               steps.in(open), search.shrink);
    std::vector<std::size_t> left;
    for (Index k = 0; k < changes.size(); ++k) {
      const std::size_t row = open[k];
      if (changes[k] <= search.tolerance) continue;
      const bool is_noise = last_change[row] < nearly_settled && changes[k] > last_change[row];
      const double factor = is_noise ? 1 / search.shrink : search.shrink;
      steps.down[static_cast<Index>(row)] *= factor;
      steps.up[static_cast<Index>(row)] *= factor;
      last_change[row] = changes[k];
      if (!is_noise) left.push_back(row);
    }
    open = std::move(left);
  }
  steps.unsettled = std::move(open);
  return steps;
}

void require_contrast(const Table& table, const Effect& effect) {
  for (const std::string& name : effect.by) {
    require_names({Expression::name(name), effect.place}, {}, table);
    if (effect.values.empty()) (void)table.numbers(name);
    for (const std::string& value : effect.values) (void)set_to(table, name, value, effect.place);
  }
}

Contrast contrast_of(const Table& table, const Effect& effect, const Steps& steps) {
  Contrast contrast{{table, table}, Vector::Ones(static_cast<Index>(table.rows()))};
  if (!effect.values.empty()) {
    for (const std::string& name : effect.by) {
      for (std::size_t side = 0; side < 2; ++side)
        contrast.tables[side].set(set_to(table, name, effect.values[side], effect.place));
    }
    return contrast;
  }
  contrast.distance = steps.down + steps.up;
  for (const std::string& name : effect.by) {
    Column observed = table.column(name);
    observed.name = frozen(name);
    const Vector values = to_vector(observed.values);
    for (std::size_t side = 0; side < 2; ++side) {
      Vector moved = side == 0 ? Vector(-steps.down) : steps.up;
      if (effect.measure != Effect::Measure::change) moved = moved.cwiseProduct(values);
      moved += values;
      contrast.tables[side].set(observed);
      contrast.tables[side].set({table.column(name).name, {moved.begin(), moved.end()}});
    }
  }
  return contrast;
}

}  // namespace covlab
