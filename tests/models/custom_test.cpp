// Custom models: their functions against closed forms, and their fits against the built-in
// families.
#include <numbers>

#include "normal/scalar.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

Fit fit_custom(const Table& data, const std::string& model, const std::string& method = "") {
  return fit_to(data, model, method, "custom");
}

/// A formula of the column x and the parameter a, in one row. Its slope is checked on the way.
double value_of(const std::string& formula, double x, double a) {
  Table table(1);
  table.set({"x", {x}});
  const Problem problem =
      config::parse_model(
          fmt::format(
              R"j({{"family": "custom", "parameters": ["a"], "start": {{"a": {}}}, "indexes": {{"j": 3}}, "log_likelihood": "{}",
          "covariances": [{{"name": "E", "variables": ["u", "v", "w"]}}],
          "fixed": {{"sd(u)": 2, "sd(v)": 1, "sd(w)": 0.5, "corr(u,v)": 0.5, "corr(u,w)": -0.3, "corr(v,w)": 0.2}}}})j",
              a, formula),
          "model")
          ->bind(table, {});
  const auto at = [&](double change) {
    return problem.likelihood->evaluate(
        problem.start + change * Vector::Unit(problem.start.size(), 0), Want::gradient, {});
  };
  if (std::isfinite(at(0).value)) {
    EXPECT_NEAR(at(0).gradient[0], (at(1e-5).value - at(-1e-5).value) / 2e-5, 1e-5) << formula;
  }
  return at(0).value;
}

/// The values are those of R's functions of the same names.
TEST(Custom, DensitiesAreThoseOfR) {
  for (const auto& [formula, x, a, known] :
       std::vector<std::tuple<std::string, double, double, double>>{
           {"log_dnorm(x, 1, a)", 0.3, 2, -1.67333571376},
           {"log_dlnorm(x, a, 0.5)", 2, 0.3, -1.22806794437},
           {"log_dlogis(x, 1, a)", -900, 0.9, -1001.0057506},
           {"log_dt(x, a)", -1.5, 3.5, -2.10645658547},
           {"log_dexp(x, a)", 2, 0.7, -1.75667494394},
           {"log_dgamma(x, a, 2)", 1.2, 3.3, -0.680373301421},
           {"log_dweibull(x, a, 2)", 1.2, 1.7, -0.939717780383},
           {"log_dbeta(x, a, 2)", 0.2, 0.6, 0.379809619139},
           {"log_dpois(x, a)", 4, 2.5, -2.01289090285},
           {"log_dpois(x, a)", 0, 2.5, -2.5},
           {"log_dbinom(x, 7, a)", 3, 0.3, -1.48327012724},
           {"log_dbinom(x, 7, a)", 7, 0.3, -8.42780963028},
           {"log_dnbinom(x, a, 3)", 5, 1.5, -2.67939141883},
           {"log_logistic(a*x)", -3, 0.4, -1.46328246734},
           {"log_dgumbel(x, 1, a)", 0.5, 2, -1.72717259725},
           {"log_dmvnorm(E, a, 1, x)", 0.4, -1, -3.63654920913}})
    EXPECT_NEAR(value_of(formula, x, a), known, 1e-11 * (1 - known)) << formula;
  for (const char* outside : {"log_dpois(x, a)", "log_dexp(x, a)", "log_dbinom(x, 3, a)",
                              "log_dnbinom(x, 2, a)", "log_dgamma(x, a, 1)"})
    EXPECT_FALSE(std::isfinite(value_of(outside, -0.5, 0.5))) << outside;
}

TEST(Custom, DensitiesKeepTheirDigitsTowardTheirLimits) {
  EXPECT_NEAR(value_of("log_dnbinom(x, 1e15, a)", 4, 2.5), value_of("log_dpois(x, a)", 4, 2.5),
              1e-13);
  EXPECT_NEAR(value_of("log_dt(x - a, 1e15)", 1, 2.5), normal::log_density(1.5), 1e-13);
  EXPECT_NEAR(value_of("log_rising(a, x)", 3, 101), std::log(102.0 * 103 / 101 / 101), 1e-13);
}

TEST(Custom, AMissingCellCanStandForAnOpenLimit) {
  EXPECT_NEAR(value_of("log_rectangle(mvn(1), if(is_missing(x), -inf, x), a)", missing, 1),
              normal::log_cdf(1), 1e-12);
}

TEST(Custom, ANarrowClassIsNotFlatAndAShareOfPeopleIsPredicted) {
  const Example narrow(
      R"j("parameters": ["m", "s"], "classes": {"count": 2, "parameters": ["m", "s"]}, "start": {"m|class=1": 0.1, "s|class=1": -3},
      "log_likelihood": "log_dnorm(y, m, exp(s))", "outcomes": [{"name": "y", "draw": "normal(m, exp(s))"}])j",
      R"j("m|class=1": 0, "m|class=2": 3, "s|class=1": -5, "s|class=2": 0, "share(1)": 0.3)j", 60,
      "", "custom");
  EXPECT_EQ(narrow.fit().status, Status::converged) << narrow.fit().message;
  const Example spread(
      R"j("parameters": ["b"], "random": ["b"], "predict": {"share": "b > 0"}, "log_likelihood": "log_phi(y - b*x1)",
      "outcomes": [{"name": "y", "draw": "b*x1 + normal()"}])j",
      R"j("b": 0.6, "sd(b)": 0.8)j", 3, "", "custom");
  EXPECT_NEAR(spread.predict_at_truth({}).numbers("share")[0], normal::cdf(0.75), 1e-3);
}

/// The score for overdispersion at the Poisson fit says whether the maximum is there (Cameron and
/// Trivedi 1986).
TEST(Custom, CountsThatAreNotOverdispersedAreABoundaryHoweverTheDensityIsWritten) {
  for (int rows = 40; rows < 52; ++rows) {
    const Table data =
        Example(R"j("log_likelihood": 0, "outcomes": [{"name": "y", "draw": "poisson(3)"}])j", "",
                rows, "", "custom")
            .data;
    const Eigen::ArrayXd y = to_vector(data.numbers("y"));
    for (const std::string density :
         {"log_dnbinom(y, 1/a, m)",
          "lgamma(y + 1/a) - lgamma(1/a) - (y + 1/a)*log1p(a*m) + y*log(a*m)"}) {
      const Fit fit = fit_custom(
          data,
          R"("parameters": ["m", "a"], "bounds": {"m": [0, null], "a": [0, null]}, "log_likelihood": ")" +
              density + "\"");
      EXPECT_EQ(fit.status,
                (y - y.mean()).square().mean() > y.mean() ? Status::converged : Status::boundary)
          << rows << " " << density << ": " << fit.message;
    }
  }
}

TEST(Custom, ListsAndLoops) {
  EXPECT_DOUBLE_EQ(value_of("sum(a*{j}*{k} for j for k in j)", 0, 2), 72);
  EXPECT_DOUBLE_EQ(value_of("sum(a*{j}/sum({j} for j) for j)", 0, 2), 2);
  EXPECT_DOUBLE_EQ(value_of("product([a, {j}] for j)*argmax(x, 3, 3, 1)", 0, 2), 96);
  EXPECT_DOUBLE_EQ(value_of("sum(if('{j}' == '2', a, 0) for j)*pi", 0, 2), 2 * std::numbers::pi);
  EXPECT_NEAR(value_of("log_sum_exp(a + 1000, 1000, if(x, log(-a), -inf))", 0, 1),
              1000 + std::log1p(std::numbers::e), 1e-12);
}

TEST(Custom, NormalVariablesAreConditionedAndIntegrated) {
  EXPECT_NEAR(value_of("mean_of(given(E, v = a), u)", 0, 0.7), 0.7, 1e-14);
  EXPECT_NEAR(value_of("a*sd_of(given(E, v = x), u)", 3, 1), std::sqrt(3), 1e-14);
  EXPECT_NEAR(value_of("log_dmvnorm(E, w = x) + log_dmvnorm(given(E, w = x), a, 1)", 0.4, -1),
              value_of("log_dmvnorm(E, a, 1, x)", 0.4, -1), 1e-13);
  // Sheppard's formula, and its like in three dimensions.
  const auto orthant = [](double r) { return std::asin(r) / (2 * std::numbers::pi); };
  EXPECT_NEAR(value_of("log_rectangle(mvn(4, 2*a*x, x^2), 0, inf, 0, inf)", 3, 0.6),
              std::log(0.25 + orthant(0.6)), 1e-9);
  EXPECT_NEAR(value_of("log_rectangle(E, [a, inf] for j)", 0, 0),
              std::log(0.125 + (orthant(0.5) + orthant(-0.3) + orthant(0.2)) / 2), 1e-8);
  EXPECT_NEAR(value_of("log_rectangle(E, a, 1, -inf, inf, -inf, inf)", 0, -1),
              std::log(2 * normal::cdf(0.5) - 1), 1e-8);
  EXPECT_NEAR(value_of("log_rectangle(marginal(E, w), -inf, a)", 0, -20), normal::log_cdf(-40),
              1e-9);
  EXPECT_EQ(value_of("log_rectangle(marginal(E, u, v), a, 0, 0, 1)", 0, 1), -infinity);
  EXPECT_EQ(value_of("if(x, log_rectangle(mvn(1, 5, 1), log(-a), 0, 0, 1), a)", 0, 1), 1);
}

TEST(Custom, DrawsHaveTheirMomentsAndTheirOwnStreams) {
  const std::vector<std::tuple<std::string, double, double>> known{
      {"normal(1, 2)", 1, 4},
      {"uniform(1, 4)", 2.5, 0.75},
      {"gumbel()", std::numbers::egamma, std::numbers::pi * std::numbers::pi / 6},
      {"gamma(3, 2)", 1.5, 0.75},
      {"gamma(0.3)", 0.3, 0.3},
      {"poisson(40)", 40, 40},
      {"bernoulli(0.3)", 0.3, 0.21},
      {"binomial(10, 0.2)", 2, 1.6},
      {"categorical(1, 0, 3)", 2.5, 0.75},
      {"E.u - E.v", 0, 3},
      {"normal() - normal()", 0, 2},
      {"once - once", 0, 0},
      {"if(normal() > 0, 1, 3)", 2, 1}};
  const auto drawn = [](const std::string& outcomes) {
    return Example(
               R"j("covariances": [{"name": "E", "variables": ["u", "v"]}], "let": {"once": "normal()"}, "log_likelihood": 0, "outcomes": [)j" +
                   outcomes + "]",
               R"j("sd(u)": 2, "sd(v)": 1, "corr(u,v)": 0.5)j", 20000, "", "custom")
        .data.numbers("y");
  };
  for (const auto& [formula, mean, variance] : known) {
    const Eigen::ArrayXd gaps =
        to_vector(drawn(fmt::format(R"({{"name": "y", "draw": "{}"}})", formula))).array() - mean;
    EXPECT_NEAR(gaps.mean(), 0, 4 * std::sqrt(variance / 20000)) << formula;
    EXPECT_NEAR(gaps.square().mean(), variance, 4 * std::sqrt(gaps.pow(4).mean() / 20000))
        << formula;
  }
  EXPECT_EQ(drawn(R"j({"name": "y", "draw": "normal()"})j"),
            drawn(R"j({"name": "z", "draw": "y*uniform()"}, {"name": "y", "draw": "normal()"})j"));
}

void expect_same_fits(const Fit& custom, const Fit& built_in) {
  ASSERT_EQ(custom.status, Status::converged) << custom.message;
  EXPECT_NEAR(custom.log_likelihood, built_in.log_likelihood, 2e-3);
  EXPECT_EQ(custom.observations, built_in.observations);
  for (const Estimate& known : built_in.parameters) {
    if (known.fixed) continue;
    EXPECT_NEAR(estimate_of(custom, known.name).estimate, known.estimate, 0.01 * known.se)
        << known.name;
    EXPECT_NEAR(estimate_of(custom, known.name).se, known.se, 0.01 * known.se) << known.name;
  }
}

TEST(Custom, HeterogeneityWeightsAndEffectsAreThoseOfTheProbit) {
  const std::string probit =
      R"("parameters": ["k", "b"], "outcomes": [{"name": "y", "type": "binary", "mean": "k + b*x1"}], )";
  const Table data =
      with(Example(probit + R"("random": ["k", "b"], "data": {"person": "person"})",
                   R"j("k": 0.3, "b": 1, "sd(k)": 1, "sd(b)": 0.8, "corr(k,b)": 0.3)j", 150)
               .data,
           "often", "1 + (w > 0)");
  for (
      const auto& [keys, method] : std::vector<std::pair<std::string, std::string>>{
          {R"("random": ["k", "b"], "data": {"person": "person"})", ""},
          {R"("random": ["k"], "data": {"person": "person", "weight": "often"})",
           R"("se": "sandwich")"},
          {R"("classes": {"count": 2, "parameters": ["k"], "on": ["w"]}, "data": {"person": "person"})",
           ""},
          {R"("data": {"person": "person", "sampling_weight": "often", "where": "x2 < 1"})",
           R"("se": "cluster")"},
          {R"("equal": [["k", "b"]])", R"("se": "bootstrap", "resamples": 20)"}}) {
    SCOPED_TRACE(keys);
    expect_same_fits(
        fit_custom(
            data,
            keys +
                R"j(, "parameters": ["k", "b"], "let": {"v": "k + b*x1"}, "log_likelihood": "log_Phi(if(y, v, -v))",
                                       "effects": [{"name": "e", "of": "Phi(v)", "by": "x1"}], "derived": {"m": "mean(d*x1^2)/b"})j",
            method),
        fit_to(
            data,
            probit + keys +
                R"j(, "effects": [{"name": "e", "of": "y == 1", "by": "x1"}], "derived": {"m": "mean(d*x1^2)/b"})j",
            method));
  }
}

TEST(Custom, ASelectionModelNeedsNoOutcomeWhereItIsNotSeen) {
  const Example one(
      R"j("parameters": ["g", "b"], "covariances": [{"name": "E", "variables": ["s", "y"]}], "fixed": {"sd(s)": 1}, "let": {"r": "y - b*x1"},
       "log_likelihood": "if(s, log_dmvnorm(E, y = r) + log_rectangle(given(E, y = r), -g*x2, inf), log_Phi(-g*x2))",
       "outcomes": [{"name": "y", "draw": "b*x1 + E.y", "observed_if": "s"}, {"name": "s", "draw": "g*x2 + E.s > 0"}])j",
      R"j("g": 1, "b": 0.5, "sd(y)": 2, "corr(s,y)": 0.6)j", 500,
      R"("parameterization": "spherical")", "custom");
  expect_same_fits(
      one.fit(),
      fit_to(
          one.data,
          R"("parameters": ["g", "b"], "outcomes": [{"name": "s", "type": "binary", "mean": "g*x2"},
       {"name": "y", "type": "continuous", "mean": "b*x1", "observed_if": "s == 1"}])"));
  Column gaps = one.data.column("x1");
  for (const double seen : {0.0, 1.0}) gaps.values[index_of(one.data.numbers("s"), seen)] = missing;
  Table fewer = one.data;
  fewer.set(gaps);
  EXPECT_EQ(one.fit(fewer).notes.at("left_out"), "1 row missing x1");
}

class Regression : public ::testing::Test {
 protected:
  static std::string model(const std::string& bound = "[null, null]") {
    return R"j("parameters": ["k", "b", "s"], "log_likelihood": "log_dnorm(y, k + b*x1, s)", "bounds": {"s": [0, null], "b": )j" +
           bound + "}";
  }

  const Example one{R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])",
                    R"j("y:const": 1, "y:x1": 1, "sd(y)": 1)j", 200};
  const Fit least_squares = one.fit();
};

TEST_F(Regression, UnitsAndDistantBoundsChangeNothing) {
  for (const auto& [formula, factor] :
       {std::pair("y*1e6", 1e6), std::pair("y/1e6", 1e-6), std::pair("y + 1e6", 1.0)}) {
    for (const char* bound : {"[null, null]", "[0, 1e7]", "[-1e8, 1e8]"}) {
      const Fit fit = fit_custom(with(one.data, "y", formula), model(bound));
      EXPECT_EQ(fit.status, Status::converged) << formula << bound << fit.message;
      EXPECT_NEAR(fit.log_likelihood + 200 * std::log(factor), least_squares.log_likelihood, 1e-6)
          << formula << bound;
      EXPECT_NEAR(estimate_of(fit, "b").se / factor, estimate_of(least_squares, "y:x1").se, 1e-5)
          << formula << bound;
    }
  }
}

TEST_F(Regression, AMaximumAtABoundIsABoundary) {
  for (const auto& [bound, at] : {std::pair("[null, 0.5]", 0.5), std::pair("[-1, 0.5]", 0.5),
                                  std::pair("[2, null]", 2.0), std::pair("[2, 3]", 2.0)}) {
    const Fit fit = fit_custom(one.data, model(bound));
    EXPECT_EQ(fit.status, Status::boundary) << bound;
    EXPECT_THAT(fit.message, HasSubstr(fmt::format("b is at its bound, {}", at)));
    EXPECT_NEAR(fit.log_likelihood,
                fit_custom(one.data, model(bound) + fmt::format(R"(, "fixed": {{"b": {}}})", at))
                    .log_likelihood,
                2e-6);
  }
}

/// Waldman (1982): with residuals skewed the wrong way, the maximum is least squares.
TEST_F(Regression, AFrontierWithoutInefficiencyIsABoundary) {
  const Table skewed = with(one.data, "y", "y + 2*x2^2");
  const Fit fit = fit_custom(
      skewed, R"j("parameters": ["k", "b", "v", "u"], "bounds": {"v": [0, null], "u": [0, null]},
      "let": {"e": "y - k - b*x1", "s": "sqrt(v^2 + u^2)"}, "log_likelihood": "log(2) + log_dnorm(e, 0, s) + log_Phi(-e*u/(v*s))")j");
  EXPECT_EQ(fit.status, Status::boundary) << fit.message;
  EXPECT_NEAR(fit.log_likelihood, one.fit(skewed).log_likelihood, 1e-5);
}

TEST_F(Regression, WhatHasNoMaximumSaysWhy) {
  const auto message = [&](const std::string& y, const std::string& keys) {
    const Fit fit = fit_custom(with(one.data, "y", y), keys);
    EXPECT_EQ(fit.status, Status::not_converged) << keys;
    return fit.message;
  };
  EXPECT_THAT(message("1 + 2*x1", model()),
              HasSubstr("grows without bound where s is at its bound"));
  EXPECT_THAT(
      message("y", R"j("parameters": ["a", "b"], "log_likelihood": "log_phi(y - a*b*x1)")j"),
      HasSubstr("do not identify a, b"));
  for (const char* y : {"x1 > 0", "x1 > 0.7", "x2 + x1 > 0"})
    EXPECT_THAT(
        message(
            y,
            R"j("parameters": ["k", "b", "c"], "log_likelihood": "log_logistic((2*y - 1)*(k + b*x1 + c*x2))")j"),
        HasSubstr("no maximum"));
}

TEST(Custom, NoSampleThatIsPredictedPerfectlyConverges) {
  for (int rows = 20; rows < 400; rows += 19) {
    for (const char* y : {"x1 > 0", "d || x2 > 0", "if(d, x1 > 0.3, x2 > 0)"}) {
      const Example one(
          fmt::format(
              R"j("parameters": ["k", "b", "c", "e"], "log_likelihood": "log_logistic((2*y - 1)*(k + b*x1 + c*d + e*d*x1))",
          "outcomes": [{{"name": "y", "draw": "{}"}}])j",
              y),
          R"("k": 0, "b": 0, "c": 0, "e": 0)", rows, "", "custom");
      EXPECT_EQ(one.fit().status, Status::not_converged) << rows << " " << y;
    }
  }
}

TEST_F(Regression, ASymmetricOrImpossibleStartIsLeft) {
  const Fit mixture = fit_custom(with(one.data, "y", "x2/2 + 4*d"),
                                 R"j("parameters": ["p", "a", "b"], "bounds": {"p": [0, 1]},
      "log_likelihood": "log(p*phi(2*(y - a)) + (1 - p)*phi(2*(y - b)))", "derived": {"gap": "abs(a - b)"})j");
  EXPECT_NEAR(estimate_of(mixture, "gap").estimate, 4, 0.25);
  const Fit unbounded = fit_custom(
      with(one.data, "y", "1000*y"),
      R"j("parameters": ["k", "b", "s"], "bounds": {"s": [0, null]}, "log_likelihood": "log(phi((y - k - b*x1)/s)/s)")j");
  EXPECT_NEAR(unbounded.log_likelihood + 200 * std::log(1000), least_squares.log_likelihood, 1e-6);
}

TEST(Custom, MistakesAreNamed) {
  Table table(2, "d.csv", {2, 3});
  table.set({"x", {1, -2}});
  for (
      const auto& [keys, message] : std::vector<std::pair<std::string, std::string>>{
          {R"j("let": {"m": "b + sqrt(x + 1)"}, "log_likelihood": "-m^2")j",
           "let.m: sqrt(x + 1) has no value in d.csv, line 3, where x = -2"},
          {R"j("log_likelihood": "1 + log_dpois(x, exp(b))")j",
           "log_dpois(x, exp(b)) is -inf in d.csv, line 3"},
          {R"j("log_likelihood": "log_rectangle(mvn(1), if(x > 0, -inf, b), x)", "start": {"b": 0})j",
           "if(x > 0, -inf, b), x) is -inf in d.csv, line 3"},
          {R"j("log_likelihood": "x - sqrt(b)", "start": {"b": 0})j",
           ": sqrt(b) has no finite derivative in d.csv, line 2, where b = 0"},
          {R"j("let": {"u": "b*v", "v": "u + 1"}, "log_likelihood": "u")j",
           "cycle: u uses v uses u"},
          {R"j("outcomes": [{"name": "y", "draw": "z"}, {"name": "z", "draw": "y"}])j",
           "y depends on z depends on y"},
          {R"j("log_likelihood": "log_dnorm(x, b)")j",
           "2 arguments, but the form is log_dnorm(x, mean, sd)"},
          {R"j("log_likelihood": "log_rectangle(mvn(1, 0, 1), 0, b)")j",
           "which makes 4, and has 2"},
          {R"j("log_likelihood": "b + mvn(1)")j", "stand where a number must"},
          {R"j("log_likelihood": "b*normal()")j", "normal(), which is a random draw"},
          {R"j("log_likelihood": "sum(b*x{j} for j)")j", "'j' is not in \"indexes\""},
          {R"j("log_likelihood": "-b^2", "outcomes": [{"name": "x", "levels": [1, 2]}])j",
           "d.csv, line 3"},
          {R"j("log_likelihood": "x")j", "does not use the parameter 'b'"},
          {R"j("log_likelihood": "b*z")j", "'z' is neither declared in the model nor a column"},
          {R"j("log_likelihood": "b", "bounds": {"b": [1, 2]}, "start": {"b": 0})j",
           "b is 0, but must be within its bounds, 1 and 2"},
          {R"j("log_likelihood": "b", "bounds": {"b": [1, 2]}, "start": {"b": 1})j",
           "starts at its bound"},
          {R"j("log_likelihood": "b", "bounds": {"b": [2, 1]})j",
           "a lower limit and then a higher one"},
          {R"j("log_likelihood": "b", "bounds": {"b": [0, 1]}, "random": ["b"])j",
           "which a normal coefficient would pass"}}) {
    const std::string model = R"("parameters": ["b"], )" + keys;
    EXPECT_THAT([&] { (void)fit_custom(table, model); },
                ::testing::ThrowsMessage<InputError>(HasSubstr(message)));
  }
}

}  // namespace
}  // namespace covlab::testing
