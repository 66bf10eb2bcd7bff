// The estimators `ols`, `2sls` and `two_step`: their keys.
#include "estimation/estimators.hpp"

#include "estimation/least_squares/fits.hpp"

namespace covlab {
namespace {

using json::Section;
using regression::Variance;

constexpr std::string_view for_other_models =
    R"(Least squares needs a continuous outcome of the family probit. For a linear probability model, give the method )"
    R"("model": {"outcomes": {"NAME": {"type": "continuous"}}}.)";

using Fitter = Fit (*)(const Regressions&, const regression::Options&, Random&, bool detailed);

regression::Options read_options(const Section& section, const std::string& usual, Method& method) {
  const Structure model = method.model->structure();
  const Names kinds{usual, "sandwich", "cluster", "none"};
  const int kind = section.choice("se", kinds, model.has_sampling_weights ? 1 : 0);
  if (kind == 0 && model.has_sampling_weights)
    section.at("se").mismatch(R"(valid with sampling weights; use "sandwich" or "cluster")");
  if (kinds[kind] == "cluster" && model.person.empty())
    section.at("se").mismatch(R"(possible without a "person" in model.data)");
  method.description +=
      fmt::format(", {} standard errors", kinds[kind] == "none" ? "no" : kinds[kind]);
  return {static_cast<Variance>(kind), method.inference};
}

void complete(const Section& section, const std::string& usual, Fitter fitter,
              void (*require)(const Regressions&), Method& method) {
  const regression::Options options = read_options(section, usual, method);
  method.fit = [model = method.model, options, fitter](const Table& data, Random& random,
                                                       const FitContext& context) {
    return fitter(model->regressions(data), options, random, context.detailed);
  };
  method.estimated = [model = method.model, options, fitter, require](const Table& data) {
    const Regressions regressions = model->regressions(data);
    require(regressions);
    Random random("an example");
    try {
      Fit fit = fitter(regressions, options, random, false);
      std::erase_if(fit.parameters, [](const Estimate& one) { return one.fixed; });
      return names_of(fit.parameters);
    } catch (const std::runtime_error&) {
      return free_names(regressions.whole.estimands.quantities());  // other data may do
    }
  };
  method.unidentified = [fit = method.fit](const Table& data) {
    Random random("an example");
    (void)fit(data, random, {});
    return Names();
  };
}

template <bool instruments>
void read_least_squares(const Section& section, Method& method) {
  method.description = instruments ? "Two-stage least squares" : "Ordinary least squares";
  complete(
      section, "classical",
      [](const Regressions& model, const regression::Options& options, Random&, bool detailed) {
        return regression::fit_by_least_squares(model, options, instruments, detailed);
      },
      [](const Regressions&) {}, method);
}

void read_two_step(const Section& section, Method& method) {
  method.description = "Two steps, with a control function";
  complete(section, "corrected", regression::fit_by_two_steps, regression::require_two_steps,
           method);
}

}  // namespace

BuiltInEstimator two_step_estimator() {
  return {.name = "two_step",
          .needs = Offer::regressions,
          .keys = {"se"},
          .read = read_two_step,
          .hint = for_other_models};
}

BuiltInEstimator two_stage_estimator() {
  return {.name = "2sls",
          .needs = Offer::regressions,
          .keys = {"se"},
          .read = read_least_squares<true>,
          .hint = for_other_models};
}

BuiltInEstimator ols_estimator() {
  return {.name = "ols",
          .needs = Offer::regressions,
          .keys = {"se"},
          .read = read_least_squares<false>,
          .hint = for_other_models};
}

}  // namespace covlab
