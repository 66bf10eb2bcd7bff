// A quantity with the slopes J has the error J(θ̂ - θ). One that describes the population has also
// the error Σa of sampling the rows. With ψ the units' influence on θ̂, write a = Cψ + r, where r
// is uncorrelated with ψ. Then, for the variance V of θ̂,
//
//   Var = (J + C) V (J + C)' + Var(Σr)
//
// Where V is a sandwich, this is the sandwich of the stacked equations (Stefanski and Boos 2002).
#include "estimation/delta_method.hpp"

#include <cmath>

#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

// An error below this share of the value, or a variance below it of its own terms, is rounding.
constexpr double rounding_share = 1e-14;

/// Adds C to the slopes, and returns Var(Σr).
Matrix add_sampling_of_rows(const Linearised& quantities, const ParameterErrors& errors,
                            Matrix& slopes) {
  const Units units = errors.sample->units();
  const Index size = slopes.cols();
  const Index count = std::ssize(quantities.influence);
  Matrix both(std::ssize(units.ends), size + count);
  both.leftCols(size) = errors.influence();
  std::vector<int> sampled;
  for (const auto& [q, by_row] : quantities.influence) {
    const Vector finite = by_row.allFinite() ? by_row : Vector::Zero(by_row.size());
    for (Index unit = 0; unit < both.rows(); ++unit) {
      both(unit, size + std::ssize(sampled)) =
          finite.segment(static_cast<Index>(units.first_row(unit)), units.rows_of(unit)).sum();
    }
    sampled.push_back(q);
  }
  const Matrix joint = variance_of_total(*errors.sample, both, errors.is_clustered);
  const Matrix cross = joint.bottomLeftCorner(count, size);
  const Matrix regression = product(cross, whiten(joint.topLeftCorner(size, size)).inverse());
  slopes(sampled, Eigen::indexing::all) += regression;
  Matrix rest = Matrix::Zero(slopes.rows(), slopes.rows());
  rest(sampled, sampled) =
      joint.bottomRightCorner(count, count) - product(regression, cross.transpose());
  return rest;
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
  Matrix slopes = linear.slopes;
  Matrix rest = Matrix::Zero(slopes.rows(), slopes.rows());
  if (!linear.influence.empty()) rest = add_sampling_of_rows(linear, errors, slopes);
  result.variance = congruent(variance, slopes.transpose()) + rest;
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
            : "has no standard error, since no small change of the estimates moves it");
  }
  return result;
}

}  // namespace covlab
