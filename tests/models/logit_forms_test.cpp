// The derivatives of the logit's other forms. The command line's tests have their values.
#include <boost/random/normal_distribution.hpp>

#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

TEST(LogitForms, BinaryAndOrderedScoresAndHessiansMatchFiniteDifferences) {
  const Example one(
      R"("outcomes": [{"name": "b", "type": "binary", "on": ["x1", "d"]},
                      {"name": "o", "type": "ordinal", "on": ["x2", "x1*d"]}])",
      R"j("b:const": 0.2, "b:x1": 1, "b:d": -1, "o:x2": 0.7, "o:x1*d": 0.4, "cut(o,1)": -1,
          "cut(o,2)": 0, "cut(o,3)": 1.5)j",
      80, "", "logit");
  const Problem problem = one.bind();
  expect_scores(problem, one.true_values(problem));
  expect_hessian(problem, one.true_values(problem));
}

TEST(LogitForms, EachNamedDistributionsScoresAndMomentsMatchFiniteDifferences) {
  for (const std::string shape : {"lognormal", "negative_censored", "uniform", "triangular"}) {
    SCOPED_TRACE(shape);
    const bool has_spread = shape == "uniform" || shape == "triangular";
    const Example one(
        R"j("parameters": ["a", "b", "c"], "data": {"person": "person"}, "wtp": "b",
            "nests": [{"name": "g", "alternatives": ["bus", "rail"]}],
            "outcomes": [{"name": "m", "type": "nominal", "alternatives": [
              {"name": "car", "utility": "b*x1"}, {"name": "bus", "utility": "a + b*x2"},
              {"name": "rail", "utility": "b*x3 + c*x4"}]}], "random": {"c": ")j" +
            shape + "\"}",
        fmt::format(R"j("a": 0.5, "b": -1, "c": -0.3, "lambda(g)": 0.6, "{}": 0.8)j",
                    has_spread ? "c.spread" : "sd(c)"),
        15, R"("mixing": "sobol", "draws": 16)", "logit");
    const Problem problem = one.bind();
    const Vector truth = one.true_values(problem);
    expect_scores(problem, truth);
    expect_jacobian(
        [&](const Vector& at) -> Vector { return problem.estimands.values(at.transpose()).row(0); },
        truth, problem.estimands.linearised(truth).slopes);
  }
}

/// Twelve situations of 2 to 13 alternatives, with weights.
Table long_rows() {
  Random random("long");
  boost::random::normal_distribution<double> normal;
  std::string text = "s,y,x,z,w\n";
  for (int situation = 0; situation < 12; ++situation) {
    for (int k = 0; k < situation + 2; ++k) {
      const double x = normal(random);
      text += fmt::format("{},{:d},{},{},{}\n", situation, k == situation / 2, x, normal(random),
                          1 + situation % 3);
    }
  }
  return parse_table(text, "long");
}

TEST(LogitForms, TheLongLogitsScoresAndHessianMatchFiniteDifferences) {
  for (const std::string utility : {"a*x + b*z", "a*x + log(1 + exp(b*z))"}) {
    const Problem problem =
        config::parse_model(
            R"({"family": "logit", "parameters": ["a", "b"], "data": {"situation": "s", "weight": "w"},
                "outcomes": [{"name": "y", "type": "nominal", "utility": ")" +
                utility + "\"}]}",
            "model")
            ->bind(long_rows(), {});
    const Vector at = to_vector({0.7, -0.4});
    expect_scores(problem, at);
    ASSERT_EQ(problem.likelihood->has_hessian(), utility == "a*x + b*z");
    if (problem.likelihood->has_hessian()) expect_hessian(problem, at);
  }
}

}  // namespace
}  // namespace covlab::testing
