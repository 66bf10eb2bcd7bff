#include <gmock/gmock.h>

#include <cmath>

#include "config/config.hpp"
#include "study/measures/measures.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

Table draw(const std::string& study, int replication = 1, int design = 0) {
  const config::Config config = config::parse_config(
      R"({"model": {"family": "probit", "outcomes": [{"name": "y", "type": "continuous", "mean": 0}]},
          "study": {"replications": 1, )" +
          study + "}}",
      "study.json");
  return DataSource(*config.study, config.study->designs.at(design)).draw(replication);
}

double moment(const Table& table, const std::string& formula) {
  return mean_of(Expression::parse(formula, "test").evaluate(table)).value;
}

TEST(Covariates, HaveTheStatedDistributions) {
  const Table data = draw(R"j("observations": 200000, "truth": {"sd(y)": 1}, "covariates": [
      {"name": "n", "distribution": "normal", "mean": 2, "sd": 3}, {"name": "u", "distribution": "uniform", "min": 1, "max": 4},
      {"name": "b", "distribution": "bernoulli", "p": 0.3}, {"name": "l", "distribution": "lognormal", "meanlog": 1, "sdlog": 0.5},
      {"name": "c", "distribution": "categorical", "levels": ["p", "q"], "p": [0.2, 0.8]},
      {"name": "m", "distribution": "mixture", "components": [{"weight": 0.25, "distribution": "uniform", "min": 8, "max": 9},
                                                              {"weight": 0.75, "distribution": "normal"}]},
      {"names": ["j", "k"], "distribution": "multivariate_normal", "mean": [0, 1], "sd": [1, 2], "correlation": [[1, -0.6], [-0.6, 1]]},
      {"name": "e", "expression": "n*b"}])j");
  const Values expected{{"n/3", 2.0 / 3},  {"((n - 2)/3)^2", 1},     {"u < 2", 1.0 / 3},
                        {"b", 0.3},        {"(log(l) - 1)^2", 0.25}, {"c == 'p'", 0.2},
                        {"m > 7", 0.25},   {"j*(k - 1)/2", -0.6},    {"e - n*b", 0},
                        {"(n - 2)*j/3", 0}};
  for (const auto& [formula, value] : expected)
    EXPECT_NEAR(moment(data, formula), value, 0.01) << formula;
}

TEST(Errors, OtherShapesKeepTheMeanAndTheVariance) {
  const std::string common = R"j("observations": 400000, "truth": {"sd(y)": 2}, "errors": )j";
  const Table heavy = draw(common + R"({"distribution": "student_t", "df": 6})");
  const Table skewed = draw(common + R"({"distribution": "skew_normal", "shape": 5})");
  for (const Table* data : {&heavy, &skewed}) {
    EXPECT_NEAR(moment(*data, "y"), 0, 0.012);
    EXPECT_NEAR(moment(*data, "y^2"), 4, 0.05);
  }
  EXPECT_NEAR(moment(heavy, "y/2*1.5^0.5 > 3.142668"), 0.01, 0.0006);  // the 99th centile of t(6)
  EXPECT_NEAR(moment(skewed, "(y/2)^3"), 0.8510, 0.03);
}

TEST(Streams, DependOnTheDesignsValuesAndNotOnItsPlaceOrSpelling) {
  const std::string covariate = R"("covariates": [{"name": "x", "distribution": "normal"}], )";
  const std::string plain = covariate + R"j("observations": 5, "truth": {"sd(y)": 2})j";
  const std::string first = to_csv(draw(plain));
  EXPECT_EQ(
      to_csv(draw(
          covariate + R"j("vary": {"sd( y )": [1, 2.0], "observations": [5], "x.sd": [3, 1]})j", 1,
          3)),
      first);
  EXPECT_NE(to_csv(draw(plain + R"(, "seed": 4294967297)")), first);
  EXPECT_NE(draw(plain, 2).numbers("y"), draw(plain, 1).numbers("y"));
  EXPECT_EQ(draw(plain, 2).numbers("x"), draw(plain, 1).numbers("x"));
  const std::string redrawn = plain + R"(, "redraw_covariates": true)";
  EXPECT_NE(draw(redrawn, 2).numbers("x"), draw(redrawn, 1).numbers("x"));
}

}  // namespace
}  // namespace covlab
