#include "normal/gauss_legendre.hpp"

#include <array>
#include <boost/math/special_functions/legendre.hpp>
#include <mutex>
#include <vector>

namespace covlab::normal {

std::span<const Node> gauss_legendre(int count) {
  static std::array<std::vector<Node>, most_nodes + 1> rules;
  static std::array<std::once_flag, most_nodes + 1> made;
  std::call_once(made.at(count), [count] {
    for (const long double x : boost::math::legendre_p_zeros<long double>(count)) {
      const long double slope = boost::math::legendre_p_prime(count, x);
      const auto weight = static_cast<double>(1 / ((1 - x * x) * slope * slope));
      rules[count].push_back({static_cast<double>((1 + x) / 2), weight});
      if (x != 0) rules[count].push_back({static_cast<double>((1 - x) / 2), weight});
    }
  });
  return rules[count];
}

}  // namespace covlab::normal
