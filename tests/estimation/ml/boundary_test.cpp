// Maxima at an edge, and curvature that is weak or of the wrong sign.
#include <gmock/gmock.h>

#include "estimation/ml/maximum_likelihood.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/small_samples.hpp"

namespace covlab::testing::small {
namespace {

using ::testing::HasSubstr;

TEST(Curvature, ACoefficientThatFitsItsOneRowIsIdentified) {
  const Table data = parse_table("y,d\n1,0\n2,0\n4,0\n5,0\n9,1\n", "d");
  const Fit fit = fit_to(data, one("continuous", R"("d")"));
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_NEAR(estimate_of(fit, "y:d").estimate, 6, 1e-9);
  EXPECT_NEAR(estimate_of(fit, "y:d").se, std::sqrt(2 * 1.25), 1e-6);
  const Fit opg = fit_to(data, one("continuous", R"("d")"), R"("se": "opg")");
  EXPECT_EQ(opg.status, Status::converged);
  EXPECT_THAT(opg.message, HasSubstr("singular in y:d,"));
  EXPECT_TRUE(std::isnan(estimate_of(opg, "y:d").se));
}

TEST(Curvature, BinaryOutcomesFittedAsContinuousGiveTheInstrumentalEstimate) {
  const Table data = with(with(columns(400), "t", "0.6*d + x1 > 0"), "y", "0.4*t + x1 + e > 0");
  const Fit fit = fit_to(data, R"("outcomes": [{"name": "t", "type": "continuous", "on": ["d"]},
                                                {"name": "y", "type": "continuous", "on": ["t"]}])");
  const Vector d = to_vector(data.numbers("d")).array() - to_vector(data.numbers("d")).mean();
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_NEAR(estimate_of(fit, "y:t").estimate,
              d.dot(to_vector(data.numbers("y"))) / d.dot(to_vector(data.numbers("t"))), 1e-6);
}

TEST(Curvature, ASaddleIsLeftWhateverTheErrors) {
  // Each row has a twin with x1 reversed, so the score of b is exactly 0 at the start.
  Table half = with(columns(150), "y", "x2 + e > 0");
  std::vector<std::size_t> twice = joined(first_integers(half.rows()), first_integers(half.rows()));
  Table data = half.select(twice);
  Column x1 = data.column("x1");
  for (std::size_t row = 0; row < half.rows(); ++row) x1.values[row] *= -1;
  data.set(x1);
  const std::string others =
      "c1*x3 + c2*x4 + c3*d + c4*av + c5*x3^2 + c6*x4^2 + c7*x3*x4 + c8*d*x3 + c9";
  const std::string names = R"("b", "c1", "c2", "c3", "c4", "c5", "c6", "c7", "c8", "c9")";
  const std::string utility = "0.1*b*x1 + b^2*x2 + " + others;
  const std::string start = R"(, "start": {"b": 0})";
  const std::string choice =
      fmt::format(R"("parameters": [{}], "outcomes": [{{"name": "y", "type": "nominal",
      "alternatives": [{{"name": 0, "utility": 0}}, {{"name": 1, "utility": "{}"}}]}}])",
                  names, utility);
  for (const std::string se : {"hessian", "opg", "none"}) {
    const std::string method = R"("starts": 1, "se": ")" + se + '"';
    for (const Fit& fit : {fit_to(data, nonlinear(names, "binary", utility) + start, method),
                           fit_to(data, choice + start, method, "logit")}) {
      EXPECT_EQ(fit.status, Status::converged) << se << fit.message;
      EXPECT_GT(std::abs(estimate_of(fit, "b").estimate), 0.7) << se;
    }
  }
  EXPECT_THAT(
      fit_to(data, nonlinear(names, "binary", utility) + start, R"("optimizer": "bfgs")").message,
      HasSubstr("saddle"));
}

TEST(Boundary, IsTheSameInEveryOrderAndParameterization) {
  const auto model = [](const std::string& order) {
    Names outcomes;
    for (const char name : order)
      outcomes.push_back(fmt::format(R"({{"name": "{}", "type": "binary", "on": ["x1"]}})", name));
    return R"j("fixed": {"corr(a,c)": 0.7, "corr(b,c)": 0.7}, "outcomes": [)j" + join(outcomes) +
           "]";
  };
  const Example example(model("abc"), R"j("a:const": 0, "a:x1": 0.5, "b:const": 0, "b:x1": 0.5,
      "c:const": 0, "c:x1": 0.5, "corr(a,b)": 0.02)j",
                        150);
  int boundaries = 0;
  for (int number = 1; number <= 8; ++number) {
    const Table data = replication(example, number);
    const Fit usual = example.fit(data);
    boundaries += usual.status == Status::boundary ? 1 : 0;
    for (const auto& [order, parameterization] :
         {std::pair("cab", "strict"), std::pair("bca", "unit_cholesky")}) {
      const Fit fit =
          fit_to(data, model(order), fmt::format(R"("parameterization": "{}")", parameterization));
      EXPECT_EQ(fit.status, usual.status) << number << order << fit.message;
      EXPECT_NEAR(fit.log_likelihood, usual.log_likelihood, 1e-5);
    }
  }
  EXPECT_GT(boundaries, 0);
  EXPECT_LT(boundaries, 8);
}

TEST(Boundary, SmallSelectionModelsAreNeverLost) {
  const Example example(
      R"("outcomes": [{"name": "s", "type": "binary", "on": ["x1", "x2"]},
      {"name": "y", "type": "continuous", "on": ["x1"], "observed_if": "s == 1"}])",
      R"j("s:const": 0, "s:x1": 0.6, "s:x2": 0.6, "y:const": 0, "y:x1": 1, "sd(y)": 1, "corr(s,y)": 0.6)j",
      50);
  int boundaries = 0;
  int improved = 0;
  for (int number = 1; number <= 40; ++number) {
    const Table data = replication(example, number);
    const Fit fit = example.fit(data);
    const bool is_singular = std::abs(estimate_of(fit, "corr(s,y)").estimate) > 0.99999;
    EXPECT_EQ(fit.status, is_singular ? Status::boundary : Status::converged)
        << number << fit.message;
    boundaries += is_singular ? 1 : 0;
    MaximumLikelihood single = *example.method().likelihood;
    single.starts = 1;
    Random random("fit");
    const double first =
        fit_by_likelihood(problem_for(*example.method().model, data, single), single, random, false)
            .log_likelihood;
    EXPECT_GE(fit.log_likelihood, first - 1e-9);
    if (fit.log_likelihood < first + 0.02) continue;
    ++improved;
    EXPECT_THAT(fit.message, HasSubstr("the starts disagree"));
  }
  EXPECT_GT(boundaries, 4);
  EXPECT_GT(improved, 1);
}

TEST(Boundary, ALimitOfOurOwnIsNone) {
  const Table data = with(with(columns(80), "y", "3*exp(0.5*x1) + 1e-7*e"), "w", "x2 + 1e-4*e");
  const Fit small = fit_to(data, nonlinear(R"("a", "b")", "continuous", "a*exp(b*x1)"));
  EXPECT_EQ(small.status, Status::converged) << small.message;
  EXPECT_NEAR(estimate_of(small, "sd(y)").estimate, 1e-7, 2e-8);
  const std::string pair = R"("outcomes": [{"name": "x2", "type": "continuous", "on": []},
                                            {"name": "w", "type": "continuous", "on": []}])";
  for (const std::string start : {"", R"j(, "start": {"corr(x2,w)": 0})j"}) {
    const Fit close = fit_to(data, pair + start);
    EXPECT_EQ(close.status, Status::converged) << close.message;
    EXPECT_NEAR(1 - estimate_of(close, "corr(x2,w)").estimate, 5e-9, 3e-9);
  }
  for (const int rows : {20, 80, 500}) {
    for (const std::string exact : {"2*x2", "3 - 0.3*x2", "x2", "7.7*x2 + 1"}) {
      EXPECT_THAT(fit_to(with(columns(rows), "w", exact), pair).message,
                  HasSubstr("grows without bound"))
          << exact << " on " << rows;
    }
  }
}

TEST(Boundary, TiedParametersKeepToTheBoundsOfBoth) {
  const Table data = with(columns(200), "w", "3 + 3*x1 + e");
  const auto tied = [&](const std::string& bounds) {
    return fit_to(data,
                  R"j("parameters": ["a", "b"], "equal": [["a", "b"]],
        "log_likelihood": "log_dnorm(w, a + b*x1, 1)", "bounds": )j" +
                      bounds,
                  "", "custom");
  };
  const Vector residuals = to_vector(with(data, "r", "w - 1 - x1").numbers("r"));
  for (const std::string bounds :
       {R"({"a": [0, 10], "b": [0, 1]})", R"({"a": [null, 1], "b": [0.5, null]})"}) {
    const Fit fit = tied(bounds);
    EXPECT_EQ(fit.status, Status::boundary) << fit.message;
    EXPECT_THAT(fit.message, HasSubstr("at its bound, 1"));
    EXPECT_NEAR(estimate_of(fit, "b").estimate, 1, 1e-7);
    EXPECT_TRUE(std::isnan(estimate_of(fit, "b").se));
    EXPECT_NEAR(fit.log_likelihood, -100 * std::log(2 * M_PI) - residuals.squaredNorm() / 2, 1e-4);
  }
  EXPECT_THAT(complaint([&] { (void)tied(R"({"a": [2, 10], "b": [0, 1]})"); }),
              HasSubstr("a, b cannot be equal"));
}

TEST(Boundary, ACorrelationKeepsToTheBoundsOfWhatItIsTiedTo) {
  const Table data = with(with(columns(200), "y", "0.7*x1 + e"), "w", "0.7*e + 0.7*x2");
  const Fit fit = fit_to(data, R"j("parameters": ["b"], "bounds": {"b": [0, 0.3]},
      "covariances": [{"name": "E", "variables": ["u", "v"]}], "fixed": {"sd(u)": 1, "sd(v)": 1},
      "equal": [["b", "corr(u,v)"]], "let": {"r": "`corr(u,v)`"}, "log_likelihood":
      "log_dnorm(y, b*x1, 1) + log_dnorm(w, r*(y - b*x1), sqrt(1 - r^2))")j",
                         "", "custom");
  EXPECT_EQ(fit.status, Status::boundary);
  EXPECT_THAT(fit.message, HasSubstr("corr(u,v) is at its bound, 0.3"));
  EXPECT_NEAR(estimate_of(fit, "b").estimate, 0.3, 1e-6);
}

TEST(Boundary, DoesNotHideALackOfIdentification) {
  const Table data = with(with(columns(200), "k", "1 + (x1 + e > 0)"), "n", "1 + d");
  const Fit fit =
      fit_to(data, R"("correlated": "none", "outcomes": [{"name": "n", "type": "count", "on": []},
      {"name": "k", "type": "grouped", "on": ["x1"], "thresholds": [0]}])");
  EXPECT_EQ(fit.status, Status::not_converged);
  EXPECT_THAT(fit.message, HasSubstr("dispersion(n) tends to infinity"));
  EXPECT_THAT(fit.message, HasSubstr("do not identify k:const, k:x1, sd(k)"));
}

}  // namespace
}  // namespace covlab::testing::small
