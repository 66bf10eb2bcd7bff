#include "estimation/estimators.hpp"

namespace covlab {

BuiltInEstimator ml_estimator(), pairwise_estimator(), gibbs_estimator(), misc_estimator(),
    two_step_estimator(), two_stage_estimator(), ols_estimator(), pretest_estimator(),
    gmm_estimator(), mcmc_estimator();

const std::vector<BuiltInEstimator>& built_in_estimators() {
  static const std::vector all{ml_estimator(),   pairwise_estimator(), gibbs_estimator(),
                               misc_estimator(), two_step_estimator(), two_stage_estimator(),
                               ols_estimator(),  pretest_estimator(),  gmm_estimator(),
                               mcmc_estimator()};
  return all;
}

void record_level(Method& method) {
  if (method.inference.level != usual_level)
    method.settings["level"] = exact_text(method.inference.level);
}

Names estimators_for(const Model& model) {
  Names names;
  for (const Offer offer : model.offers()) {
    for (const BuiltInEstimator& estimator : built_in_estimators()) {
      if (estimator.needs == offer) names.push_back(estimator.name);
    }
  }
  return names;
}

}  // namespace covlab
