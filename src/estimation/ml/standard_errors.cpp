// Everything is done in z, where the parameters move by Wz and W'HW = I. There one unit is about
// one standard error in every direction, whatever the data's units.
#include "estimation/ml/standard_errors.hpp"

#include "optimise/result.hpp"
#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

// B is singular where it is less than this share of H, as along a coefficient that fits its one
// row.
constexpr double least_share = 1e-7;

}  // namespace

Matrix variability(const Problem& problem, const Point& point, const Rule& rule,
                   const MaximumLikelihood& options) {
  const bool is_by_design =
      options.errors == Errors::cluster || !problem.sample.options().sampling_weight.empty();
  if (!is_by_design && !options.likelihood.pairwise && !options.prior) return point.opg;
  const Matrix scores = problem.likelihood->evaluate(point.natural, Want::scores, rule).scores;
  return variance_of_total(problem.sample, scores, is_by_design);
}

SamplingVariance sampling_variance(const Problem& problem, const Point& point, const Rule& rule,
                                   const Matrix& basis, const MaximumLikelihood& options) {
  if (options.errors == Errors::none || options.errors == Errors::bootstrap) return {};
  SamplingVariance result;
  Matrix root = basis;  // of the inverse of the sensitivity
  if (!options.needs_curvature()) {
    const auto [values, vectors] = eigensystem(congruent(point.opg, basis));
    const Index rank = (values.array() > least_share).count();
    root = product(
        basis, vectors.rightCols(rank) * values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal());
    result.without_errors = optimise::parameters_along(
        product(basis, vectors.leftCols(values.size() - rank)), basis.rowwise().norm());
    if (!result.without_errors.empty()) {
      result.problem = fmt::format(
          "the outer product of the scores is singular in {}, which get no error from it; the "
          "Hessian gives them one",
          join_some(problem.parameters.names_at(result.without_errors)));
    }
  }
  if (options.errors != Errors::sandwich && options.errors != Errors::cluster) {
    result.natural = product(root, root.transpose());
    return result;
  }
  const Matrix middle = congruent(variability(problem, point, rule, options), root);
  result.penalty = middle.trace();
  result.natural = congruent(middle, root.transpose());
  return result;
}

}  // namespace covlab
