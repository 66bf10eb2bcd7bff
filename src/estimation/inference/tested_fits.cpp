#include "estimation/inference/tested_fits.hpp"

#include "estimation/inference/score_test.hpp"
#include "estimation/inference/simulated_null.hpp"
#include "estimation/inference/wald_test.hpp"
#include "estimation/ml/null_labels.hpp"

namespace covlab {
namespace {

/// What a study has no use for once the tests are made.
void drop_evidence(const Method& method, Fit& fit) {
  fit.covariance.clear();
  if (!method.inference.predicts) fit.levels.clear();
  fit.covariances.clear();
  if (!method.model) return;  // a rival's notes and statistics are its own

  for (const char* name : {"sample", "observed"}) fit.notes.erase(name);
  fit.statistics.erase("design_df");
}

}  // namespace

const Fit& Fits::fit_of(const Method& method, bool detailed) {
  if (!made_.contains(method.name)) {
    Random random = stream_(method);
    FitContext context = context_ ? context_(method) : FitContext();
    context.detailed = detailed;
    made_[method.name] = run_method(method, data_, random, context);
  }
  return made_.at(method.name);
}

HypothesisTest Fits::test_of(const Hypothesis& hypothesis, const Method& method, Fit& fit) {
  if (hypothesis.resample) {
    Random random(fmt::format("{}/{}", stream_(method)(), hypothesis.name));
    const auto [test, failed] =
        simulated_test(hypothesis, data_, fit_of(*hypothesis.restricted, false), random,
                       context_ ? context_(method) : FitContext());
    fit.statistics["failed_resamples(" + hypothesis.name + ")"] = failed;
    return test;
  }
  if (hypothesis.kind == Hypothesis::Kind::wald) return WaldTest(hypothesis.restrictions).of(fit);
  const Method& restricted = *hypothesis.restricted;
  TestedFit narrow{fit_of(restricted, false), restricted.name, restricted.model};
  const TestedFit wide{fit, method.name, method.model};
  if (method.model && restricted.likelihood) {
    narrow.fit = with_labels_of({*method.model, fit}, {*restricted.model, narrow.fit},
                                *restricted.likelihood, data_);
  }
  if (hypothesis.kind == Hypothesis::Kind::score) return score_test(method, data_, narrow, wide);
  const auto [statistic, distribution, cautions] = likelihood_ratio_test(narrow, wide);
  Names remarks = joined({"likelihood ratio"}, cautions);
  if (!distribution.description().empty()) remarks.push_back(distribution.description());
  return {"", distribution.p_value(statistic), statistic, distribution.degrees_of_freedom,
          join(remarks, "; ")};
}

Fit Fits::tested(const Method& method, bool detailed) {
  Fit fit = fit_of(method, detailed);
  for (const Hypothesis& hypothesis : method.tests) {
    if (fit.status == Status::failed) break;
    // A rival that makes a test of that name itself knows best how.
    if (!method.model && contains(names_of(fit.tests), hypothesis.name)) continue;
    HypothesisTest test;
    try {
      test = test_of(hypothesis, method, fit);
      if (!detailed) test.message.clear();
    } catch (const InputError& error) {
      test.message = error.what();
    }
    test.name = hypothesis.name;
    std::erase_if(fit.tests, [&](const HypothesisTest& own) { return own.name == test.name; });
    fit.tests.push_back(std::move(test));
  }
  if (detailed && method.inference.level != usual_level)
    fit.statistics["level"] = method.inference.level;
  if (!detailed) drop_evidence(method, fit);
  return fit;
}

}  // namespace covlab
