// The derivatives of likelihoods over periods and groups, and the names of panel terms.
#include <gtest/gtest.h>

#include "models/problem.hpp"
#include "sample/panel.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

/// With periods that are 1 to 3 apart.
Table with_periods(Table data) {
  Column periods{"t"};
  Random random("gaps");
  for (double last = 0; periods.values.size() < data.rows();)
    periods.values.push_back(last += std::floor(1 + 3 * random.uniform()));
  data.set(std::move(periods));
  return data;
}

Problem bound(const std::string& model, const Table& data, const LikelihoodOptions& options = {}) {
  return config::parse_model("{" + model + "}", "model")->bind(data, options);
}

Vector near_start(const Problem& problem) {
  Random random("a point");
  Vector natural = problem.start;
  for (int p = 0; p < natural.size(); ++p)
    natural[p] += problem.parameters[p].fixed ? 0 : 0.2 * (random.uniform() - 0.3);
  return natural;
}

const Table& people() {
  static const Table data = with_periods(
      Example(
          R"j("data": {"person": "person"}, "correlated": "none", "parameters": ["b"], "outcomes": [
                  {"name": "y", "type": "continuous", "mean": "w + b*x1"}, {"name": "o", "type": "ordinal", "mean": "w + b*x2"},
                  {"name": "m", "type": "nominal", "alternatives": [{"name": 1, "utility": 0}, {"name": 2, "utility": "x3"},
                                                                    {"name": 3, "utility": "x4"}]}])j",
          R"j("b": 1, "sd(y)": 1, "cut(o,1)": -0.5, "cut(o,2)": 0.5, "sd(m.3)": 1, "corr(m.2,m.3)": 0.5)j",
          24)
          .data);
  return data;
}

TEST(SerialErrors, EachPersonsScoresMatchFiniteDifferences) {
  const std::string head =
      R"j("family": "probit", "data": {"person": "person", "period": "t"}, "parameters": ["b"], )j";
  const std::string system = R"j("segments": "d", "outcomes": [
      {"name": "y", "type": "continuous", "mean": "b*x1", "serial": "ar1"},
      {"name": "o", "type": "ordinal", "mean": "b*x2"}])j";
  const std::string nominal = R"j("random": ["b"], "within": ["b"], "outcomes": [
      {"name": "m", "type": "nominal", "serial": "ar1", "alternatives": [
        {"name": 1, "utility": 0}, {"name": 2, "utility": "b*x3"}, {"name": 3, "utility": "b*x4"}]}])j";
  const normal::IntegrationOptions few{normal::Integration::ghk, 64};
  for (const std::string& model : {system, nominal}) {
    for (const LikelihoodOptions& options : {LikelihoodOptions{.integration = few},
                                             {.pairwise = true},
                                             {.pairwise = true, .max_lag = 2}}) {
      const Problem problem = bound(head + model, people(), options);
      expect_scores(problem, near_start(problem));
    }
  }
  const Problem mixed = bound(
      head +
          R"j("random": ["b"], "outcomes": [{"name": "o", "type": "ordinal", "mean": "exp(b)*x2", "serial": "ar1"}])j",
      people(),
      {.integration = few, .mixing = {.method = MixingOptions::Method::sobol, .draws = 8}});
  expect_scores(mixed, near_start(mixed));
}

/// A row's score is projected, so only a group's sum is the slope of its concentrated likelihood.
TEST(AbsorbedConstants, TheGradientMatchesFiniteDifferencesFromAnyEarlierPoint) {
  for (
      const char* model : {
          R"j("family": "probit", "outcomes": [{"name": "y", "type": "continuous", "on": ["x1"], "absorb": "person"},
                                                {"name": "o", "type": "ordinal", "on": ["x2"], "absorb": "person"}])j",
          R"j("family": "logit", "parameters": ["b"], "outcomes": [{"name": "m", "type": "nominal", "absorb": "person",
               "alternatives": [{"name": 1, "utility": 0}, {"name": 2, "utility": "b*x3"}, {"name": 3, "utility": "b*x4"}]}])j",
          R"j("family": "custom", "parameters": ["b", "s"], "absorb": {"a": "person"},
               "log_likelihood": "log_dnorm(y, exp(b)*x1 + a, exp(s + x2/5))")j"}) {
    const Problem problem = bound(model, people());
    const Vector natural = near_start(problem);
    const Evaluation at = problem.likelihood->evaluate(natural, Want::gradient, {});
    const Rule distant =
        problem.likelihood->evaluate(2 * natural - problem.start, Want::gradient, {}).rule;
    EXPECT_NEAR(problem.likelihood->evaluate(natural, Want::values, distant).value, at.value, 1e-7)
        << model;
    const Matrix moves = problem.parameters.free_moves();
    expect_jacobian(
        [&](const Vector& step) {
          return Vector::Constant(
              1, problem.likelihood->evaluate(natural + moves * step, Want::values, at.rule).value);
        },
        Vector::Zero(moves.cols()), at.gradient.transpose() * moves, 1e-4, 1e-4);
  }
}

TEST(PanelTerms, TheirNamesAreReadBackAsTheSameTerms) {
  for (const char* text : {"lag(x)", "lag(lag(x, 2) - 1e-3*max(x, 2))",
                           "person_mean(if(`my x` > 0, -x, 2))", "first(g == 'a, `b`')",
                           "lag(x == `TRUE`, 3)", "lag(first(`1`))^2 + person_mean(lag(`my x`))"}) {
    const Expression formula = Expression::parse(text, "test");
    EXPECT_EQ(Expression::parse(formula.canonical(), "test").canonical(), formula.canonical())
        << text;
    for (const std::string& name : formula.names())
      EXPECT_EQ(PanelTerm::named(name).value().formula().word(), name) << text;
  }
  EXPECT_EQ(plain_columns({"lag(a - first(b), 2)", "lag(c) + lag(d)", "e"}),
            (Names{"a", "b", "lag(c) + lag(d)", "e"}));
}

TEST(PanelTerms, ALagIsOfPeriodsInAnyOrderOfTheRows) {
  const Table& data = people();
  std::vector<std::size_t> order = first_integers(data.rows());
  Random random("an order");
  std::ranges::shuffle(order, random);
  const Table shuffled =
      with_panel_terms(data.select(order), {.person = "person", .period = "t"}, {"lag(x1, 3)"})
          .value();
  int found = 0;
  for (std::size_t row = 0; row < order.size(); ++row) {
    const int earlier = index_of(data.numbers("t"), shuffled.numbers("t")[row] - 3);
    const bool exists =
        earlier >= 0 && data.numbers("person")[earlier] == shuffled.numbers("person")[row];
    EXPECT_EQ(shuffled.column("lag(x1, 3)").text(row),
              exists ? data.column("x1").text(earlier) : "");
    found += exists ? 1 : 0;
  }
  EXPECT_GT(found, 20);
}

}  // namespace
}  // namespace covlab::testing
