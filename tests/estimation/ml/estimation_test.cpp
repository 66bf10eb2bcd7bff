#include <numbers>

#include "normal/scalar.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

const std::string regression = R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])";
const std::string regression_truth = R"j("y:const": 50000, "y:x1": 3000, "sd(y)": 20000)j";

TEST(StandardErrors, OnFewerPointsTheyKeepTheCurvatureOfAllThePoints) {
  Names outcomes;
  Names truth;
  for (int k = 0; k < 7; ++k) {
    outcomes.push_back(fmt::format(R"({{"name": "y{}", "type": "binary", "on": ["x1"]}})", k));
    truth.push_back(fmt::format(R"("y{0}:const": 0.2, "y{0}:x1": 0.5)", k));
    for (int j = 0; j < k; ++j) truth.push_back(fmt::format(R"j("corr(y{},y{})": 0.4)j", j, k));
  }
  const Example example(fmt::format(R"("outcomes": [{}])", join(outcomes)), join(truth), 500);
  const Fit fit = example.fit();
  ASSERT_EQ(fit.status, Status::converged) << fit.message;
  const Problem problem = example.bind();
  const Index size = std::ssize(fit.parameters);
  const Matrix covariance = to_vector(fit.covariance).reshaped(size, size);
  std::vector<int> at;
  Vector natural = problem.start;
  for (const Estimate& parameter : fit.parameters) {
    at.push_back(problem.parameters.position(parameter.name));
    natural[at.back()] = parameter.estimate;
  }
  const Rule rule = problem.likelihood->evaluate(natural, Want::values, {}).rule;
  // Along a column of the covariance, the gradient of that parameter falls at the rate 1.
  for (const char* name : {"y0:x1", "corr(y2,y5)"}) {
    const int p = problem.parameters.position(name);
    Vector step = Vector::Zero(natural.size());
    step(at) = 1e-3 * covariance.col(index_of(at, p));
    const auto slope = [&](const Vector& there) {
      return problem.likelihood->evaluate(there, Want::gradient, rule).gradient[p];
    };
    EXPECT_NEAR((slope(natural - step) - slope(natural + step)) / 2e-3, 1, 0.01) << name;
  }
}

TEST(StandardErrors, ARegressionHasItsClosedForms) {
  Table data = Example(regression, regression_truth, 300).data;
  Column id{"id", {}};
  for (int row = 0; row < 300; ++row) id.values.push_back(row % 20);
  data.set(id);
  Matrix x(300, 2);
  x << Vector::Ones(300), to_vector(data.numbers("x1"));
  const Vector y = to_vector(data.numbers("y"));
  const Matrix bread = whiten(product(x.transpose(), x)).inverse();
  const Vector slopes = product(bread, product(x.transpose(), y));
  const Vector residuals = y - product(x, slopes);
  const double variance = residuals.squaredNorm() / 300;
  Matrix scores(300, 3);
  scores << residuals.asDiagonal() * x / variance,
      (residuals.array().square() / variance - 1) / std::sqrt(variance);
  Matrix sums = Matrix::Zero(20, 2);
  for (int row = 0; row < 300; ++row) sums.row(row % 20) += residuals[row] * x.row(row);
  const std::map<std::string, double> expected{
      {"hessian", variance * bread(1, 1)},
      {"opg", whiten(product(scores.transpose(), scores)).inverse()(1, 1)},
      {"sandwich", congruent(outer_product(x, residuals.cwiseAbs2()), bread)(1, 1)},
      {"cluster", congruent(product(sums.transpose(), sums), bread)(1, 1) * 20 / 19}};
  for (const auto& [kind, slope_variance] : expected) {
    const Fit fit =
        fit_to(data, regression + R"(, "data": {"person": "id"})", R"("se": ")" + kind + '"');
    EXPECT_NEAR(estimate_of(fit, "y:x1").estimate, slopes[1], 1e-3);
    EXPECT_NEAR(estimate_of(fit, "y:x1").se / std::sqrt(slope_variance), 1, 1e-5) << kind;
    EXPECT_NEAR(fit.log_likelihood, -150 * (1 + std::log(2 * std::numbers::pi * variance)), 1e-7);
    EXPECT_NEAR(fit.statistics.at("bic"), 3 * std::log(20) - 2 * fit.log_likelihood, 1e-9);
  }
  EXPECT_NEAR(estimate_of(fit_to(data, regression), "sd(y)").se / std::sqrt(variance / 600), 1,
              1e-5);
}

TEST(Sample, WeightsCountAsRepeatedRowsAndWhereSelects) {
  const Case& selection = probit_case("selection");
  const Table data = with(Example(selection.model, selection.truth, 500).data, "w", "1 + 2*d");
  std::vector<std::size_t> repeated;
  for (std::size_t row = 0; row < data.rows(); ++row) {
    if (data.numbers("av")[row] == 1)
      repeated.insert(repeated.end(), static_cast<std::size_t>(data.numbers("w")[row]), row);
  }
  for (const char* method :
       {R"("se": "opg")", R"("se": "sandwich")", R"("estimator": "pairwise")"}) {
    const Fit weighted =
        fit_to(data, selection.model + R"(, "data": {"weight": "w", "where": "av == 1"})", method);
    const Fit expanded = fit_to(data.select(repeated), selection.model, method);
    EXPECT_EQ(weighted.observations, repeated.size());
    EXPECT_NEAR(weighted.log_likelihood, expanded.log_likelihood, 1e-7);
    EXPECT_NEAR(estimate_of(weighted, "corr(s,f)").se, estimate_of(expanded, "corr(s,f)").se, 1e-5);
    EXPECT_THAT(weighted.notes.at("left_out"), HasSubstr("rows not selected by \"where\""));
  }
}

TEST(Sample, ARowIsDroppedOnlyForWhatItNeeds) {
  const Fit fit =
      fit_to(parse_table("s,y,x\n0,,\n0,0,\n1,2,1\n1,3,\n,,2\n1,1,2\n1,5,4\n1,2,3\n", "d"),
             R"("correlated": "none", "outcomes": [{"name": "s", "type": "binary", "on": []},
                            {"name": "y", "type": "continuous", "on": ["x"], "observed_if": "s"}])");
  EXPECT_EQ(fit.notes.at("left_out"), "y alone in 1 row missing x; 1 row with no outcome observed");
  EXPECT_NEAR(estimate_of(fit, "s:const").estimate, normal::quantile(5.0 / 7), 1e-4);
  EXPECT_NEAR(estimate_of(fit, "y:x").estimate, 1, 1e-4);
}

TEST(Sample, WhatALeftOutOutcomeExplainsIsLeftOutWithIt) {
  const Example one(
      R"("outcomes": [{"name": "s", "type": "binary", "on": []},
      {"name": "y", "type": "continuous", "on": ["x1"], "observed_if": "s"},
      {"name": "t", "type": "binary", "on": ["y"]}], "correlated": [["y", "t"]])",
      R"j("s:const": 0, "y:const": 0, "y:x1": 1, "sd(y)": 1, "t:const": 0, "t:y": 0.5, "corr(y,t)": 0.3)j",
      300);
  const Fit fit = one.fit(with(one.data, "x1", "x1*av/av"));
  EXPECT_EQ(fit.observations, 300);
  EXPECT_THAT(
      fit.notes.at("left_out"),
      ::testing::MatchesRegex("y alone in ([0-9]+) rows missing x1; t alone in .* missing y"));
  EXPECT_NEAR(estimate_of(fit, "s:const").estimate,
              normal::quantile(to_vector(one.data.numbers("s")).mean()), 1e-4);
}

TEST(Fit, TheConstantsOnlyModelReproducesTheShares) {
  const Example one(probit_case("two_nominal").model, probit_case("two_nominal").truth, 800);
  double expected = 0;
  for (const char* name : {"p", "q"}) {
    std::map<std::string, double> counts;
    for (std::size_t row = 0; row < 800; ++row) ++counts[one.data.column(name).text(row)];
    const double seen = 800 - counts[""];
    for (const auto& [level, count] : counts)
      expected += level.empty() ? 0 : count * std::log(count / seen);
  }
  EXPECT_NEAR(one.fit().statistics.at("constants_only_log_likelihood"), expected, 1e-6);
}

TEST(Fit, EveryParameterizationOptimiserAndIntegralFindsTheSameMaximum) {
  const Case& selection = probit_case("selection");
  const Example one(selection.model, selection.truth, 800);
  const Fit usual = one.fit();
  for (const std::string method :
       {R"("parameterization": "spherical", "lambda": 0.8)", R"("parameterization": "radial")",
        R"("parameterization": "partial")", R"("parameterization": "unit_cholesky")",
        R"("optimizer": "bfgs")", R"("starts": 3)", R"("integration": "ghk")"}) {
    const Fit fit = fit_to(one.data, selection.model, method);
    const bool simulated = method.find("ghk") != std::string::npos;
    EXPECT_EQ(fit.status, Status::converged) << method << fit.message;
    EXPECT_EQ(fit.notes.at("integration"), simulated ? "ghk" : "quadrature");
    EXPECT_NEAR(fit.log_likelihood, usual.log_likelihood,
                simulated ? 4 * fit.statistics.at("integration_error") : 1e-7)
        << method;
    EXPECT_LT(fit.statistics.at("integration_error"), simulated ? 0.02 : 1e-6);
    EXPECT_NEAR(estimate_of(fit, "corr(s,f)").se / estimate_of(usual, "corr(s,f)").se, 1, 1e-3)
        << method;
  }
}

TEST(Fit, TwentyDimensionsAreIntegratedByGhk) {
  Names outcomes;
  for (int k = 0; k < 20; ++k) {
    outcomes.push_back(
        fmt::format(R"({{"name": "y{}", "type": "binary", "mean": "b*x1 + l*z"}})", k));
  }
  const Fit fit = Example(R"("parameters": ["b", "l"], "latent": [{"name": "z"}], "outcomes": [)" +
                              join(outcomes) + "]",
                          R"("b": 0.5, "l": 0.8)", 300, R"("points": 128)")
                      .fit();
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_EQ(fit.notes.at("integration"), "ghk");
  expect_recovers(estimate_of(fit, "l"), 0.8, 0.06);
}

TEST(Status, StoppingEarlyIsNotConvergence) {
  const Case& mixed = probit_case("mixed");
  for (const char* method :
       {R"("max_iterations": 2)", R"("optimizer": "bfgs", "tolerances": {"gradient": 0.01})"}) {
    const Fit fit = Example(mixed.model, mixed.truth, 500, method).fit();
    EXPECT_EQ(fit.status, Status::not_converged);
    EXPECT_THAT(fit.message, HasSubstr("stopped after"));
  }
}

TEST(Status, AMaximumAtASingularMatrixIsABoundary) {
  const std::string model =
      R"("outcomes": [{"name": "a", "type": "binary", "on": []}, {"name": "b", "type": "binary", "on": []}], "data": {"weight": "n"})";
  // An empty cell puts the tetrachoric correlation at 1, where the fit is saturated.
  const Fit fit = fit_to(parse_table("a,b,n\n0,0,40\n1,0,10\n1,1,50\n", "d"), model);
  EXPECT_EQ(fit.status, Status::boundary) << fit.message;
  EXPECT_NEAR(fit.log_likelihood, 40 * std::log(0.4) + 10 * std::log(0.1) + 50 * std::log(0.5),
              1e-6);
  EXPECT_TRUE(std::isnan(estimate_of(fit, "corr(a,b)").se));
}

TEST(Status, APoissonCountPutsTheDispersionAtItsLimit) {
  const Fit fit = fit_to(parse_table("n\n1\n2\n2\n3\n2\n1\n3\n", "d"),
                         R"("outcomes": [{"name": "n", "type": "count", "on": []}])");
  EXPECT_EQ(fit.status, Status::boundary) << fit.message;
  EXPECT_THAT(fit.message, HasSubstr("dispersion(n)"));
  EXPECT_NEAR(estimate_of(fit, "n:const").se, std::sqrt(1.0 / 14), 1e-4);
}

TEST(Status, PerfectPredictionIsNamedAndHasNoStandardError) {
  const Case& selection = probit_case("selection");
  const Table data = Example(selection.model, selection.truth, 600).data;
  const std::string model =
      R"("outcomes": [{"name": "t", "type": "binary", "on": ["x3", "tell"]}, {"name": "u", "type": "ordinal", "on": ["x4"]}])";
  // A dummy that implies success, its complement, and a variable that separates the whole sample.
  for (const char* formula : {"t*d", "1 - t*d", "(2*t - 1)*exp(x2)"}) {
    const Fit fit = fit_to(with(data, "tell", formula), model);
    EXPECT_EQ(fit.status, Status::not_converged) << formula;
    EXPECT_THAT(fit.message, ::testing::ContainsRegex("perfect prediction[^;]*t:tell")) << formula;
    EXPECT_TRUE(std::isnan(estimate_of(fit, "t:tell").se)) << formula;
  }
}

TEST(Status, ASingularInformationMatrixIsNamed) {
  // One threshold cannot tell the scale from the coefficients.
  const Fit fit =
      Example(R"("outcomes": [{"name": "k", "type": "grouped", "on": ["x1"], "thresholds": [0]}])",
              R"j("k:const": 0.3, "k:x1": 1, "sd(k)": 1)j", 400)
          .fit();
  EXPECT_EQ(fit.status, Status::not_converged);
  EXPECT_THAT(fit.message, HasSubstr("singular: the data do not identify k:const, k:x1, sd(k)"));
  EXPECT_TRUE(std::isnan(estimate_of(fit, "k:x1").se));
}

TEST(Status, AStartWithNoValueIsAFailureWithARemedy) {
  const Table data = Example(regression, regression_truth, 50).data;
  const std::string model =
      R"j("parameters": ["a"], "outcomes": [{"name": "x1", "type": "continuous", "mean": "log(a)"}])j";
  const Fit fit = fit_to(data, model + R"(, "start": {"a": -2})");
  EXPECT_EQ(fit.status, Status::failed);
  EXPECT_THAT(fit.message, HasSubstr("\"start\""));
  EXPECT_EQ(fit_to(data, model).status, Status::converged);
}

TEST(Status, AFarStartAndAFarOutlierStillConverge) {
  const Table data = Example(regression, regression_truth, 300).data;
  const Fit far =
      fit_to(data, regression + R"j(, "start": {"y:const": 0, "y:x1": 0, "sd(y)": 1})j");
  EXPECT_EQ(far.status, Status::converged) << far.message;
  EXPECT_NEAR(far.log_likelihood, fit_to(data, regression).log_likelihood, 1e-6);

  const Case& selection = probit_case("selection");
  Table outlying = Example(selection.model, selection.truth, 8000).data;
  Column x3 = outlying.column("x3");
  x3.values[index_of(outlying.numbers("t"), 0)] = 40;
  outlying.set(x3);
  const Fit fit = fit_to(outlying, selection.model);
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
}

TEST(Starts, DisagreeingStartsAreReportedAndTheBestIsKept) {
  // The mean b³ - 3b has a local maximum of 2 at b = -1, and reaches 5 only near b = 2.28.
  const Table data = with(Example(regression, regression_truth, 200).data, "y", "5 + 8*x1");
  const std::string model =
      R"("parameters": ["b"], "outcomes": [{"name": "y", "type": "continuous", "mean": "b^3 - 3*b"}], "start": {"b": 0.2})";
  const Fit several = fit_to(data, model, R"("starts": 12)");
  EXPECT_THAT(several.message, HasSubstr("the starts disagree"));
  EXPECT_GT(estimate_of(several, "b").estimate, 2);
  EXPECT_GT(several.log_likelihood, fit_to(data, model).log_likelihood + 1);
}

}  // namespace
}  // namespace covlab::testing
