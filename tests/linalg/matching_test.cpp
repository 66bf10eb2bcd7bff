#include "linalg/matching.hpp"

#include <gtest/gtest.h>

#include "base/text.hpp"
#include "covlab/random.hpp"

namespace covlab {
namespace {

TEST(CheapestMatching, IsTheLeastOfAllOrders) {
  Random random("costs");
  for (int round = 0; round < 60; ++round) {
    const int size = 1 + round % 6;
    // Whole numbers make ties.
    const Matrix costs =
        Matrix::NullaryExpr(size, size, [&] { return std::round(3 * random.normal()); });
    const auto sum_of = [&](const std::vector<int>& columns) {
      double sum = 0;
      for (int row = 0; row < size; ++row) sum += costs(row, columns[row]);
      return sum;
    };
    std::vector<int> order = first_integers(size);
    double least = sum_of(order);
    while (std::next_permutation(order.begin(), order.end()))
      least = std::min(least, sum_of(order));
    const std::vector<int> found = cheapest_matching(costs);
    EXPECT_TRUE(std::is_permutation(found.begin(), found.end(), order.begin()));
    EXPECT_EQ(sum_of(found), least);
  }
}

}  // namespace
}  // namespace covlab
