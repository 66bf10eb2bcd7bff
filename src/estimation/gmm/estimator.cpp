// The estimator `gmm`: its keys.
#include "estimation/estimators.hpp"
#include "estimation/gmm/options.hpp"
#include "models/moments.hpp"

namespace covlab {
namespace {

void read_gmm(const json::Section& section, Method& method) {
  const int weighting =
      section.choice("weighting", {"one_step", "two_step", "iterated", "continuous"}, 1);
  const int errors = section.choice("se", {"sandwich", "none", "windmeijer"}, 0);
  const gmm::Options options{static_cast<gmm::Weighting>(weighting), errors != 1, method.inference,
                             errors == 2};
  if (options.has_windmeijer_errors && options.weighting != gmm::Weighting::two_step)
    section.at("se").mismatch(
        R"("sandwich" or "none"; Windmeijer's errors are those of "two_step")");
  method.description = fmt::format(
      "{} GMM, {} standard errors",
      std::array{"One-step", "Two-step", "Iterated", "Continuously updated"}.at(weighting),
      std::array{"sandwich", "no", "Windmeijer's"}.at(errors));
  set_solver(method, [model = method.model, options](const Table& data, Random&,
                                                     const FitContext& context) {
    return fit_by_moments(*model, data, options, context.detailed);
  });
  method.estimated = [model = method.model](const Table& data) {
    const Moments moments = model->moments(data);
    gmm::require_enough(moments);
    return free_names(moments.problem.estimands.quantities());
  };
  method.unidentified = [model = method.model, options](const Table& data) {
    const Fit fit = fit_by_moments(*model, data, options, false).fit;
    if (!is_optimum(fit)) throw InputError(fit.message);
    return Names();
  };
  method.uses_moments = true;
}

}  // namespace

BuiltInEstimator gmm_estimator() {
  return {.name = "gmm",
          .needs = Offer::moments,
          .keys = {"weighting", "se"},
          .read = read_gmm,
          .hint = R"(It needs a custom model with "moments".)"};
}

}  // namespace covlab
