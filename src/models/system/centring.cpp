#include "models/system/centring.hpp"

#include "models/system/heterogeneous_start.hpp"

namespace covlab::systems {

std::optional<Centring> allowed_centring(const Layout& layout, Centring centring) {
  if (centring.map.entries.empty() || layout.classes || layout.parameters.has_ties()) return {};
  const auto is_restricted = [&](int p) { return layout.parameters.is_restricted(p); };
  for (const CorrelatedGroup& group : (layout.between + layout.within).groups) {
    bool is_mixed = false;
    for (const auto& [row, column, value] : centring.map.entries) {
      if (!contains(group.members, column)) continue;
      if (!contains(group.members, row)) return {};
      is_mixed = true;
    }
    if (!is_mixed) continue;
    if (std::ranges::any_of(joined(group.sd, group.correlation), is_restricted)) return {};
    centring.map.groups.push_back(group);
  }
  return centring;
}

Start recentred_start(const Layout& layout, const Sample& sample,
                      const std::vector<Observed>& observed, Start start) {
  const Recentring& recentring = layout.recentring();
  start.values = layout.parameters.with_ties(recentring.natural(start.values));
  for (const CorrelatedGroup& group : recentring.groups) {
    const Vector units = coefficient_units(layout, sample.table(), observed, start.values);
    start.typical(group.sd) = first_sd * units(group.members);
    if (std::ranges::any_of(joined(group.sd, group.correlation),
                            [&](int p) { return start.given[p].has_value(); }))
      continue;
    start.values(group.sd) = start.typical(group.sd);
    start.values(group.correlation).setZero();
  }
  return start;
}

}  // namespace covlab::systems
