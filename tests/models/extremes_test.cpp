// Likelihoods where a plain computation loses its digits or its speed.
#include <gmock/gmock.h>

#include "linalg/inequalities.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

TEST(Counts, InTheMillionsHaveTheirProbabilitiesAndDerivatives) {
  for (const double log_mean : {6.0, 11.0, 15.0}) {
    const Example alone(R"("outcomes": [{"name": "n", "type": "count", "on": []}])",
                        fmt::format(R"j("n:const": {}, "dispersion(n)": 1.5)j", log_mean), 50);
    const Problem problem = alone.bind();
    const long double p = 1.5 / (1.5 + std::exp(log_mean));
    long double expected = 0;
    for (const long double k : alone.data.numbers("n"))
      expected += std::lgamma(k + 1.5) - std::lgamma(1.5L) - std::lgamma(k + 1) +
                  1.5 * std::log(p) + k * std::log1p(-p);
    EXPECT_NEAR(problem.likelihood->evaluate(alone.true_values(problem), Want::values, {}).value,
                static_cast<double>(expected), 1e-7);
  }
  for (const char* method : {"", R"("estimator": "pairwise")"}) {
    const Example joint(
        R"("outcomes": [{"name": "n", "type": "count", "on": ["x1"]},
        {"name": "s", "type": "binary", "on": []}, {"name": "t", "type": "binary", "on": []}])",
        R"j("n:const": 7, "n:x1": 2, "dispersion(n)": 2, "s:const": 0, "t:const": 0.3, "corr(n,s)": 0.6,
            "corr(n,t)": -0.3, "corr(s,t)": 0.1)j",
        400, method);
    const Problem problem = joint.bind();
    expect_scores(problem, joint.true_values(problem));
    const Fit fit = joint.fit();
    EXPECT_EQ(fit.status, Status::converged) << fit.message;
    expect_recovers(estimate_of(fit, "corr(n,s)"), 0.6, 0.06);
  }
}

TEST(Counts, LargeOnesWithLessThanPoissonSpreadEndAtThatBoundary) {
  const Fit fit = fit_to(parse_table("n\n50100\n49800\n50250\n49950\n49700\n50150\n50050\n", "d"),
                         R"("outcomes": [{"name": "n", "type": "count", "on": []}])");
  EXPECT_EQ(fit.status, Status::boundary) << fit.message;
  EXPECT_NEAR(estimate_of(fit, "n:const").se * std::sqrt(350000), 1, 1e-3);
}

TEST(Continuous, ManyOutcomesHaveAnExactHessian) {
  Names outcomes;
  Names truth{R"("b": 0.5)", R"("l": 0.7)"};
  for (int k = 0; k < 14; ++k) {
    outcomes.push_back(
        fmt::format(R"({{"name": "y{}", "type": "continuous", "mean": "b*x{} + {}*z"{}}})", k,
                    1 + k % 4, k % 2 == 0 ? "l" : "0.5", k == 3 ? R"(, "observed_if": "av")" : ""));
    truth.push_back(fmt::format(R"j("sd(y{})": {})j", k, 1 + 0.1 * k));
  }
  const Example example(
      R"("parameters": ["b", "l"], "latent": [{"name": "z"}], "correlated": [["y0", "y1"], ["y1", "y3"]],
                           "outcomes": [)" +
          join(outcomes) + "]",
      join(truth) + R"j(, "corr(y0,y1)": 0.4, "corr(y1,y3)": -0.3)j", 60);
  const Problem problem = example.bind();
  ASSERT_TRUE(problem.likelihood->has_hessian());
  expect_hessian(problem, example.true_values(problem));
}

TEST(IndependentOutcomes, AreIntegratedApart) {
  Names outcomes;
  Names truth;
  for (int k = 0; k < 14; ++k) {
    outcomes.push_back(fmt::format(R"({{"name": "y{}", "type": "binary", "on": ["x1"]}})", k));
    truth.push_back(fmt::format(R"("y{0}:const": 0.1, "y{0}:x1": 0.5)", k));
  }
  const Example all(R"("correlated": [["y0", "y1"]], "outcomes": [)" + join(outcomes) + "]",
                    join(truth) + R"j(, "corr(y0,y1)": 0.5)j", 200);
  double sum = fit_to(all.data, fmt::format(R"("outcomes": [{}, {}])", outcomes[0], outcomes[1]))
                   .log_likelihood;
  for (int k = 2; k < 14; ++k)
    sum += fit_to(all.data, R"("outcomes": [)" + outcomes[k] + "]").log_likelihood;
  const Fit fit = all.fit();
  EXPECT_NEAR(fit.log_likelihood, sum, 1e-6);
  EXPECT_EQ(fit.notes.at("integration"), "quadrature");
}

TEST(Heteroscedastic, AVanishingScaleLeavesTheOtherErrorAlone) {
  const std::string model =
      R"("heteroscedastic": true, "parameters": ["b"], "outcomes": [{"name": "m", "type": "nominal",
      "alternatives": [{"name": 1, "utility": 0}, {"name": 2, "utility": "b*x1"}]}])";
  const Example example(model, R"j("b": 1, "scale(2)": 1e-7)j", 40, "", "logit");
  const Table predicted = example.predict_at_truth({});
  for (std::size_t row = 0; row < 40; ++row) {
    EXPECT_NEAR(predicted.numbers("P(m=1)")[row],
                1 - std::exp(-std::exp(-example.data.numbers("x1")[row])), 1e-6);
  }
  const Example small(model, R"j("b": 1, "scale(2)": 0.05)j", 40, "", "logit");
  expect_scores(small.bind(), small.true_values(small.bind()));
}

TEST(Inequalities, InAPlaneADirectionExistsExactlyWhenTheRowsLeaveHalfOfItEmpty) {
  Random random("half planes");
  int found = 0;
  for (int trial = 0; trial < 500; ++trial) {
    std::vector<double> angles(2 + trial % 6);
    for (double& angle : angles) angle = 2 * std::numbers::pi * random.uniform();
    Matrix rows(angles.size(), 2);
    for (Index k = 0; k < rows.rows(); ++k) rows.row(k) << std::cos(angles[k]), std::sin(angles[k]);
    std::sort(angles.begin(), angles.end());
    double gap = angles.front() + 2 * std::numbers::pi - angles.back();
    for (std::size_t k = 1; k < angles.size(); ++k) gap = std::max(gap, angles[k] - angles[k - 1]);
    const std::optional<Vector> direction = direction_raising(rows);
    ASSERT_EQ(direction.has_value(), gap > std::numbers::pi) << trial;
    if (!direction) continue;
    EXPECT_GT(product(rows, *direction).minCoeff(), -1e-9);
    ++found;
  }
  EXPECT_NEAR(found, 250, 50);
}

TEST(LargeMatrices, AgreeWithEigensOwnProducts) {
  Random random("large");
  const Matrix a = Matrix::NullaryExpr(300, 170, [&] { return random.normal(); });
  const Matrix square = product(a.transpose(), a);
  EXPECT_LT((square - a.transpose().lazyProduct(a)).norm(), 1e-9);
  const Matrix inverse = inverse_of_lower(cholesky_factor(square).value());
  EXPECT_TRUE(congruent(square, inverse.transpose()).isIdentity(1e-10));
}

}  // namespace
}  // namespace covlab::testing
