#include "models/mixed_logit/panel.hpp"

namespace covlab::mixed_logit {
namespace {

constexpr double empty_slot = -1e300;

Panel::Group make_group(const Menus& menus, std::span<const std::vector<std::size_t>> members) {
  Panel::Group group;
  for (const std::vector<std::size_t>& rows : members) {
    group.menus = std::max(group.menus, static_cast<int>(rows.size()));
    for (const std::size_t row : rows)
      group.rivals = std::max(group.rivals, static_cast<int>(menus.alternatives[row].size()) - 1);
  }
  const std::size_t width = menus.utilities->factors.size() + 1;
  const std::size_t inputs = menus.utilities->rest_columns;
  group.differences.resize(group.menus * group.rivals * width);
  group.rest_inputs.resize(group.menus * (group.rivals + 1) * inputs);
  for (std::size_t slot = width - 1; slot < group.differences.size(); slot += width)
    group.differences[slot].of.fill(empty_slot);
  for (std::size_t lane = 0; lane < members.size(); ++lane) {
    for (std::size_t m = 0; m < members[lane].size(); ++m) {
      const std::size_t row = members[lane][m];
      const std::vector<int>& alternatives = menus.alternatives[row];
      for (std::size_t a = 0; a < alternatives.size(); ++a) {
        for (std::size_t k = 0; k < inputs; ++k) {
          const std::vector<double>& values = menus.rest_inputs[alternatives[a]][k];
          if (!values.empty())
            group.rest_inputs[(m * (group.rivals + 1) + a) * inputs + k].of[lane] = values[row];
        }
        for (std::size_t k = 0; a > 0 && k < width; ++k) {
          group.differences[(m * group.rivals + a - 1) * width + (k + width - 1) % width].of[lane] =
              menus.columns[alternatives[a]][k][row] - menus.columns[alternatives[0]][k][row];
        }
      }
    }
  }
  for (std::size_t slot = width - 1; slot < group.differences.size(); slot += width) {
    group.has_offsets = group.has_offsets || group.differences[slot].of != Lanes().of;
  }
  return group;
}

}  // namespace

Panel::Panel(const Menus& menus, const std::vector<std::vector<std::size_t>>& rows,
             std::vector<int> people)
    : ids(std::move(people)), utilities(menus.utilities) {
  std::ranges::stable_sort(ids, std::greater(), [&](int person) { return rows[person].size(); });
  for (std::size_t first = 0; first < ids.size(); first += group_size) {
    std::vector<std::vector<std::size_t>> members;
    for (std::size_t k = first; k < std::min(ids.size(), first + group_size); ++k)
      members.push_back(rows[ids[k]]);
    groups.push_back(make_group(menus, members));
  }
}

void Panel::keep_single_precision() {
  constexpr double largest = 1e30;  // so that an empty slot stays finite
  for (Group& group : groups) {
    for (Lanes lanes : group.differences) {
      for (double& value : lanes.of) value = std::clamp(value, -largest, largest);
      group.single_differences.emplace_back().assign(lanes);
    }
  }
}

Panel panel_of(const systems::Spec& spec, const Sample& sample, std::vector<int> people) {
  std::vector<std::vector<std::size_t>> rows(sample.people_count());
  std::size_t row = 0;
  for (const int person : sample.people()) rows[person].push_back(row++);
  return {Menus(spec, sample.table()), rows, std::move(people)};
}

}  // namespace covlab::mixed_logit
