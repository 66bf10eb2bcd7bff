// Derived quantities, effects, forms of a covariance and equality constraints.
#include "normal/scalar.hpp"
#include "study/measures/measures.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

double mean_in(const Table& table, const std::string& formula, const Fit& fit = {}) {
  Values estimates;
  for (const Estimate& parameter : fit.parameters) estimates[parameter.name] = parameter.estimate;
  return mean_of(Expression::parse(formula, "test").evaluate(table, estimates)).value;
}

const std::string choice = R"j("parameters": ["a", "c", "b"], "outcomes": [
    {"name": "m", "type": "nominal", "alternatives": [{"name": "p", "utility": "b*x1"},
      {"name": "q", "utility": "a + b*x2 + 0.3*d"}, {"name": "r", "utility": "c + b*x3", "available": "av"}]}],
    "effects": [{"name": "own", "of": "m == 'q'", "by": "x2"},
                {"name": "step", "of": "m != 'p'", "by": "d", "from": 0, "to": 1},
                {"name": "row", "of": "m == 'r'", "by": "x1", "elasticity": true},
                {"name": "whole", "of": "m == 'r'", "by": "x1", "elasticity": "aggregate"}],
    "derived": {"ratio": "own/b", "index": "mean(exp(b*x1))"})j";
const std::string tastes = R"("a": 0.3, "c": -0.2, "b": 0.8)";

const std::vector<Case> cases{
    {"probit",
     choice +
         R"(, "report": ["covariance", "cholesky", "differences"], "differences_from": ["m.r"])",
     tastes + R"j(, "sd(m.r)": 1.2, "corr(m.q,m.r)": 0.4)j"},
    {"nested", choice + R"(, "nests": [{"name": "n", "alternatives": ["q", "r"]}])",
     tastes + R"j(, "lambda(n)": 0.6)j", "logit"},
    {"copula", choice, tastes + R"(, "rho": 0.4)", "copula"},
    {"mixed", choice + R"(, "random": ["b"])", tastes + R"j(, "sd(b)": 0.5)j", "mixed_logit"},
    {"system",
     R"j("parameters": ["k", "s", "g", "l", "h", "u", "v", "w"], "latent": [{"name": "f"}],
       "outcomes": [{"name": "t", "type": "binary", "mean": "k + s*x1 + l*f"},
                    {"name": "y", "type": "continuous", "mean": "g*t*x2 + h*f", "observed_if": "d"},
                    {"name": "n", "type": "count", "shifts": 1, "mean": "u*t + v*x1 + w*f"}],
       "report": ["loadings"], "effects": [{"name": "through", "of": "y", "by": "x1"},
         {"name": "count", "of": "n", "by": "x1"}, {"name": "joint", "of": "n > 1 && t == 1", "by": "x1"}])j",
     R"j("k": 0.1, "s": 0.7, "g": 1, "l": 0.6, "h": 0.5, "u": 0.4, "v": 0.3, "w": 0.4, "sd(y)": 1,
        "dispersion(n)": 5, "shift(n,0)": 0.2)j"}};

class EveryEstimand : public ::testing::TestWithParam<Case> {};

TEST_P(EveryEstimand, HasItsJacobian) {
  const Example example(GetParam().model, GetParam().truth, 25, "", GetParam().family);
  const Problem problem = example.bind();
  const Vector natural = example.true_values(problem);
  std::vector<int> free = first_integers(problem.parameters.size());
  std::erase_if(free, [&](int p) { return problem.parameters[p].fixed.has_value(); });
  expect_jacobian(
      [&](const Vector& moved) {
        Vector whole = natural;
        whole(free) = moved;
        return Vector(problem.estimands.values(whole.transpose()).transpose());
      },
      natural(free), problem.estimands.linearised(natural).slopes(Eigen::indexing::all, free), 2e-5,
      1e-3);
}

/// The same errors serve both values of a covariate, so the difference of two frequencies is sharp.
TEST_P(EveryEstimand, IsTheChangeInSimulatedOutcomes) {
  const Example example(GetParam().model, GetParam().truth, 1500, "", GetParam().family);
  const Design& design = example.config.study->designs[0];
  const Table covariates =
      example.data.select(first_integers(example.data.rows()), {"x1", "x2", "x3", "d", "av"});
  const Simulator simulator = design.model->simulator(covariates, design.truth, {});
  const Values truth = simulator.truth_in({example.data}, {});
  const auto change = [&](const std::string& of, const std::string& by, const std::string& low,
                          const std::string& high) {
    double sum = 0;
    for (int round = 0; round < 60; ++round) {
      for (const bool is_high : {false, true}) {
        Random random(std::to_string(round));
        Table moved = with(covariates, by, is_high ? high : low);
        if (GetParam().name == "system") moved = with(moved, "d", "1");
        sum += (is_high ? 1 : -1) * mean_in(simulator.draw(moved, random), of) / 60;
      }
    }
    return sum;
  };
  if (GetParam().name == "system") {
    EXPECT_NEAR(truth.at("through"), change("y", "x1", "x1 - 0.1", "x1 + 0.1") / 0.2, 0.012);
    EXPECT_NEAR(truth.at("count"), change("n", "x1", "x1 - 0.1", "x1 + 0.1") / 0.2, 0.025);
    EXPECT_NEAR(truth.at("joint"), change("n > 1 && t == 1", "x1", "x1 - 0.1", "x1 + 0.1") / 0.2,
                0.01);
    return;
  }
  EXPECT_NEAR(truth.at("own"), change("m == 'q'", "x2", "x2 - 0.1", "x2 + 0.1") / 0.2, 0.01);
  EXPECT_NEAR(truth.at("step"), change("m != 'p'", "d", "0", "1"), 0.003);
}

INSTANTIATE_TEST_SUITE_P(Estimands, EveryEstimand, ::testing::ValuesIn(cases),
                         [](const auto& one) { return one.param.name; });

TEST(Effects, HaveTheirClosedFormsInAProbit) {
  const Example example(R"j("parameters": ["k", "b", "c"], "data": {"weight": "av"},
      "outcomes": [{"name": "y", "type": "binary", "mean": "k + b*x1 + c*(x1 > 0)*x1"}],
      "effects": [{"name": "slope", "of": "y", "by": "x1"},
                  {"name": "elastic", "of": "y == 1", "by": "x1", "elasticity": true},
                  {"name": "none", "of": "y", "by": "x2"}])j",
                        R"("k": 0.2, "b": 0.5, "c": 0.4)", 400);
  const Fit fit = example.fit();
  const Table used = with(example.data, "index", "if(av, 0, log(x1 - x1 - 1)) + x1");
  const std::string mean = "(k + b*index + c*(x1 > 0)*x1)";
  const std::string slope = "phi" + mean + "*(b + c*(x1 > 0))";
  EXPECT_NEAR(estimate_of(fit, "slope").estimate, mean_in(used, slope, fit), 1e-8);
  EXPECT_NEAR(estimate_of(fit, "elastic").estimate, mean_in(used, slope + "*x1/Phi" + mean, fit),
              1e-8);
  EXPECT_EQ(estimate_of(fit, "none").estimate, 0);
  EXPECT_EQ(fit.statistics.at("free_parameters"), 3);
}

TEST(Effects, OfATreatmentSetItAndDoNotConditionOnIt) {
  const Example example(
      R"j("outcomes": [{"name": "t", "type": "binary", "on": ["x1"]},
      {"name": "y", "type": "binary", "on": ["t"]}],
      "effects": [{"name": "ate", "of": "y", "by": "t", "from": 0, "to": 1}])j",
      R"j("t:const": 0, "t:x1": 1, "y:const": -0.3, "y:t": 0.6, "corr(t,y)": 0.6)j", 800);
  const Fit fit = example.fit();
  EXPECT_NEAR(estimate_of(fit, "ate").estimate,
              mean_in(Table(1), "Phi(y:const + y:t) - Phi(y:const)", fit), 1e-12);
  expect_recovers(estimate_of(fit, "ate"), 2 * normal::cdf(0.3) - 1, 0.08);
}

TEST(Forms, AreThoseOfTheMatrix) {
  const Example example(cases[0].model, cases[0].truth, 10);
  const auto truth = [&](const std::string& name) {
    return example.true_by_key.at(parameter_key(name));
  };
  EXPECT_DOUBLE_EQ(truth("cov(m.r,m.q)"), 0.48);
  EXPECT_DOUBLE_EQ(truth("chol(m.r,m.q)"), 0.48);
  EXPECT_DOUBLE_EQ(truth("chol(m.r,m.r)"), std::sqrt(1.44 - 0.48 * 0.48));
  EXPECT_DOUBLE_EQ(truth("cov(m.p-m.r,m.p-m.r)"), 1.44);
  EXPECT_DOUBLE_EQ(truth("cov(m.p-m.r,m.q-m.r)"), 1.44 - 0.48);
  EXPECT_DOUBLE_EQ(truth("cov(m.q-m.r,m.q-m.r)"), 1 + 1.44 - 2 * 0.48);
  EXPECT_DOUBLE_EQ(Example(cases[4].model, cases[4].truth, 10).true_by_key.at("loading(y,f)"),
                   0.5 / std::sqrt(1.25));
}

const std::string three = R"j("outcomes": [{"name": "a", "type": "continuous", "on": []},
    {"name": "b", "type": "continuous", "on": []}, {"name": "c", "type": "continuous", "on": []}])j";

TEST(Equal, GivesTheClosedFormOfCompoundSymmetry) {
  const std::string tied = three + R"j(, "equal": [["sd(a)", "sd(b)"], ["sd(b)", "sd(c)"],
      ["corr(a,b)", "corr(c,a)", "corr(b,c)"], ["a:const", "b:const", "c:const"]])j";
  const Example example(tied, R"j("b:const": 1, "sd(c)": 2, "corr(a,b)": -0.4)j", 60);
  const double mean = mean_in(example.data, "(a + b + c)/3");
  const Table centred = with(example.data, "m", exact_text(mean));
  const double variance = mean_in(centred, "((a - m)^2 + (b - m)^2 + (c - m)^2)/3");
  const double covariance =
      mean_in(centred, "((a - m)*(b - m) + (a - m)*(c - m) + (b - m)*(c - m))/3");
  for (const std::string method :
       {"", R"("parameterization": "cholesky")", R"("optimizer": "bfgs")"}) {
    const Fit fit = fit_to(example.data, tied, method);
    EXPECT_EQ(fit.status, Status::converged) << fit.message;
    EXPECT_EQ(fit.statistics.at("free_parameters"), 3);
    EXPECT_NEAR(estimate_of(fit, "sd(b)").estimate, std::sqrt(variance), 1e-5);
    EXPECT_NEAR(estimate_of(fit, "corr(b,c)").estimate, covariance / variance, 1e-5);
    EXPECT_NEAR(estimate_of(fit, "c:const").se, std::sqrt((variance + 2 * covariance) / 180), 1e-5);
  }
}

TEST(Equal, TiedThresholdsAreThoseOfTheStackedOutcome) {
  const std::string apart = R"j("parameters": ["s", "k"], "outcomes": [
      {"name": "u", "type": "ordinal", "mean": "s*x1", "observed_if": "d"},
      {"name": "v", "type": "ordinal", "mean": "k + s*x1", "observed_if": "d == 0"}], "correlated": "none",
      "equal": [["cut(u,1)", "cut(v,1)"], ["cut(u,2)", "cut(v,2)"]])j";
  const Example example(apart, R"j("s": 0.7, "k": 0.3, "cut(u,1)": -0.5, "cut(u,2)": 0.6,
      "cut(v,1)": -0.5, "cut(v,2)": 0.6)j",
                        300);
  const Fit tied = example.fit();
  const Fit stacked = fit_to(with(example.data, "w", "if(d, u, v)"), R"j("parameters": ["s", "k"],
      "outcomes": [{"name": "w", "type": "ordinal", "mean": "k*(1 - d) + s*x1"}])j");
  EXPECT_NEAR(tied.log_likelihood, stacked.log_likelihood, 1e-7);
  EXPECT_NEAR(estimate_of(tied, "cut(v,2)").se, estimate_of(stacked, "cut(w,2)").se, 1e-5);
}

TEST(Equal, LinksCorrelationsOfSeparateGroupsUpToTheirBoundary) {
  const std::string pairs = R"j("outcomes": [{"name": "a", "type": "binary", "on": []},
      {"name": "b", "type": "binary", "on": []}, {"name": "c", "type": "binary", "on": []},
      {"name": "e", "type": "binary", "on": []}], "correlated": [["a", "b"], ["c", "e"]],
      "equal": [["corr(a,b)", "corr(c,e)"]])j";
  const Example example(
      pairs, R"j("a:const": 0, "b:const": 0, "c:const": 0, "e:const": 0, "corr(a,b)": 0.5)j", 500);
  expect_recovers(estimate_of(example.fit(), "corr(c,e)"), 0.5, 0.05);
  const Fit edge = example.fit(with(with(example.data, "b", "a*av"), "e", "c*av"));
  EXPECT_EQ(edge.status, Status::boundary) << edge.message;
}

TEST(Equal, SaysWhatCannotBe) {
  const auto message = [](const std::string& keys) {
    return complaint([&] { (void)fit_to(Table(), three + ", " + keys); });
  };
  EXPECT_THAT(message(R"j("equal": [["sd(a)", "sd(d)"]])j"), HasSubstr("no parameter 'sd(d)'"));
  EXPECT_THAT(message(R"j("equal": ["sd(a)", "sd(b)"])j"), HasSubstr("a list of two parameters"));
  EXPECT_THAT(message(R"j("equal": [["sd(a)", "sd(b)"]], "fixed": {"sd(a)": 1, "sd(b)": 2})j"),
              HasSubstr("cannot be equal"));
}

TEST(Regimes, DoNotLimitEachOthersCorrelations) {
  const Example example(
      R"j("outcomes": [{"name": "t", "type": "binary", "on": ["x1"]},
      {"name": "a", "type": "continuous", "on": [], "observed_if": "t == 0"},
      {"name": "b", "type": "continuous", "on": [], "observed_if": "t == 1"}],
      "correlated": [["t", "a"], ["t", "b"]])j",
      R"j("t:const": 0, "t:x1": 1, "a:const": 0, "b:const": 1, "sd(a)": 1, "sd(b)": 2,
      "corr(t,a)": 0.85, "corr(t,b)": -0.85)j",
      2000);
  const Fit fit = example.fit();
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  expect_recovers(estimate_of(fit, "corr(t,a)"), 0.85, 0.04);
  expect_recovers(estimate_of(fit, "corr(t,b)"), -0.85, 0.04);
}

}  // namespace
}  // namespace covlab::testing
