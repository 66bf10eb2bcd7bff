// An effect compares the expectation E in two copies of the rows, with the column set lower and
// higher. With w the weights and Δ the distance between the two:
//
//   change                  Σ w (E⁺ - E⁻)/Δ / Σ w         Δ is 1 between stated values
//   elasticity              Σ w (E⁺ - E⁻)/(Δ E) / Σ w     Δ is in logs, and E = (E⁺ + E⁻)/2
//   aggregate elasticity    Σ w (E⁺ - E⁻)/Δ / Σ w E
#include "models/common/effects.hpp"

#include <numbers>

#include "table/labels.hpp"

namespace covlab {
namespace {

using Measure = Effect::Measure;

// Half the span of a derivative, as a share of the column's standard deviation or of the value.
constexpr double step_share = 1e-5;
// A column that has no negative values may be under a logarithm, so its step is at most this share
// of the value.
constexpr double toward_zero = 1e-3;

constexpr std::size_t rough_rows = 512;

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

/// How far a derivative reaches down and up in each row.
std::pair<Vector, Vector> steps_of(const Table& table, const Names& columns) {
  Matrix values(table.rows(), columns.size());
  for (Index k = 0; k < values.cols(); ++k) values.col(k) = to_vector(table.numbers(columns[k]));
  const auto known = values.array().isFinite();
  const auto count = static_cast<double>(known.count());
  const double mean = known.select(values, 0).sum() / count;
  const double sd = std::sqrt(known.select(values.array() - mean, 0).square().sum() / count);
  const double step = step_share * (sd > 0 ? sd : std::max(1.0, std::abs(mean)));
  Vector down = Vector::Constant(values.rows(), step);
  if (!(values.array() < 0).any())
    down = down.cwiseMin(toward_zero * Matrix(known.select(values, infinity)).rowwise().minCoeff());
  return {down, (down.array() > 0).select(down, step)};
}

struct Contrast {
  std::vector<Table> tables;  // the lower and the higher
  Vector distance;
};

Contrast contrast_of(const Table& table, const Effect& effect) {
  for (const std::string& name : effect.by)
    require_names({Expression::name(name), effect.place}, {}, table);
  Contrast contrast{{table, table}, Vector::Ones(static_cast<Index>(table.rows()))};
  if (!effect.values.empty()) {
    for (const std::string& name : effect.by) {
      for (std::size_t side = 0; side < 2; ++side)
        contrast.tables[side].set(set_to(table, name, effect.values[side], effect.place));
    }
    return contrast;
  }
  auto [down, up] = steps_of(table, effect.by);
  if (effect.measure != Measure::change) down = up.setConstant(step_share);
  contrast.distance = down + up;
  for (const std::string& name : effect.by) {
    Column observed = table.column(name);
    observed.name = frozen(name);
    const Vector values = to_vector(observed.values);
    for (std::size_t side = 0; side < 2; ++side) {
      Vector moved = side == 0 ? Vector(-down) : up;
      if (effect.measure != Measure::change) moved = moved.cwiseProduct(values);
      moved += values;
      contrast.tables[side].set(observed);
      contrast.tables[side].set({table.column(name).name, {moved.begin(), moved.end()}});
    }
  }
  return contrast;
}

/// Steps of the golden ratio spread evenly, and fall in with no period of the rows.
std::vector<std::size_t> some_rows(std::size_t rows) {
  if (rows <= rough_rows) return first_integers(rows);
  std::vector<std::size_t> chosen;
  for (std::size_t k = 0; k < rough_rows; ++k) {
    const double share = std::fmod(static_cast<double>(k) * std::numbers::phi, 1);
    chosen.push_back(static_cast<std::size_t>(share * static_cast<double>(rows)));
  }
  return chosen;
}

Sloped averaged(const std::vector<RowValues>& sides, const Vector& distance, const Vector& weights,
                Measure measure) {
  const RowValues& low = sides[0];
  const RowValues& high = sides[1];
  const bool with_slopes = low.slopes.size() > 0;
  Sloped top{0, Vector::Zero(low.slopes.cols())};
  Sloped bottom = top;
  for (Index row = 0; row < weights.size(); ++row) {
    const double level = (high.values[row] + low.values[row]) / 2;
    if (std::isnan(level) || (measure == Measure::elasticity && level == 0)) continue;
    const double scale = measure == Measure::elasticity ? level : 1;
    const double change = (high.values[row] - low.values[row]) / (distance[row] * scale);
    const double weight = weights[row];
    top.value += weight * change;
    bottom.value += weight * (measure == Measure::aggregate_elasticity ? level : 1);
    if (!with_slopes) continue;
    const Vector of_level = (high.slopes.row(row) + low.slopes.row(row)) / 2;
    top.slopes += weight / (distance[row] * scale) * (high.slopes.row(row) - low.slopes.row(row));
    if (measure == Measure::elasticity) top.slopes -= weight * change / level * of_level;
    if (measure == Measure::aggregate_elasticity) bottom.slopes += weight * of_level;
  }
  const double value = top.value / bottom.value;
  return {value, (top.slopes - value * bottom.slopes) / bottom.value};
}

}  // namespace

Estimands::Procedure average_effect(const Expected& expected, const Effect& effect,
                                    const std::shared_ptr<const WeightedRows>& rows) {
  (void)contrast_of(rows->table, effect);
  // The copies of the rows are made anew each time, so that many effects take no more memory.
  return [expected, effect, rows](const Vector& natural, Estimands::Detail detail) -> Sloped {
    Contrast contrast = contrast_of(rows->table, effect);
    Vector weights = rows->weights;
    if (detail == Estimands::Detail::rough) {
      const std::vector<std::size_t> kept = some_rows(rows->table.rows());
      for (Table& table : contrast.tables) table = table.select(kept);
      contrast.distance = contrast.distance(kept).eval();
      weights = rows->weights(kept);
    }
    try {
      return averaged(expected(contrast.tables, natural, detail), contrast.distance, weights,
                      effect.measure);
    } catch (const InputError&) {
      // The model has no value at these parameters and rows, which must not cost the whole fit.
      return {missing, Vector::Constant(natural.size(), missing)};
    }
  };
}

}  // namespace covlab
