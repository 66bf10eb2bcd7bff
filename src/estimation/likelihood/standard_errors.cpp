// Everything is done in z, where θ = θ̂ + Wz and W'BW = I. There the outer-product estimate is the
// identity, and one unit is about one standard error in every direction, whatever the data's units.
#include "estimation/likelihood/standard_errors.hpp"

namespace covlab {
namespace {

// In standard errors. Truncation is then under 1e-4 of the curvature, and so is integration noise.
constexpr double probe = 0.01;

/// Minus the Hessian by z: from its formula, or else from central differences of the analytic
/// gradient.
std::optional<Matrix> curvature(Objective& objective, const Maximum& maximum) {
  const Matrix& basis = maximum.basis;
  const Transform::Image& image = maximum.point.image;
  // The parameterization's own curvature is multiplied by the gradient, which is then 0.
  if (maximum.at_limit.empty() && image.released.empty() && maximum.criterion < 1e-6) {
    const auto natural = objective.problem().likelihood->hessian(image.natural);
    if (natural && natural->allFinite())
      return congruent(-*natural, product(image.jacobian, basis));
  }
  Matrix result(basis.cols(), basis.cols());
  for (Index k = 0; k < basis.cols(); ++k) {
    double length = probe;
    for (Index j = 0; j < basis.rows(); ++j) {
      length = std::min(length, 0.004 * objective.coordinates()[j].step / std::abs(basis(j, k)));
    }
    const Point above = objective.at(maximum.point.theta + length * basis.col(k));
    const Point below = objective.at(maximum.point.theta - length * basis.col(k));
    if (!above.valid() || !below.valid()) return {};
    result.col(k) = product(basis.transpose(), below.gradient - above.gradient) / (2 * length);
  }
  return Matrix((result + result.transpose()) / 2);
}

/// The variance of the total score by the natural parameters, from rows or from clusters.
Matrix variability(const Problem& problem, const Point& point, bool by_cluster) {
  const Matrix scores =
      problem.likelihood->evaluate(point.image.natural, Want::scores, point.rule).scores;
  const Units units = problem.sample.units();
  if (!by_cluster) return outer_product(scores, to_vector(units.weights));
  const std::vector<int> people = problem.sample.people();
  const auto count = static_cast<int>(problem.sample.people_count());
  Matrix sums = Matrix::Zero(count, scores.cols());
  for (Index n = 0; n < scores.rows(); ++n)
    sums.row(people[units.ends[n] - 1]) += units.weights[n] * scores.row(n);
  return outer_product(sums, Vector::Constant(count, count / (count - 1.0)));
}

}  // namespace

SamplingVariance sampling_variance(Objective& objective, const Maximum& maximum,
                                   const MaximumLikelihood& options) {
  if (options.errors == Errors::none) return {};
  const Matrix natural_by_z = product(maximum.point.image.jacobian, maximum.basis);
  Matrix variance = Matrix::Identity(maximum.basis.cols(), maximum.basis.cols());
  if (options.errors != Errors::opg && !options.sensitivity_from_pairs) {
    const auto hessian = curvature(objective, maximum);
    if (!hessian)
      return {.problem =
                  "there are no standard errors: the likelihood ends just beside the estimates"};
    const Whitening inverse = whiten(*hessian, 1e-9);
    if (!inverse.undetermined.empty()) {
      return {.problem = "the Hessian is singular or not negative definite", .is_saddle = true};
    }
    variance = inverse.inverse();
  }
  SamplingVariance result;
  if (options.errors == Errors::sandwich || options.errors == Errors::cluster) {
    Matrix middle = Matrix::Identity(variance.rows(), variance.cols());
    if (options.errors == Errors::cluster || options.likelihood.pairwise) {
      middle = congruent(
          variability(objective.problem(), maximum.point, options.errors == Errors::cluster),
          natural_by_z);
    }
    result.penalty = variance.cwiseProduct(middle).sum();
    variance = congruent(middle, variance);
  }
  result.natural = congruent(variance, natural_by_z.transpose());
  return result;
}

}  // namespace covlab
