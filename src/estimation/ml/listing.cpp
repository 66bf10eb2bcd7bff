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

ParameterErrors errors_at(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                          const SamplingVariance& variance, Errors errors) {
  ParameterErrors known{variance.natural, verdict.status == Status::boundary, &problem.sample,
                        errors == Errors::cluster};
  if (variance.natural.size() > 0)
    withhold_errors(joined(verdict.without_errors, variance.without_errors), known.variance);
  known.influence = [&] {
    const Matrix scores =
        problem.likelihood->evaluate(maximum.point.natural, Want::scores, maximum.rule).scores;
    return product(product(scores, verdict.basis), verdict.basis.transpose());
  };
  return known;
}

Reported reported_at(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                     const SamplingVariance& variance, Errors errors) {
  return delta_method(problem.estimands, maximum.point.natural,
                      errors_at(problem, maximum, verdict, variance, errors));
}

void add_design_covariances(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                            bool pairwise, Fit& fit) {
  const Errors robust = has_design(problem.sample) ? Errors::cluster : Errors::sandwich;
  for (const auto& [name, errors] :
       {std::pair("hessian", Errors::hessian), std::pair("design", robust)}) {
    MaximumLikelihood options;
    options.errors = errors;
    options.likelihood.pairwise = pairwise;
    const SamplingVariance own =
        sampling_variance(problem, maximum.point, maximum.rule, verdict.basis, options);
    const Matrix variance = reported_at(problem, maximum, verdict, own, errors).variance;
    fit.covariances[name] = flattened(submatrix(variance, listed_quantities(problem, {})));
  }
}

Names list_estimates(const Problem& problem, const Maximum& maximum, const Reported& reported,
                     bool with_covariance, Fit& fit) {
  const Names released = problem.parameters.names_at(maximum.released);
  if (!released.empty()) fit.notes["released"] = join(released, "; ");
  const Matrix& variance = reported.variance;
  const std::vector<Parameter> quantities = problem.estimands.quantities();
  const std::vector<int> listed = listed_quantities(problem, released);
  for (const int q : listed) {
    Parameter quantity = quantities[q];
    if (contains(released, quantity.name)) quantity.fixed.reset();
    Estimate& estimate =
        fit.parameters.emplace_back(estimate_of(quantity, reported.quantities.values[q]));
    if (!estimate.fixed && variance.size() > 0) estimate.se = std::sqrt(variance(q, q));
  }
  if (with_covariance && variance.size() > 0)
    fit.covariance = flattened(submatrix(variance, listed));
  return remarks_on(listed, problem.estimands, reported.quantities, fit);
}

}  // namespace covlab
