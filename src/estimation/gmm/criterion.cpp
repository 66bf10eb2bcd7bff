#include "estimation/gmm/criterion.hpp"

#include "optimise/maximise.hpp"
#include "optimise/region.hpp"
#include "os/interrupt.hpp"

namespace covlab::gmm {

optimise::Residuals Criterion::residuals(const Vector& natural) {
  check_interrupt();
  ++counts.evaluations;
  const Index size = natural.size();
  if (factor) {
    const Matrix whitened = product(factor->transpose(), moments_.sums_at(natural, units_.weights));
    return {whitened.col(0), whitened.rightCols(size)};
  }
  const Matrix totals = units_.totals(moments_.rows_at(natural));
  const auto root = totals.allFinite()
                        ? cholesky_factor(outer_product(totals, units_.copies.cwiseInverse()))
                        : std::nullopt;
  if (!root) return {Vector::Constant(totals.cols(), missing), Matrix::Zero(totals.cols(), size)};
  const Matrix whitening = inverse_of_lower(*root);
  const Vector values = product(whitening, totals.colwise().sum().transpose());
  // The change in S acts on the gradient as these weights do (Donald and Newey 2000).
  const Vector shares =
      product(totals, product(whitening.transpose(), values)).cwiseQuotient(units_.copies);
  const Vector weights = units_.weights.array() * (1 - Vector(shares(units_.of_row)).array());
  return {values, product(whitening, moments_.sums_at(natural, weights).rightCols(size))};
}

optimise::Point Criterion::at(const Vector& natural, bool /*with_opg*/) {
  const auto [values, jacobian] = residuals(natural);
  if (!values.allFinite() || !jacobian.allFinite()) return {natural};
  return {natural, -values.squaredNorm() / 2, -product(jacobian.transpose(), values),
          product(jacobian.transpose(), jacobian)};
}

Maximum Criterion::minimum_from(const Vector& start) {
  const Problem& problem = moments_.problem;
  const optimise::Domain& domain = problem.domain;
  const Vector origin = domain.theta(start);
  const optimise::Residuals first = residuals(start);
  if (!first.values.allFinite() || !first.jacobian.allFinite()) return Maximum({.point = {start}});
  // Ceres damps its steps in each coordinate, so those are made orthogonal where they can be.
  const Matrix by_theta = product(first.jacobian, domain.image(origin).jacobian);
  const Matrix scaled = by_theta * by_theta.colwise().norm().cwiseInverse().asDiagonal();
  constexpr double dependent = 1e-13;
  const bool has_full_rank =
      scaled.allFinite() && (triangular_factor(scaled).diagonal().array().abs() > dependent).all();
  const Matrix steps =
      has_full_rank ? whitening_of_rows(by_theta) : Matrix::Identity(origin.size(), origin.size());
  const auto image_at = [&](const Vector& z) {
    return domain.image(domain.within_limits(origin + product(steps, z)));
  };
  const auto by_z = [&](const Vector& z) -> optimise::Residuals {
    const Transform::Image image = image_at(z);
    if (!image.failure.empty()) return {Vector::Constant(first.values.size(), missing), Matrix()};
    const auto [values, jacobian] = residuals(image.natural);
    return {values, product(jacobian, product(image.jacobian, steps))};
  };
  constexpr double least_step = 1e-13;  // of the whole way
  const Vector natural = origin.size() == 0
                             ? start
                             : image_at(optimise::minimise_squares(
                                            by_z, Vector::Zero(origin.size()), least_step, &counts))
                                   .natural;
  const optimise::Point end = at(natural, true);
  if (!end.valid() || (domain.intervals.empty() && domain.covariances.empty()))
    return Maximum({.point = end, .stop = Stop::converged});
  // Least squares in θ can only approach a bound, and Newton's method settles on it.
  metric_ = end.opg / observations();
  return {problem,
          maximise(*this, domain, clear_of_edges(domain, natural, problem.start), problem.start,
                   {.tolerance = noise(end.value)}),
          {}};
}

}  // namespace covlab::gmm
