#include "base/shuffle.hpp"

#include <boost/random/uniform_int_distribution.hpp>
#include <utility>

namespace covlab {

void shuffle(std::vector<int>& items, Random& random) {
  for (std::size_t left = items.size(); left > 1; --left) {
    const std::size_t other =
        boost::random::uniform_int_distribution<std::size_t>(0, left - 1)(random);
    std::swap(items[left - 1], items[other]);
  }
}

}  // namespace covlab
