#include "linalg/triangles.hpp"

#include <gtest/gtest.h>

namespace covlab {
namespace {

TEST(Triangles, OnlyTheEigenvaluesBelowTheFloorAreRaised) {
  // [a b; b a] has the eigenvalues a + b and a - b. The second matrix's pivots are both above 1.
  const Matrix given{{3, 1, 3}, {10, 9.25, 10}, {1, 2, 1}, {-2, 0, -5}, {4, infinity, 4}};
  const Matrix raised{{3, 1, 3}, {10.125, 9.125, 10.125}, {2, 1, 2}, {1, 0, 1}, {1, 0, 1}};
  EXPECT_LT((raise_eigenvalues(given, 2, 1) - raised).norm(), 1e-13);
}

}  // namespace
}  // namespace covlab
