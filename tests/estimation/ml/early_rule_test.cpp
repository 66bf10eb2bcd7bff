// The early rule speeds a large sample's search, and leaves no trace in its result.
#include <gtest/gtest.h>

#include "estimation/ml/search/multistart.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

/// Three binary outcomes with nine parameters. The last is seen only where the first is 1.
Example selected(int rows) {
  return {R"("outcomes": [{"name": "a", "type": "binary", "on": ["x1"]},
              {"name": "b", "type": "binary", "on": ["x2"]},
              {"name": "c", "type": "binary", "on": ["x3"], "observed_if": "a == 1"}])",
          R"j("a:const": 0.3, "a:x1": 0.8, "b:const": 0, "b:x2": 0.5, "c:const": -0.2,
              "c:x3": 0.6, "corr(a,b)": 0.3, "corr(a,c)": 0.5, "corr(b,c)": 0.4)j",
          rows};
}

Maximum from_one_start(const Problem& problem) {
  Counts counts;
  Random unused("no random starts");
  const MaximumLikelihood options{
      .likelihood = {}, .optimizer = {}, .errors = Errors::opg, .starts = 1};
  return find_maximum(problem, options, unused, counts).best;
}

TEST(EarlyRule, IsForLargeSamplesOnly) {
  for (const int rows : {200, 300}) {
    const Problem problem = selected(rows).bind();
    Counts counts;
    EXPECT_EQ(LogLikelihood(*problem.likelihood, problem.sample, counts).suits_early_rule(9),
              rows == 300);
  }
}

TEST(EarlyRule, TheVerdictHoldsByTheFinestRule) {
  for (const int rows : {400, 1000, 4000}) {
    const Problem problem = selected(rows).bind();
    const Maximum maximum = from_one_start(problem);
    ASSERT_EQ(maximum.stop, Stop::converged) << rows;
    const Vector& natural = maximum.point.natural;
    const Evaluation finest =
        problem.likelihood->evaluate(natural, Want::gradient, {Effort::check});
    EXPECT_NEAR(maximum.point.value, finest.value, 1e-6) << rows;
    const Matrix jacobian = problem.domain.image(problem.domain.theta(natural)).jacobian;
    const Matrix curvature = -problem.likelihood->hessian(natural, {Effort::check}).value();
    const Matrix basis = jacobian * whiten(congruent(curvature, jacobian)).factor;
    EXPECT_LT((basis.transpose() * finest.gradient).squaredNorm(), 1e-8) << rows;
  }
}

}  // namespace
}  // namespace covlab::testing
