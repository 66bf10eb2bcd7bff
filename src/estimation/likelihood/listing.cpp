#include "estimation/likelihood/listing.hpp"

#include <cmath>

namespace covlab {
namespace {

/// The positions of the quantities that a fit lists.
std::vector<int> listed_quantities(const Problem& problem, const Names& released) {
  const std::vector<Parameter> quantities = problem.estimands.quantities();
  std::vector<int> listed = first_integers(static_cast<int>(quantities.size()));
  std::erase_if(listed, [&](int q) {
    return !quantities[q].listed && !contains(released, quantities[q].name);
  });
  return listed;
}

std::vector<double> flattened(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

}  // namespace

Matrix reported_variance(const Problem& problem, const Vector& natural, SamplingVariance variance,
                         const std::vector<int>& without_errors) {
  if (variance.natural.size() == 0) return {};
  for (const int p : joined(without_errors, variance.without_errors)) {
    variance.natural.row(p).setConstant(missing);
    variance.natural.col(p).setConstant(missing);
  }
  return problem.estimands.variance(natural, variance.natural);
}

void add_design_covariances(const Problem& problem, const Point& point, const Verdict& verdict,
                            Fit& fit) {
  for (const auto& [name, errors] :
       {std::pair("hessian", Errors::hessian), std::pair("design", Errors::cluster)}) {
    MaximumLikelihood options;
    options.errors = errors;
    const Matrix variance = reported_variance(
        problem, point.natural, sampling_variance(problem, point, verdict.basis, options),
        verdict.without_errors);
    fit.covariances[name] = flattened(submatrix(variance, listed_quantities(problem, {})));
  }
}

void list_estimates(const Problem& problem, const Maximum& maximum, const Matrix& variance,
                    const Resampled& spread, bool with_covariance, Fit& fit) {
  const Names released = names_at(problem, maximum.released);
  if (!released.empty()) fit.notes["released"] = join(released, "; ");
  const Matrix values = problem.estimands.values(maximum.point.natural.transpose());
  const std::vector<Parameter> quantities = problem.estimands.quantities();
  const std::vector<int> listed = listed_quantities(problem, released);
  for (const int q : listed) {
    const Parameter& quantity = quantities[q];
    Estimate& estimate = fit.parameters.emplace_back(Estimate{quantity.name, values(0, q)});
    estimate.fixed = quantity.fixed && !contains(released, quantity.name);
    if (estimate.fixed) {
      estimate.estimate = *quantity.fixed;
      continue;
    }
    if (variance.size() > 0) estimate.se = std::sqrt(variance(q, q));
    if (spread.lower.size() > 0)
      std::tie(estimate.lower, estimate.upper) = std::pair(spread.lower[q], spread.upper[q]);
  }
  if (with_covariance && variance.size() > 0)
    fit.covariance = flattened(submatrix(variance, listed));
}

}  // namespace covlab
