// A wild resample is linear in its multipliers v, so sums over each cluster serve for all of them
// (Roodman, Nielsen, MacKinnon and Webb 2019). With Q an orthonormal basis, r the residuals at the
// coefficients that draw, s = Q'r and A = Q'Q in one cluster, the estimates move by δ = Σ vs, and
// that cluster's new scores are vs - Aδ.
#include "estimation/least_squares/wild.hpp"

#include "estimation/inference/ratio_test.hpp"
#include "estimation/method.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::regression {

bool suits_sums_over_clusters(const Regressions& model, Variance kind) {
  const Problem& whole = model.whole;
  const DataOptions& data = whole.sample.options();
  return model.list.size() == 1 && whole.absorbed.count == 0 &&
         model.list[0].rows.size() == whole.sample.table().rows() &&
         whole.estimands.size() == whole.parameters.size() && !whole.parameters.has_ties() &&
         data.any_weight().empty() && !data.any_cluster().empty() &&
         (kind == Variance::by_model || kind == Variance::cluster || kind == Variance::none);
}

std::function<Fit(const Vector&)> wild_fits(const Regressions& model, Variance kind, const Fit& fit,
                                            const Fit& source) {
  const Regression& regression = model.list[0];
  const Groups clusters(model.whole.sample, true);
  const Projection own =
      solved(model.whole, regression, regression.design, regression.design, clusters.weights);
  const Vector centre =
      model.whole.parameters.in_order(at_estimates(source).parameters)(regression.coefficients);
  const Vector residuals = regression.response - product(regression.design, centre);
  const Index size = centre.size();
  const Index count = clusters.copies.size();
  // Each A is by the coefficients on its left, and they stand one below another.
  Matrix leverages(size * count, size);
  for (Index k = 0; k < size; ++k)
    leverages.col(k) =
        product(own.response,
                clusters.totals(own.basis.col(k).asDiagonal() * own.basis).transpose())
            .reshaped();
  std::vector<int> listed;
  for (const int p : regression.coefficients)
    listed.push_back(position_in(fit, model.whole.parameters[p].name));
  const Matrix scores = clusters.totals(residuals.asDiagonal() * own.basis).transpose();
  return [=, response = own.response, moves = Matrix(product(own.response, scores)),
          squares = Vector(clusters.totals(residuals.cwiseAbs2())),
          left = static_cast<double>(residuals.size() - size),
          plain = Fit{.parameters = fit.parameters}](const Vector& v) {
    const Vector delta = scores.lazyProduct(v);
    Matrix root = response;  // of the coefficients' variance
    if (kind == Variance::cluster) {
      root = moves * v.asDiagonal();
      root.reshaped() -= leverages.lazyProduct(delta);
      root *= std::sqrt(static_cast<double>(count) / static_cast<double>(count - 1));
    } else {
      root *= kind == Variance::none
                  ? missing
                  : std::sqrt((squares.dot(v.cwiseAbs2()) - delta.squaredNorm()) / left);
    }
    Fit result = plain;
    const std::size_t all = result.parameters.size();
    result.covariance.resize(all * all);
    for (Index k = 0; k < size; ++k) {
      Estimate& coefficient = result.parameters[listed[k]];
      coefficient.estimate = centre[k] + response.row(k).dot(delta);
      coefficient.se = root.row(k).norm();
      for (Index j = 0; j < size; ++j)
        result.covariance[listed[k] * all + listed[j]] = root.row(k).dot(root.row(j));
    }
    return result;
  };
}

}  // namespace covlab::regression
