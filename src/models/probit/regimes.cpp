// Outcomes that are never seen together, since one discrete outcome decides between them.
#include "base/components.hpp"
#include "models/probit/errors.hpp"
#include "models/system/events.hpp"

namespace covlab::probit {
namespace {

/// The levels of `centre` at which an outcome is seen; none unless those alone decide it.
std::vector<int> levels_that_show(const Layout& layout, const Outcome& centre,
                                  const Outcome& outcome) {
  std::vector<int> levels;
  if (!outcome.observed_if || outcome.observed_if->expression.names() != Names{centre.name})
    return levels;
  for (int code = 0; code < std::ssize(centre.levels); ++code) {
    Table table(1);
    set_level(layout, centre, code, table);
    try {
      if (selected_rows(outcome, table)[0] != 0) levels.push_back(code);
    } catch (const InputError&) {
      return {};  // the condition needs the value labels of a file
    }
  }
  return levels;
}

CorrelatedGroup part_of(const CorrelatedGroup& group, const std::vector<int>& at) {
  CorrelatedGroup part;
  for (const int j : at) {
    for (int k = 0; k < part.size(); ++k)
      part.correlation.push_back(group.correlation[pair_index(at[k], j)]);
    part.names.push_back(group.names[j]);
    part.members.push_back(group.members[j]);
    part.sd.push_back(group.sd[j]);
  }
  return part;
}

}  // namespace

std::vector<CorrelatedGroup> regimes_of(const Layout& layout, const CorrelatedGroup& group) {
  for (int centre = 0; group.size() > 2 && centre < group.size(); ++centre) {
    if (!layout.parameters[group.sd[centre]].fixed) continue;
    std::vector<int> others = first_integers(group.size());
    std::erase(others, centre);
    std::vector<std::vector<int>> shown;
    for (const int j : others) {
      shown.push_back(levels_that_show(layout, layout.outcome_of(group.members[centre]),
                                       layout.outcome_of(group.members[j])));
    }
    const auto meet = [&](int a, int b) {
      return shown[a].empty() || shown[b].empty() ||
             !layout.parameters[group.correlation[pair_index(others[a], others[b])]].fixed ||
             std::find_first_of(shown[a].begin(), shown[a].end(), shown[b].begin(),
                                shown[b].end()) != shown[a].end();
    };
    std::vector<CorrelatedGroup> regimes;
    for (const std::vector<int>& together : connected_components(group.size() - 1, meet)) {
      std::vector<int> at{centre};
      for (const int k : together) at.push_back(others[k]);
      regimes.push_back(part_of(group, at));
    }
    if (regimes.size() > 1) return regimes;
  }
  return {group};
}

}  // namespace covlab::probit
