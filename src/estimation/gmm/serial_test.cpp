#include "estimation/gmm/serial_test.hpp"

#include "estimation/inference/intervals.hpp"
#include "sample/panel.hpp"

namespace covlab::gmm {

// The statistic is Σ qᵢ, the units' sums of each residual times its lag. With d its slopes, and ψ
// the units' influence on the estimates, its variance is Σ qᵢ² + 2d'Σ ψᵢqᵢ + d'Vd.
std::vector<HypothesisTest> serial_tests(const Moments& moments, const Groups& units,
                                         const Vector& natural, const ParameterErrors& errors) {
  if (moments.differenced < 0) return {};
  const Sample& sample = moments.problem.sample;
  const PanelIndex panel(sample.table(), sample.options());
  const auto [residuals, slopes] = moments.blocks[moments.differenced].residual(natural);
  const Matrix influence = units.totals(errors.influence());
  std::vector<HypothesisTest> tests;
  for (const int order : {1, 2}) {
    const RowLinks earlier = panel.earlier(order);
    Vector lagged = Vector::Zero(residuals.size());
    for (Index row = 0; row < lagged.size(); ++row) {
      if (earlier[row] >= 0) lagged[row] = residuals[earlier[row]];
    }
    const Vector products = units.totals(lagged.cwiseProduct(residuals));
    if (products.isZero(0)) continue;
    const Vector d = cross_product(slopes, units.weights, lagged);
    const double variance =
        products.dot(products + 2 * product(influence, d)) + congruent(errors.variance, d)(0, 0);
    const double z = products.sum() / std::sqrt(variance);
    tests.push_back(
        {fmt::format("AR({})", order), std::isnan(z) ? missing : upper_tail(z * z, 1), z});
  }
  return tests;
}

}  // namespace covlab::gmm
