// A quantity with the slopes J has the error J(θ̂ - θ). One that describes the population has also
// the error Σa of sampling the rows. With ψ the units' influence on θ̂, its variance is the sandwich
// Var(Σ(Jψ + a)) of the stacked equations (Stefanski and Boos 2002), whatever the variance V of θ̂.
//
// Its correlations must agree with V. So write a = Cψ + r, with r uncorrelated with ψ, and take
// them from (J + C) V (J + C)' + Var(Σr). Where V is a sandwich, that has the same diagonal.
#include "estimation/delta_method.hpp"

#include <cmath>

#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

// An error below this share of the value, or a variance below it of its own terms, is rounding.
constexpr double rounding_share = 1e-14;

/// The variance of all the quantities, where some describe the population.
Matrix with_sampling_of_rows(const Linearised& quantities, const ParameterErrors& errors,
                             const Matrix& variance) {
  Matrix slopes = quantities.slopes;
  const Units units = errors.sample->units();
  const Index size = slopes.cols();
  const Index count = std::ssize(quantities.influence);
  Matrix both(std::ssize(units.ends), size + count);
  both.leftCols(size) = errors.influence();
  std::vector<int> sampled;
  for (const auto& [q, by_row] : quantities.influence) {
    const Vector finite = by_row.allFinite() ? by_row : Vector::Zero(by_row.size());
    both.col(size + std::ssize(sampled)) = units.sums_of(finite);
    sampled.push_back(q);
  }
  const Matrix joint = variance_of_total(*errors.sample, both, errors.is_clustered);
  const Matrix cross = joint.bottomLeftCorner(count, size);
  const Matrix regression = product(cross, whiten(joint.topLeftCorner(size, size)).inverse());
  Matrix stacked(size + count, count);
  stacked << slopes(sampled, Eigen::indexing::all).transpose(), Matrix::Identity(count, count);
  const Vector sandwich = congruent(joint, stacked).diagonal().cwiseMax(0);
  slopes(sampled, Eigen::indexing::all) += regression;
  Matrix result = congruent(variance, slopes.transpose());
  result(sampled, sampled) +=
      joint.bottomRightCorner(count, count) - product(regression, cross.transpose());
  Vector scales = Vector::Ones(result.rows());
  for (Index k = 0; k < count; ++k) {
    const double own = result(sampled[k], sampled[k]);
    if (own > 0) scales[sampled[k]] = std::sqrt(sandwich[k] / own);
  }
  return scales.asDiagonal() * result * scales.asDiagonal();
}

}  // namespace

void withhold_errors(const std::vector<int>& positions, Matrix& variance) {
  for (const int q : positions) {
    variance.row(q).setConstant(missing);
    variance.col(q).setConstant(missing);
  }
}

std::vector<int> quantities_without_errors(const Estimands& estimands, const Matrix& slopes,
                                           const ParameterErrors& errors) {
  const std::vector<Parameter> quantities = estimands.quantities();
  const Vector variances = errors.variance.diagonal();
  std::vector<int> found;
  for (int q = 0; q < slopes.rows(); ++q) {
    // The errors at a boundary take it as known. An effect is a claim about the whole model.
    bool lacks = errors.is_at_boundary && quantities[q].is_effect;
    for (int p = 0; p < variances.size(); ++p)
      lacks = lacks || (std::isnan(variances[p]) && slopes(q, p) != 0 && !estimands.is_fixed(p));
    if (lacks) found.push_back(q);
  }
  return found;
}

Reported delta_method(const Estimands& estimands, const Vector& natural,
                      const ParameterErrors& errors) {
  Reported result{estimands.linearised(natural), {}};
  if (errors.variance.size() == 0) return result;
  Linearised& linear = result.quantities;
  // What a constraint pins to a parameter at its bound has no error of its own either.
  ParameterErrors known = errors;
  for (int p = 0; p < natural.size(); ++p) {
    const double least = std::pow(rounding_share * natural[p], 2);
    if (!estimands.is_fixed(p) && errors.is_at_boundary && errors.variance(p, p) <= least)
      withhold_errors({p}, known.variance);
  }
  const Matrix variance = known.variance.array().isNaN().select(0, known.variance);
  const Matrix& slopes = linear.slopes;
  result.variance = linear.influence.empty() || !errors.influence
                        ? congruent(variance, slopes.transpose())
                        : with_sampling_of_rows(linear, errors, variance);
  withhold_errors(quantities_without_errors(estimands, linear.slopes, known), result.variance);

  const std::vector<Parameter> quantities = estimands.quantities();
  const Vector sizes = product(slopes.cwiseAbs(), variance.diagonal().cwiseSqrt());
  for (int q = 0; q < slopes.rows(); ++q) {
    const bool is_stepped = contains(linear.stepped, q);
    const bool is_flat = quantities[q].kind == Parameter::Kind::derived && !quantities[q].fixed &&
                         result.variance(q, q) <= rounding_share * sizes[q] * sizes[q];
    if (!is_stepped && !is_flat) continue;
    withhold_errors({q}, result.variance);
    linear.remarks[q].emplace_back(
        is_stepped
            ? R"(has no standard error, since a step within a mean has no slope (use "se": "bootstrap"))"
            : unmoved_remark);
  }
  return result;
}

}  // namespace covlab
