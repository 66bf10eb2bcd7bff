#include "estimation/ml/listing.hpp"

#include <cmath>

#include "estimation/listing.hpp"
#include "estimation/ml/description.hpp"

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

void add_design_covariances(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                            bool pairwise, Fit& fit) {
  const Errors robust = has_design(problem.sample) ? Errors::cluster : Errors::sandwich;
  for (const auto& [name, errors] :
       {std::pair("hessian", Errors::hessian), std::pair("design", robust)}) {
    MaximumLikelihood options;
    options.errors = errors;
    options.likelihood.pairwise = pairwise;
    const Matrix variance = reported_variance(
        problem, maximum.point.natural,
        sampling_variance(problem, maximum.point, maximum.rule, verdict.basis, options),
        verdict.without_errors);
    fit.covariances[name] = flattened(submatrix(variance, listed_quantities(problem, {})));
  }
}

void list_estimates(const Problem& problem, const Maximum& maximum, const Matrix& variance,
                    bool with_covariance, Fit& fit) {
  const Names released = problem.parameters.names_at(maximum.released);
  if (!released.empty()) fit.notes["released"] = join(released, "; ");
  const Matrix values = problem.estimands.values(maximum.point.natural.transpose());
  const std::vector<Parameter> quantities = problem.estimands.quantities();
  const std::vector<int> listed = listed_quantities(problem, released);
  for (const int q : listed) {
    Parameter quantity = quantities[q];
    if (contains(released, quantity.name)) quantity.fixed.reset();
    Estimate& estimate = fit.parameters.emplace_back(estimate_of(quantity, values(0, q)));
    if (!estimate.fixed && variance.size() > 0) estimate.se = std::sqrt(variance(q, q));
  }
  if (with_covariance && variance.size() > 0)
    fit.covariance = flattened(submatrix(variance, listed));
}

void list_resampled(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                    const Resampled& resampled, double level, bool with_covariance, Fit& fit) {
  const Matrix& draws = resampled.draws;
  if (draws.size() == 0) return list_estimates(problem, maximum, {}, false, fit);
  // What has no error by the delta method, as at a boundary, has none by resampling either.
  const Index size = maximum.point.natural.size();
  const Matrix gaps = reported_variance(problem, maximum.point.natural, {Matrix::Zero(size, size)},
                                        verdict.without_errors);
  list_estimates(problem, maximum, covariance_of_draws(draws) + gaps, with_covariance, fit);
  auto estimate = fit.parameters.begin();
  for (const int q : listed_quantities(problem, {})) {
    if (!estimate->fixed && draws.col(q).allFinite())
      set_percentiles(flattened(draws.col(q)), level, *estimate);
    ++estimate;
  }
}

}  // namespace covlab
