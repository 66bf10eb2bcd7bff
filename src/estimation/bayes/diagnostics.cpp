#include "estimation/bayes/diagnostics.hpp"

namespace covlab::bayes {

Mixed diagnose(const Matrix& chains) {
  const Index length = chains.rows() / 2;
  Matrix halves(length, 2 * chains.cols());
  halves << chains.topRows(length), chains.bottomRows(length);
  const Vector means = halves.colwise().mean();
  halves.rowwise() -= means.transpose();
  const auto n = static_cast<double>(length);
  const auto m = static_cast<double>(halves.cols());
  const double within = halves.squaredNorm() / (m * (n - 1));
  const double pooled =
      within * (n - 1) / n + (means.array() - means.mean()).square().sum() / (m - 1);
  const auto correlation = [&](Index lag) {
    const double covariance =
        halves.topRows(length - lag).cwiseProduct(halves.bottomRows(length - lag)).sum() / (m * n);
    return lag == 0 ? 1 : 1 - (within - covariance) / pooled;
  };
  double time = -1;
  double pair = infinity;
  for (Index lag = 0; lag + 1 < length; lag += 2) {
    pair = std::min(pair, correlation(lag) + correlation(lag + 1));
    if (!(pair > 0)) break;
    time += 2 * pair;
  }
  return {std::sqrt(pooled / within), m * n / std::max(time, 1 / std::log10(m * n + 10))};
}

}  // namespace covlab::bayes
