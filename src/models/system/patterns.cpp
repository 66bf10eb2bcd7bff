#include "models/system/patterns.hpp"

#include <cstdint>
#include <unordered_map>

namespace covlab::systems {
namespace {

/// Numbers the distinct values of `key`, in order of first appearance.
int number_of(std::unordered_map<std::uint64_t, int>& numbers, std::uint64_t key) {
  return numbers.try_emplace(key, static_cast<int>(numbers.size())).first->second;
}

}  // namespace

std::vector<int> states_of(const Outcome& outcome, const Observed& observed) {
  std::vector<int> states(observed.seen.size(), 0);
  std::unordered_map<std::uint64_t, int> choice_sets;
  for (std::size_t row = 0; row < states.size(); ++row) {
    if (observed.seen[row] == 0) continue;
    if (!outcome.is_choice()) {
      states[row] = observed.exact[row] != 0 ? 2 : 1;
      continue;
    }
    std::uint64_t available = 0;
    for (const Mask& used : observed.used) available = 2 * available + used[row];
    states[row] =
        1 + observed.code[row] + outcome.equation_count() * number_of(choice_sets, available);
  }
  return states;
}

void refine(std::vector<int>& keys, const std::vector<int>& states) {
  std::unordered_map<std::uint64_t, int> numbers;
  for (std::size_t row = 0; row < keys.size(); ++row)
    keys[row] = number_of(numbers, (static_cast<std::uint64_t>(keys[row]) << 32U) + states[row]);
}

}  // namespace covlab::systems
