#include "base/assignment.hpp"

#include "base/text.hpp"

namespace covlab {

std::string parameter_key(const std::string& name) {
  const std::size_t open = name.find('(');
  if (open == std::string::npos || !name.ends_with(')')) return name;
  const std::string function = name.substr(0, open);
  Names arguments;
  for (std::size_t first = open + 1; first < name.size();) {
    const std::size_t end = std::min(name.find(',', first), name.size() - 1);
    arguments.emplace_back(trim(std::string_view(name).substr(first, end - first)));
    first = end + 1;
  }
  if (function == "corr" || function == "cov") std::sort(arguments.begin(), arguments.end());
  return function + "(" + join(arguments, ",") + ")";
}

}  // namespace covlab
