#include "base/assignment.hpp"

#include <numeric>

#include "base/text.hpp"

namespace covlab {

std::string parameter_key(const std::string& name) {
  const std::size_t open = name.find('(');
  if (open == std::string::npos || !name.ends_with(')')) return name;
  const std::string function = name.substr(0, open);
  const std::size_t close =
      std::min({name.find("|within", open), name.find("|class=", open), name.size() - 1});
  Names arguments;
  for (std::size_t first = open + 1; first <= close;) {
    const std::size_t end = std::min(name.find(',', first), close);
    arguments.emplace_back(trim(std::string_view(name).substr(first, end - first)));
    first = end + 1;
  }
  if (function == "corr" || function == "cov") std::sort(arguments.begin(), arguments.end());
  return function + "(" + join(arguments, ",") + name.substr(close);
}

bool is_same_parameter(const std::string& one, const std::string& other) {
  if (one == other) return true;
  // Other spellings have the same letters but for spaces, which settles most cases cheaply.
  const auto total = [](const std::string& name) {
    return std::accumulate(name.begin(), name.end(), 0L, [](long sum, char letter) {
      return letter > ' ' ? sum + letter * letter : sum;
    });
  };
  return one.ends_with(')') && total(one) == total(other) &&
         parameter_key(one) == parameter_key(other);
}

}  // namespace covlab
