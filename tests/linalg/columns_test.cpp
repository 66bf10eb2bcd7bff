#include "linalg/columns.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace covlab {
namespace {

/// Small whole numbers, so that every order of summing gives the same.
std::vector<double> whole_numbers(std::ptrdiff_t count, int seed) {
  std::vector<double> values(count);
  for (std::ptrdiff_t n = 0; n < count; ++n)
    values[n] = static_cast<double>((n * n + seed * (n + 1)) % 13 - 6);
  return values;
}

TEST(Columns, EachRowIsChangedOnceWhateverTheLength) {
  constexpr std::ptrdiff_t count = 7;
  const std::vector<double> coefficients{2, 0, -1, 3, 5, -4, 1};
  for (std::ptrdiff_t rows = 0; rows < 35; ++rows) {
    const std::vector<double> columns = whole_numbers(rows * count, 1);
    const std::vector<double> a = whole_numbers(rows, 2);
    const std::vector<double> b = whole_numbers(rows, 3);
    // The first and the last are not to be touched.
    std::vector<double> found = whole_numbers(rows + 2, 4);
    std::vector<double> expected = found;
    double* out = &found[1];
    add_combination(columns.data(), rows, count, coefficients.data(), out);
    add_products(3, a.data(), b.data(), rows, out);
    scale_rows(out, rows, 1, a.data());
    centre_and_scale(b.data(), out, 2, rows, out);
    difference_of_products(5, out, b.data(), a.data(), a.data(), rows, out);
    for (std::ptrdiff_t n = 0; n < rows; ++n) {
      double value = expected[n + 1] + 3 * a[n] * b[n];
      for (std::ptrdiff_t k = 0; k < count; ++k) value += coefficients[k] * columns[k * rows + n];
      expected[n + 1] = 5 * (2 * (b[n] - value * a[n])) * b[n] - a[n] * a[n];
    }
    EXPECT_EQ(found, expected) << rows << " rows";
  }
}

}  // namespace
}  // namespace covlab
