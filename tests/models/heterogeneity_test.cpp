// Random coefficients, panels and classes against other ways to the same numbers.
#include "normal/scalar.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

const Case& named_case(const std::string& name) {
  return all_cases().at(index_of(names_of(all_cases()), name));
}

Evaluation at_truth(const Example& one) {
  const Problem problem = one.bind();
  return problem.likelihood->evaluate(one.true_values(problem), Want::scores, {});
}

TEST(RandomProbit, TheExactLikelihoodIsTheIntegralOverTheCoefficients) {
  const Case& one = named_case("random_probit");
  const Evaluation exact = at_truth(Example(one.model, one.truth, 80));
  const Evaluation integrated =
      at_truth(Example(one.model, one.truth, 80, R"("mixing": "quadrature", "draws": 60)"));
  EXPECT_LT((exact.unit_values - integrated.unit_values).cwiseAbs().maxCoeff(), 1e-5);
}

TEST(RandomProbit, EveryTypeOfOutcomeAndEveryWayToIntegrateHasItsScores) {
  const std::string model =
      R"j("parameters": ["b", "l1", "l2", "l3", "e"], "random": ["b", "y:x2", "k:const"], "segments": "d",
      "latent": [{"name": "z", "mean": "e*x4"}], "correlated": "none", "outcomes": [
      {"name": "y", "type": "continuous", "on": ["x2"]}, {"name": "v", "type": "continuous", "mean": "b*x3 + l1*z"},
      {"name": "k", "type": "grouped", "on": [], "thresholds": [0, 1]}, {"name": "o", "type": "ordinal", "mean": "b*x1 + l2*z*x2"},
      {"name": "n", "type": "count", "mean": "l3*z", "observed_if": "av"}])j";
  const std::string truth =
      R"j("b": 0.5, "l1": 1, "l2": 0.5, "l3": 0.4, "e": 0.3, "y:const": 1, "y:x2": 0.5, "k:const": 0.4, "cut(o,1)": -0.5,
      "cut(o,2)": 0.5, "dispersion(n)": 3, "sd(y|d=0)": 1, "sd(y|d=1)": 2, "sd(v|d=0)": 1, "sd(v|d=1)": 0.7, "sd(k|d=0)": 1, "sd(k|d=1)": 1.2,
      "sd(o|d=1)": 1.3, "sd(n|d=1)": 0.9, "sd(b)": 0.6, "sd(y:x2)": 0.7, "sd(k:const)": 0.5, "corr(b,y:x2)": 0.3, "corr(b,k:const)": -0.2,
      "corr(y:x2,k:const)": 0.4)j";
  for (const char* method : {"", R"("estimator": "pairwise")", R"("integration": "solow_joe")",
                             R"("integration": "ghk", "points": 16)"}) {
    const Example one(model, truth, 40, method);
    expect_scores(one.bind(), one.true_values(one.bind()));
  }
  for (const char* method :
       {R"("estimator": "pairwise")", R"("mixing": "importance", "draws": 8)",
        R"("mixing": "sobol", "draws": 4, "integration": "ghk", "points": 16)"}) {
    const Example one(model + R"(, "data": {"person": "person"})", truth, 4, method);
    expect_scores(one.bind(), one.true_values(one.bind()));
  }
}

TEST(RandomProbit, ALatentVariableTimesAColumnIsARandomCoefficient) {
  const Example one(
      R"("parameters": ["k", "b"], "random": "b", "outcomes": [{"name": "y", "type": "binary", "mean": "k + b*x1"}])",
      R"j("k": 0.8, "b": 1, "sd(b)": 1)j", 1500);
  const Fit fit = one.fit();
  const Fit other = fit_to(with(one.data, "x1", "1000*x1"),
                           R"("parameters": ["k", "b", "s"], "latent": [{"name": "z"}],
      "outcomes": [{"name": "y", "type": "binary", "mean": "k + (b + s*z)*x1"}])");
  ASSERT_EQ(other.status, Status::converged) << other.message;
  EXPECT_NEAR(other.log_likelihood, fit.log_likelihood, 1e-7);
  EXPECT_NEAR(1000 * estimate_of(other, "s").estimate, estimate_of(fit, "sd(b)").estimate, 1e-3);
}

TEST(RandomProbit, EveryParameterizationFindsTheSameMaximumWithAZero) {
  const std::string model =
      R"j("outcomes": [{"name": "y", "type": "continuous", "on": ["x1", "x2", "x3"]}],
      "random": ["y:x1", "y:x2", "y:x3"], "fixed": {"corr(y:x1,y:x3)": 0})j";
  const Example one(
      model,
      R"j("y:const": 0, "y:x1": 1, "y:x2": 1, "y:x3": 1, "sd(y)": 0.5, "sd(y:x1)": 1, "sd(y:x2)": 1, "sd(y:x3)": 1,
      "corr(y:x1,y:x2)": 0.4, "corr(y:x2,y:x3)": -0.4)j",
      1500);
  const Fit fit = one.fit();
  expect_recovers(estimate_of(fit, "corr(y:x2,y:x3)"), -0.4, 0.1);
  for (const std::string& name : parameterization_names())
    EXPECT_NEAR(fit_to(one.data, model, R"("parameterization": ")" + name + '"').log_likelihood,
                fit.log_likelihood, 1e-6)
        << name;
}

TEST(Panels, WithTwoRowsEachThePairwiseLikelihoodIsTheFullOne) {
  const Case& one = named_case("probit_panel");
  const Example drawn(one.model, one.truth, 300);
  std::map<double, int> seen;
  Mask kept;
  for (const double person : drawn.data.numbers("person"))
    kept.push_back(++seen[person] <= (person < 20 ? 1 : 2) ? 1 : 0);
  const Table data = drawn.data.select(marked(kept));
  const std::string model = one.model + R"j(, "fixed": {"sd(b|within)": 0.7})j";
  const Fit full = fit_to(data, model, R"("se": "sandwich")");
  const Fit pairwise = fit_to(data, model, R"("estimator": "pairwise")");
  ASSERT_EQ(pairwise.status, Status::converged) << pairwise.message;
  EXPECT_NEAR(pairwise.log_likelihood, full.log_likelihood, 1e-3);
  for (const char* name : {"b", "l", "sd(b)"})
    EXPECT_NEAR(estimate_of(pairwise, name).se / estimate_of(full, name).se, 1, 1e-3);
}

TEST(Panels, AWeightStandsForCopiesOfThePersonAndEveryKindOfErrorAgrees) {
  const std::string model =
      R"("outcomes": [{"name": "y", "type": "binary", "on": ["x1"]}], "random": "y:const", "data": {"person": "person")";
  const Example one(model + "}", R"j("y:const": 0.2, "y:x1": 0.7, "sd(y:const)": 1)j", 200);
  const Fit fit = one.fit();
  const Fit twice = fit_to(with(one.data, "n", "2"), model + R"(, "weight": "n"})");
  EXPECT_NEAR(twice.log_likelihood, 2 * fit.log_likelihood, 1e-4);
  EXPECT_NEAR(estimate_of(twice, "y:x1").se * std::sqrt(2), estimate_of(fit, "y:x1").se, 1e-5);
  EXPECT_THAT(
      complaint([&] { fit_to(with(one.data, "n", "1 + d"), model + R"(, "weight": "n"})"); }),
      HasSubstr("belongs to the person"));
  for (const char* method : {R"("se": "opg")", R"("se": "sandwich")", R"("se": "cluster")",
                             R"("se": "bootstrap", "resamples": 100)"}) {
    const Fit other = fit_to(one.data, model + "}", method);
    for (const char* name : {"y:const", "sd(y:const)"})
      EXPECT_NEAR(estimate_of(other, name).se / estimate_of(fit, name).se, 1, 0.2) << method;
  }
}

TEST(Panels, PredictedMeansAndEffectsAreOverThePopulation) {
  const Example one(
      R"j("parameters": ["a", "b", "c"], "random": ["b", "c"], "data": {"person": "person"}, "correlated": "none",
      "outcomes": [{"name": "y", "type": "continuous", "mean": "exp(b)*x1"}, {"name": "n", "type": "count", "mean": "a + c*x2"}],
      "effects": [{"name": "on_y", "of": "y", "by": "x1"}, {"name": "on_n", "of": "n", "by": "x2", "from": 0, "to": 1}])j",
      R"j("a": 0.1, "b": 0.2, "c": 0.3, "sd(b)": 0.5, "sd(c)": 0.4, "corr(b,c)": 0.3, "sd(y)": 1, "dispersion(n)": 5)j",
      3);
  const Problem problem = one.bind();
  const Vector truth = one.true_values(problem);
  const auto reported = [&](const Vector& natural) -> Vector {
    return problem.estimands.values(natural.transpose()).row(0);
  };
  EXPECT_NEAR(reported(truth).reverse()[1], std::exp(0.2 + 0.125), 1e-7);
  EXPECT_NEAR(reported(truth).reverse()[0], std::exp(0.1) * (std::exp(0.3 + 0.08) - 1), 1e-7);
  expect_jacobian(reported, truth, problem.estimands.linearised(truth).slopes, 1e-4, 1e-3);
  EXPECT_NEAR(one.predict_at_truth({}).numbers("mean(y)")[0],
              std::exp(0.325) * one.data.numbers("x1")[0], 1e-9);
}

const std::string two_regressions =
    R"j("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}],
    "classes": {"count": 2, "parameters": ["y:const", "sd(y)"]})j";
const std::string their_truth =
    R"j("y:x1": 1, "y:const|class=1": 3, "y:const|class=2": 0, "sd(y|class=1)": 0.5, "sd(y|class=2)": 1, "share(1)": 0.3)j";

TEST(Classes, TheTruthAndTheFitHaveTheSameLabelsAndTheClosedForm) {
  const Example one(two_regressions, their_truth, 500);
  // By themselves, classes are in increasing order.
  expect_recovers(estimate_of(one.fit(), "y:const|class=1"), 0, 0.1);
  EXPECT_EQ(one.true_by_key.at("y:const|class=1"), 3);
  const Fit fit = one.fit_as_in_a_study();
  ASSERT_EQ(fit.status, Status::converged) << fit.message;
  for (const Estimate& parameter : fit.parameters)
    expect_recovers(parameter, one.true_by_key.at(parameter.name), 0.1);

  const Values found = at_estimates(fit).parameters;
  const auto term = [&](int c) {
    return Expression::parse(
        fmt::format(
            "`share({0})`*phi((y - y:const|class={0} - y:x1*x1)/sd(y|class={0}))/sd(y|class={0})",
            c),
        "test");
  };
  EXPECT_NEAR(to_vector((term(1) + term(2)).evaluate(one.data, found)).array().log().sum(),
              fit.log_likelihood, 1e-8);
  const Vector second = to_vector((term(2) / (term(1) + term(2))).evaluate(one.data, found));
  EXPECT_LT((to_vector(fit.samples.at("people").numbers("P(class=2)")) - second).norm(), 1e-8);
}

TEST(Classes, AClassThatFixedTellsApartKeepsItsLabel) {
  const Example one(two_regressions + R"(, "fixed": {"y:const|class=1": 3})", their_truth, 500);
  EXPECT_EQ(one.true_by_key.at("share(1)"), 0.3);
  expect_recovers(estimate_of(one.fit(), "y:const|class=2"), 0, 0.1);
}

TEST(Classes, AMixtureOfNormalsIsRecovered) {
  const Example one(
      R"j("parameters": ["b"], "random": "b", "classes": {"count": 2, "parameters": "b"}, "data": {"person": "person"},
      "outcomes": [{"name": "m", "type": "nominal", "alternatives": [{"name": 1, "utility": "b*x1"}, {"name": 2, "utility": "b*x2"}, {"name": 3, "utility": "b*x3"}]}])j",
      R"j("b|class=1": 2, "b|class=2": -1.5, "sd(b|class=1)": 0.9, "cov(b,b|class=2)": 0.49, "share(2)": 0.4)j",
      700, R"("estimator": "ml")", "mixed_logit");
  expect_scores(one.bind(), one.true_values(one.bind()));
  const Fit fit = one.fit_as_in_a_study();
  ASSERT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_DOUBLE_EQ(one.true_by_key.at("sd(b|class=2)"), 0.7);
  for (const Estimate& parameter : fit.parameters)
    expect_recovers(parameter, one.true_by_key.at(parameter.name), 0.6);
}

TEST(Classes, OneThatTheDataDoNotWantIsABoundary) {
  // People are more alike than one class would make them.
  Table data(400);
  Column ids{"id"};
  Column y{"y"};
  for (int row = 0; row < 400; ++row) {
    ids.values.push_back(std::floor(row / 4.0));
    y.values.push_back(row % 40 < 2 ? row / 40 % 2 : row % 2);
  }
  data.set(ids);
  data.set(y);
  const Fit fit = fit_to(
      data, R"("outcomes": [{"name": "y", "type": "binary", "on": []}], "data": {"person": "id"},
      "classes": {"count": 2, "parameters": "y:const"})");
  EXPECT_EQ(fit.status, Status::boundary) << fit.message;
  EXPECT_NEAR(fit.log_likelihood, 400 * std::log(0.5), 1e-5);
}

TEST(Heterogeneity, MistakesNameTheirRemedy) {
  const Table data =
      Example(
          R"("data": {"person": "person"}, "outcomes": [{"name": "y", "type": "binary", "on": ["x1"]}])",
          R"("y:const": 0, "y:x1": 1)", 20)
          .data;
  const auto message = [&](const std::string& keys, const std::string& method = "") {
    return complaint([&] {
      fit_to(data, R"("outcomes": [{"name": "y", "type": "binary", "on": ["x1", "g"]}], )" + keys,
             method);
    });
  };
  const std::string person = R"(, "data": {"person": "person"})";
  EXPECT_THAT(message(R"("random": "y:x1", "within": "y:x1")"), HasSubstr("needs people"));
  EXPECT_THAT(message(R"("random": "y:x1", "within": "y:const")" + person),
              HasSubstr("is not in \"random\""));
  EXPECT_THAT(message(R"("random": "y:g")"), HasSubstr("column with levels"));
  EXPECT_THAT(message(R"("classes": {"count": 2, "parameters": "y:x"})"),
              HasSubstr("Did you mean 'y:x1'"));
  EXPECT_THAT(message(R"("classes": {"count": 2, "parameters": "y:x1", "on": "x2"})" + person),
              HasSubstr("belongs to the person"));
  EXPECT_THAT(
      message(R"("classes": {"count": 2, "parameters": "y:x1"})", R"("estimator": "pairwise")"),
      HasSubstr("Use \"ml\""));
  EXPECT_THAT(
      message(
          R"j("random": ["y:x1", "y:const"], "blocks": [], "fixed": {"corr(y:x1,y:const)": 0.3})j"),
      HasSubstr("holds it at 0"));
  EXPECT_THAT(message(R"j("random": "y:x1", "start": {"sd(y:x1)": 0})j"), HasSubstr("above 0"));
  EXPECT_THAT(message(R"("random": "y:x1")", R"("draws": 50)"), HasSubstr("needs a \"mixing\""));
}

}  // namespace
}  // namespace covlab::testing
