// The derivatives of the logit's other forms. The command line's tests have their values.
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
    std::vector<int> free = first_integers(problem.parameters.size());
    std::erase_if(free, [&](int p) { return problem.parameters[p].fixed.has_value(); });
    const auto reported = [&](const Vector& values) -> Vector {
      Vector moved = truth;
      moved(free) = values;
      return problem.estimands.values(moved.transpose()).row(0);
    };
    expect_jacobian(reported, truth(free),
                    problem.estimands.linearised(truth).slopes(Eigen::indexing::all, free));
  }
}

/// Situations of 2 to 332 alternatives, which only the long rows can hold, with weights.
Table long_rows() {
  Random random("long");
  std::string text = "s,y,x,z,w\n";
  for (int situation = 0; situation < 12; ++situation) {
    for (int k = 0; k < 30 * situation + 2; ++k) {
      const double x = random.normal();
      text += fmt::format("{},{:d},{},{},{}\n", situation, k == situation / 2, x, random.normal(),
                          1 + situation % 3);
    }
  }
  return parse_table(text, "long");
}

TEST(LogitForms, TheLongLogitsScoresAndHessianMatchFiniteDifferences) {
  const auto bound = [](const std::string& utility, const std::string& data) {
    return config::parse_model(
               fmt::format(R"({{"family": "logit", "parameters": ["a", "b"], "data": {{{}}},
                               "outcomes": [{{"name": "y", "type": "nominal", "utility": "{}"}}]}})",
                           R"("situation": "s")" + data, utility),
               "model")
        ->bind(long_rows(), {});
  };
  const Vector at = to_vector({0.7, -0.4});
  expect_scores(bound("a*x + b*z", ""), at);
  expect_scores(bound("a*x + log(1 + exp(b*z))", ""), at);
  expect_hessian(bound("a*x + b*z", R"(, "weight": "w")"), at);
}

}  // namespace
}  // namespace covlab::testing
