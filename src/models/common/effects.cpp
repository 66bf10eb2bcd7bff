// An effect compares the expectation E in two copies of the rows, with the column set lower and
// higher. With w the weights and Δ the distance between the two:
//
//   change                  Σ w (E⁺ - E⁻)/Δ / Σ w         Δ is 1 between stated values
//   elasticity              Σ w (E⁺ - E⁻)/(Δ E) / Σ w     Δ is in logs, and E = (E⁺ + E⁻)/2
//   aggregate elasticity    Σ w (E⁺ - E⁻)/Δ / Σ w E
#include "models/common/effects.hpp"

#include <mutex>
#include <numbers>

namespace covlab {
namespace {

using Measure = Effect::Measure;
using Detail = Estimands::Detail;

constexpr StepSearch for_exact_values{
    .first = 1e-5, .toward_zero = 1e-3, .shrink = 1.0 / 8, .tolerance = 1e-8};
// A quotient of simulated values is the noisier, the shorter its step. These steps leave an error
// of about 1%, and extrapolation takes away all but its square.
constexpr StepSearch for_simulated_values{
    .first = 0.5, .toward_zero = 0.4, .shrink = 0.5, .tolerance = 0.02};
// A row in which the event was never drawn has no simulated elasticity. With a larger share of such
// rows, the mean of the others is not the truth.
constexpr double most_never_drawn = 0.01;

constexpr std::size_t rough_rows = 512;

/// Steps of the golden ratio spread evenly, and fall in with no period of the rows.
std::vector<std::size_t> some_rows(const Vector& weights) {
  std::vector<std::size_t> all = first_integers<std::size_t>(weights.size());
  std::erase_if(all, [&](std::size_t row) { return weights[static_cast<Index>(row)] == 0; });
  if (all.size() <= rough_rows) return all;
  std::vector<std::size_t> chosen;
  for (std::size_t k = 0; k < rough_rows; ++k) {
    const double share = std::fmod(static_cast<double>(k) * std::numbers::phi, 1);
    chosen.push_back(all[static_cast<std::size_t>(share * static_cast<double>(all.size()))]);
  }
  return chosen;
}

struct Averaged {
  Sloped effect;
  std::vector<std::size_t> without_value, with_zero;  // the rows that are left out
};

Averaged averaged(const RowValues& low, const RowValues& high, const Vector& distance,
                  const Vector& weights, Measure measure) {
  const bool with_slopes = low.slopes.size() > 0;
  Averaged result;
  Sloped top{0, Vector::Zero(low.slopes.cols()), Vector::Zero(weights.size())};
  Sloped bottom = top;
  for (Index row = 0; row < weights.size(); ++row) {
    if (weights[row] == 0) continue;
    const double level = (high.values[row] + low.values[row]) / 2;
    const bool has_value = !std::isnan(level + distance[row]);
    if (!has_value || (measure == Measure::elasticity && level == 0)) {
      (has_value ? result.with_zero : result.without_value).push_back(row);
      continue;
    }
    const double scale = measure == Measure::elasticity ? level : 1;
    const double change = (high.values[row] - low.values[row]) / (distance[row] * scale);
    const double weight = weights[row];
    top.influence[row] = change;
    bottom.influence[row] = measure == Measure::aggregate_elasticity ? level : 1;
    top.value += weight * change;
    bottom.value += weight * bottom.influence[row];
    if (!with_slopes) continue;
    const Vector of_level = (high.slopes.row(row) + low.slopes.row(row)) / 2;
    top.slopes += weight / (distance[row] * scale) * (high.slopes.row(row) - low.slopes.row(row));
    if (measure == Measure::elasticity) top.slopes -= weight * change / level * of_level;
    if (measure == Measure::aggregate_elasticity) bottom.slopes += weight * of_level;
  }
  const double value = top.value / bottom.value;
  result.effect = {value, (top.slopes - value * bottom.slopes) / bottom.value,
                   (top.influence - value * bottom.influence) / bottom.value};
  return result;
}

/// A row without a derivative has no distance.
Contrast where_settled(const Table& table, const Effect& effect, const Steps& steps,
                       double factor) {
  Contrast contrast = contrast_of(table, effect, steps.times(factor));
  contrast.distance(steps.unsettled).setConstant(missing);
  return contrast;
}

/// The steps depend little on the parameters, so they are found once, at the first that are asked
/// for.
struct FoundSteps {
  std::once_flag once;
  Steps steps;
};

}  // namespace

Estimands::Procedure average_effect(const Expected& expected, const Effect& effect,
                                    const std::shared_ptr<const WeightedRows>& rows) {
  require_contrast(rows->table, effect);
  if (rows->weights.isZero(0)) {
    return [](const Vector& natural, Detail) -> Sloped {
      return {missing,
              Vector::Constant(natural.size(), missing),
              {},
              "has no row that \"where\" selects"};
    };
  }
  // The copies of the rows are made anew each time, so that many effects take no more memory.
  return [expected, effect, rows, found = std::make_shared<FoundSteps>()](const Vector& natural,
                                                                          Detail detail) -> Sloped {
    std::call_once(found->once, [&] {
      found->steps = find_steps(expected, effect, rows->table, natural, for_exact_values);
    });
    Contrast contrast = where_settled(rows->table, effect, found->steps, 1);
    Vector weights = rows->weights;
    if (detail == Detail::rough) {
      const std::vector<std::size_t> kept = some_rows(rows->weights);
      for (Table& table : contrast.tables) table = table.select(kept);
      contrast.distance = contrast.distance(kept).eval();
      weights = rows->weights(kept);
    }
    try {
      const std::vector<RowValues> sides = expected(contrast.tables, natural, detail);
      auto [result, without_value, with_zero] =
          averaged(sides[0], sides[1], contrast.distance, weights, effect.measure);
      if (detail != Detail::slopes) return result;
      Names remarks{remark_on_rows(rows->table, without_value,
                                   effect.values.empty() ? "without a column or a derivative"
                                                         : "without a column or a value"),
                    remark_on_rows(rows->table, with_zero, "whose expectation is 0")};
      std::erase(remarks, "");
      result.remark = join(remarks, ", and ");
      return result;
    } catch (const InputError&) {
      // The model has no value at these parameters and rows, which must not cost the whole fit.
      return {missing, Vector::Constant(natural.size(), missing)};
    }
  };
}

Estimands::Procedure simulated_effect(const Expected& simulated, const Expected& smooth,
                                      const Effect& effect,
                                      const std::shared_ptr<const WeightedRows>& rows) {
  return [simulated, smooth, effect, rows](const Vector& natural, Detail) -> Sloped {
    const Steps steps = find_steps(smooth, effect, rows->table, natural, for_simulated_values);
    Contrast longer = where_settled(rows->table, effect, steps, 1);
    if (!effect.values.empty()) {
      const std::vector<RowValues> sides = simulated(longer.tables, natural, Detail::value);
      return averaged(sides[0], sides[1], longer.distance, rows->weights, effect.measure).effect;
    }
    // Richardson's extrapolation: halving a step quarters the error of a central quotient, and
    // halves that of a one-sided one.
    Contrast shorter = where_settled(rows->table, effect, steps, 0.5);
    const Eigen::ArrayXd gain =
        (steps.down.array() > 0).select(Eigen::ArrayXd::Constant(steps.down.size(), 4), 2);
    shorter.distance.array() *= (gain - 1) / gain;
    longer.distance.array() *= 1 - gain;
    const std::vector<RowValues> sides =
        simulated(joined(longer.tables, shorter.tables), natural, Detail::value);
    const Averaged far =
        averaged(sides[0], sides[1], longer.distance, rows->weights, effect.measure);
    const Averaged near =
        averaged(sides[2], sides[3], shorter.distance, rows->weights, effect.measure);
    const auto never_drawn = static_cast<double>(near.with_zero.size());
    if (never_drawn > most_never_drawn * static_cast<double>(rows->table.rows())) return {};
    return {near.effect.value + far.effect.value};
  };
}

}  // namespace covlab
