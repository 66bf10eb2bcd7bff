// A fit without a maximum names the cause.
#include <gmock/gmock.h>

#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/small_samples.hpp"

namespace covlab::testing::small {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

TEST(Diagnosis, SeparationIsNamedInEveryDiscreteOutcomeAndOnlyWhereItIs) {
  const Table data = columns(120);
  const std::vector<std::array<std::string, 3>> separated{
      {"binary", "x1 > 0.2", "y:const, y:x1, y:d go"},
      {"binary", "d || x1 + e > 0", "as y:d goes"},
      {"ordinal", "2*d + (1 - d)*(x1 + e > 0)", "as y:d, cut(y,2) go"},
      {"count", "(1 - d)*(1 + 7*(e > 1))", "as y:d goes"}};
  for (const auto& [type, formula, named] : separated) {
    for (const char* method : {"", R"("optimizer": "bfgs")", R"("max_iterations": 3)"}) {
      const Fit fit = fit_to(with(data, "y", formula), one(type, R"("x1", "d")"), method);
      EXPECT_EQ(fit.status, Status::not_converged) << formula << method;
      EXPECT_THAT(fit.message, HasSubstr("perfect prediction of y")) << formula << method;
      EXPECT_THAT(fit.message, HasSubstr(named)) << method;
      EXPECT_THAT(fit.message, Not(HasSubstr("max_iterations")));
    }
  }
  // One pair of rows overlaps, by a thousandth.
  const Fit overlapping = fit_to(parse_table("y,x\n0,-2\n0,-1\n1,0\n0,0.001\n1,1\n1,2\n", "d"),
                                 one("binary", R"("x")"));
  EXPECT_EQ(overlapping.status, Status::converged) << overlapping.message;
}

TEST(Diagnosis, ALikelihoodThatOnlyLevelsOffHasNotConverged) {
  const Fit fit =
      fit_to(with(columns(200), "y", "e - x1 > 0"), nonlinear(R"("b")", "binary", "exp(b)*x1"));
  EXPECT_EQ(fit.status, Status::not_converged);
  EXPECT_THAT(fit.message, ::testing::ContainsRegex("(no maximum|flat) in b"));
}

TEST(Diagnosis, AnOutcomeWithoutVariationIsNamed) {
  for (const char* type : {"continuous", "ordinal", "count"}) {
    EXPECT_THAT(complaint([&] { fit_to(with(columns(40), "y", "0*d"), one(type, R"("x1")")); }),
                HasSubstr("'y' does not vary: it is 0"))
        << type;
  }
  EXPECT_THAT(
      complaint([&] { fit_to(with(columns(40), "y", "1 + 2*x1"), one("continuous", R"("x1")")); }),
      HasSubstr("fits all 40 rows"));
}

TEST(Diagnosis, AnAlternativeThatIsNeverChosenIsFineWithoutParametersOfItsOwn) {
  const Table data = with(columns(200), "y", "1 + (x2 + e > x1)");
  const auto model = [](const std::string& third) {
    return fmt::format(
        R"("parameters": ["b", "k"], "outcomes": [{{"name": "y", "type": "nominal", "alternatives": [
        {{"name": 1, "utility": "b*x1"}}, {{"name": 2, "utility": "b*x2{}"}}, {{"name": 3, "utility": "b*x3{}"}}]}}])",
        third.empty() ? " + k" : "", third);
  };
  const Fit fit = fit_to(data, model(""), "", "logit");
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  const double share = to_vector(data.numbers("y")).mean() - 1;
  EXPECT_NEAR(fit.statistics.at("constants_only_log_likelihood"),
              200 * (share * std::log(share) + (1 - share) * std::log(1 - share)), 1e-6);
  EXPECT_THAT(complaint([&] { fit_to(data, model(" + k"), "", "logit"); }),
              HasSubstr("own parameter k"));
  EXPECT_THAT(complaint([&] { fit_to(data, model("")); }), HasSubstr("own parameter sd(y.3)"));
}

TEST(Diagnosis, APairwiseFitMayHaveMoreParametersThanRows) {
  Names outcomes;
  Names parameters;
  Names truth;
  for (int k = 0; k < 24; ++k) {
    outcomes.push_back(
        fmt::format(R"({{"name": "y{0}", "type": "binary", "mean": "m{0} + b{0}*x1 + l*z"}})", k));
    parameters.push_back(fmt::format(R"("m{0}", "b{0}")", k));
    truth.push_back(fmt::format(R"("m{0}": 0, "b{0}": 0.2)", k));
  }
  const Fit fit =
      Example(
          fmt::format(R"("parameters": ["l", {}], "latent": [{{"name": "z"}}], "outcomes": [{}])",
                      join(parameters), join(outcomes)),
          join(truth) + R"(, "l": 0.8)", 40, R"("estimator": "pairwise")")
          .fit();
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  expect_recovers(estimate_of(fit, "l"), 0.8, 0.25);
}

}  // namespace
}  // namespace covlab::testing::small
