#include "models/system/reported.hpp"

#include "models/system/effects.hpp"
#include "models/system/error_model.hpp"

namespace covlab::systems {
namespace {

/// The design's base level, if the fit has another; or else empty.
std::string absent_base(const Layout& layout, const std::string& key, const Column* column) {
  const Names designed = column == nullptr ? Names() : designed_levels(*column);
  const auto found = layout.levels.find(key);
  const bool is_rebased =
      !designed.empty() && found != layout.levels.end() && found->second[0] != designed[0];
  return is_rebased ? designed[0] : "";
}

}  // namespace

Estimands estimands_of(const std::shared_ptr<const Layout>& layout,
                       const std::shared_ptr<const WeightedRows>& rows, const ErrorShape& errors,
                       const Simulation& simulation) {
  FamilyEstimands own{
      .outcomes = {},
      .expected = std::bind_front(expected_for, std::cref(*layout)),
      .recentring = layout->recentring(),
      .add_forms = [&](Estimands& all) { layout->errors->derive(layout->spec->forms, all); }};
  for (const Outcome& outcome : layout->outcomes)
    own.outcomes = joined(own.outcomes, outcome.all_columns());
  if (!errors.is_normal() && simulation.copies > 0)
    own.simulated = std::bind_front(simulated_for, std::cref(*layout), errors, simulation);
  return common_estimands(layout, rows, own);
}

Names unlist_rebased(const Layout& layout, const Table& table, Estimands& estimands) {
  const std::string& segments = layout.spec->segments;
  if (const std::string base = absent_base(layout, segments_key, table.find(segments));
      !base.empty()) {
    reject(
        "the level '{}' of '{}' does not occur, and it is the segment that sets the scale of the "
        "true values. Make it commoner, or use more rows.",
        base, segments);
  }
  Names remarks;
  for (const Outcome& outcome : layout.outcomes) {
    Names parts;
    for (const Term& term : outcome.terms()) {
      for (const Term::Part& part : term.parts) add_once(parts, part.name);
    }
    for (const std::string& name : parts) {
      const std::string key = factor_key(outcome.name, name);
      const std::string base = absent_base(layout, key, table.find(name));
      if (base.empty() || !at_or(layout.spec->levels, name).empty()) continue;
      const bool is_interacted = std::ranges::any_of(*outcome.on, [&](const Term& term) {
        return term.parts.size() > 1 && contains(names_of(term.parts), name);
      });
      std::vector<int> moved = layout.parameters_of(outcome);
      std::erase_if(moved, [&](int p) {
        const Parameter& parameter = layout.parameters[p];
        // An interaction moves the coefficient of the rest of its term too.
        return !is_interacted && parameter.kind != Parameter::Kind::cut &&
               !parameter.name.starts_with(key + "=") && parameter.name != outcome.name + ":const";
      });
      estimands.unlist(moved);
      remarks.push_back(
          fmt::format("the base level '{}' of {} does not occur, so the constant and that column's "
                      "coefficients in {} are left out",
                      base, name, outcome.name));
    }
  }
  return remarks;
}

}  // namespace covlab::systems
