#include "models/system/events.hpp"

#include <utility>

#include "models/system/labelled.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

constexpr std::size_t most_combinations = 20000;

constexpr int rough_points = 64;
// For 1,000 rows, so each probability has about seven digits.
constexpr double mixing_tolerance = 1e-4;

// In more dimensions than this, everyone has the same Sobol points. They grow fourfold until the
// probabilities differ from those on a quarter of them by no more than this, on average.
constexpr int most_adaptive_dimensions = 2;
constexpr int most_common_points = 1 << 16;
constexpr double settled_probability = 1e-3;

Evaluation on_points(const Events& events, const Table& table, const std::vector<int>& active,
                     const LikelihoodOptions& options, const Rule& rule) {
  Evaluation result =
      make_likelihood(events.layout, table, Units::rows(table.rows()), active, options)
          ->evaluate(events.natural, events.with_slopes ? Want::scores : Want::values, rule);
  if (result.unit_values.size() == 0) {
    reject(
        "the model has no finite value for some rows of {} at the estimates. Look for extreme "
        "covariates.",
        table.source());
  }
  return result;
}

Evaluation log_likelihoods(const Events& events, const Table& table, const std::vector<int>& active,
                           const Rule& rule) {
  LikelihoodOptions options;
  if (events.is_rough) options.integration.points = rough_points;
  options.mixing.tolerance = mixing_tolerance;
  const int dimensions = (events.layout->between + events.layout->within).size();
  if (!events.is_rough && dimensions <= most_adaptive_dimensions)
    return on_points(events, table, active, options, rule);
  options.mixing = {.method = MixingOptions::Method::common, .draws = options.integration.points};
  Evaluation result = on_points(events, table, active, options, rule);
  const bool is_planned = rule.people != nullptr || !rule.classes.empty();
  if (events.is_rough || !events.refines || is_planned || result.points == 0) return result;
  int& draws = options.mixing.draws;
  draws /= 4;
  Vector before = on_points(events, table, active, options, {}).unit_values;
  const auto change = [&] {
    return (result.unit_values.array().exp() - before.array().exp()).abs().mean();
  };
  for (draws *= 16; draws <= most_common_points && change() > settled_probability; draws *= 4)
    before = std::exchange(result, on_points(events, table, active, options, {})).unit_values;
  return result;
}

}  // namespace

void set_level(const Layout& layout, const Outcome& outcome, int code, Table& table) {
  const std::vector codes(table.rows(), code);
  outcome.type->write(outcome, codes, table);
  if (auto column = labelled_column(layout, outcome, codes)) table.set(std::move(*column));
}

std::vector<std::vector<int>> Events::combinations(int apart) const {
  std::vector<std::vector<int>> all{{}};
  for (const int o : varied) {
    const Outcome& outcome = layout->outcomes[o];
    const auto count = o == apart ? 1 : std::ssize(outcome.type->predicted_levels(outcome));
    std::vector<std::vector<int>> longer;
    for (const std::vector<int>& codes : all) {
      for (int k = outcome.observed_if ? -1 : 0; k < count; ++k)
        longer.emplace_back(codes).push_back(k);
      if (longer.size() > most_combinations)
        reject("these outcomes have more than {} combinations. Name fewer.", most_combinations);
    }
    all = std::move(longer);
  }
  return all;
}

Table Events::with_levels(Table table, const std::vector<int>& codes) const {
  for (std::size_t k = 0; k < varied.size(); ++k)
    set_level(*layout, layout->outcomes[varied[k]], codes[k], table);
  return table;
}

RowValues Events::probability(const Table& table, const std::vector<int>& codes, Rule& rule) const {
  Mask selectable(table.rows(), 1);
  Mask possible(table.rows(), 1);
  for (std::size_t k = 0; k < varied.size(); ++k) {
    const Outcome& outcome = layout->outcomes[varied[k]];
    const Mask selected = selected_rows(outcome, table);
    for (std::size_t row = 0; row < selected.size(); ++row) {
      if ((selected[row] != 0) != (codes[k] >= 0)) selectable[row] = possible[row] = 0;
    }
    if (codes[k] >= 0) possible = available_rows(outcome, codes[k], table, possible);
  }
  // An alternative that no row has keeps its column of zeros; a contradiction of `observed_if` has
  // none.
  if (!contains(selectable, 1)) return {};
  const std::vector<int> active = joined(varied, given);
  RowValues result{Vector::Constant(std::ssize(possible), active.empty() ? 1 : 0)};
  if (with_slopes) result.slopes.setZero(result.values.size(), natural.size());
  for (const int o : active) {
    const Outcome& outcome = layout->outcomes[o];
    for (const auto& [name, lacking] :
         missing_inputs(*layout->spec, outcome, table, observed_rows(outcome, table))) {
      for (const std::size_t row : marked(lacking)) {
        result.values[static_cast<Index>(row)] = missing;
        possible[row] = 0;
      }
    }
  }
  const std::vector<std::size_t> rows = marked(possible);
  if (rows.empty() || active.empty()) return result;
  const Table part = table.select(rows);
  Evaluation logs = log_likelihoods(*this, part, active, rule);
  rule = logs.rule;
  if (!given.empty()) logs.unit_values -= log_likelihoods(*this, part, given, {}).unit_values;
  for (Index k = 0; k < logs.unit_values.size(); ++k) {
    const auto row = static_cast<Index>(rows[k]);
    result.values[row] = std::exp(logs.unit_values[k]);
    if (with_slopes && result.values[row] > 0)
      result.slopes.row(row) = result.values[row] * logs.scores.row(k);
  }
  return result;
}

}  // namespace covlab::systems
