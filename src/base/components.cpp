#include "base/components.hpp"

#include <algorithm>
#include <numeric>

namespace covlab {

std::vector<std::vector<int>> connected_components(int size,
                                                   const std::function<bool(int, int)>& linked) {
  std::vector<int> first(size);
  std::iota(first.begin(), first.end(), 0);
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < j; ++i) {
      if (first[i] == first[j] || !linked(i, j)) continue;
      const auto [kept, merged] = std::minmax({first[i], first[j]});
      std::replace(first.begin(), first.end(), merged, kept);
    }
  }
  std::vector<std::vector<int>> groups(size);
  for (int i = 0; i < size; ++i) groups[first[i]].push_back(i);
  std::erase(groups, std::vector<int>());
  return groups;
}

}  // namespace covlab
