#include "base/text.hpp"
#include "estimation/bayes/sparse_covariance/partition.hpp"

namespace covlab::bayes {

void require_integer_solver() {
  reject(
      "MISC's path for more than {} random coefficients needs CBC, and this covlab was built "
      R"(without it. Use "selection": "wald_bic", or install CBC and build again.)",
      most_exact_coefficients);
}

Partition solve_integer_programme(const Matrix& /*covariance*/, const Sparsity& /*sparsity*/,
                                  int /*level*/, int /*nodes*/) {
  require_integer_solver();
  return {};
}

}  // namespace covlab::bayes
