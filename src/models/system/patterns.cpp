#include "models/system/patterns.hpp"

namespace covlab::systems {
namespace {

/// Numbers the distinct values of `key`, in order of first appearance.
template <typename Key>
int number_of(std::map<Key, int>& numbers, const Key& key) {
  return numbers.try_emplace(key, static_cast<int>(numbers.size())).first->second;
}

}  // namespace

std::vector<int> states_of(const Outcome& outcome, const Observed& observed) {
  std::vector<int> states(observed.seen.size(), 0);
  std::map<std::pair<int, std::uint64_t>, int> choices;
  for (std::size_t row = 0; row < states.size(); ++row) {
    if (observed.seen[row] == 0) continue;
    if (!outcome.is_choice()) {
      states[row] = observed.exact[row] != 0 ? 2 : 1;
      continue;
    }
    std::uint64_t available = 0;
    for (const Mask& used : observed.used) available = 2 * available + used[row];
    states[row] = 1 + number_of(choices, {observed.code[row], available});
  }
  return states;
}

void refine(std::vector<int>& keys, const std::vector<int>& states) {
  std::map<std::pair<int, int>, int> numbers;
  for (std::size_t row = 0; row < keys.size(); ++row) {
    keys[row] = number_of(numbers, {keys[row], states[row]});
  }
}

}  // namespace covlab::systems
