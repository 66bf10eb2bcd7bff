#include "formula/expression.hpp"
#include "covlab/random.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"

namespace covlab::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsNan;

Expression parsed(const std::string& text) { return Expression::parse(text, "here"); }
double value_of(const std::string& text, const Values& values = {}) {
  return parsed(text).evaluate(Table(1), values)[0];
}

TEST(Expression, FollowsTheUsualPrecedence) {
  EXPECT_EQ(value_of("1 + 2*3 - 4/8"), 6.5);
  EXPECT_EQ(value_of("-2^2"), -4);
  EXPECT_EQ(value_of("2^3^2"), 512);
  EXPECT_EQ(value_of("2^-1*4"), 2);
  EXPECT_EQ(value_of("8 - 2 - 1"), 5);
  EXPECT_EQ(value_of("1 < 2 || 1 > 2 && 0"), 1);
  EXPECT_EQ(value_of("(1 + 1 == 2) * 1e1"), 10);
  EXPECT_NEAR(value_of("log(exp(`a b`) * exp(.5))", {{"a b", 2}}), 2.5, 1e-15);
}

TEST(Expression, ComparesTextAndCarriesMissingValues) {
  const Table table = parse_table("g,x\nnorth,1\nsouth,\n,3\n", "t");
  EXPECT_THAT(parsed("g == 'north'").evaluate(table), ElementsAre(1, 0, IsNan()));
  EXPECT_THAT(parsed("'north' != g").evaluate(table), ElementsAre(0, 1, IsNan()));
  EXPECT_THAT(parsed("g == 'north' && x > 0").evaluate(table), ElementsAre(1, 0, IsNan()));
  EXPECT_THAT(parsed("x^0").evaluate(table), ElementsAre(1, IsNan(), 1));
  EXPECT_THAT(complaint([&] { (void)parsed("2*g").evaluate(table); }),
              HasSubstr("t, line 2, column 'g': 'north' is not a number"));
  EXPECT_THAT(complaint([&] { (void)parsed("x == 'north'").evaluate(table); }),
              HasSubstr("holds numbers"));
}

TEST(Expression, SyntaxErrorsSayWhereAndWhat) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"a +", "at the end"},
      {"a b", "character 3"},
      {"(a", "')'"},
      {"a = 1", "=="},
      {"sinc(a)", "not a function"},
      {"1 < a < 2", "&&"},
      {"'x' + 1", "text can only"},
      {"`a", "closing"},
      {"1/0", "finite"},
      {"", "expected a number"},
      {std::string(5000, '(') + "1", "deep"}};
  for (const auto& one : cases)
    EXPECT_THAT(complaint([&] { parsed(one.first); }), HasSubstr(one.second));
}

std::string random_formula(Random& random, int depth) {
  if (depth == 0) return Names{"a", "b", "1.5"}[random() % 3];
  const Names forms{"({} + {})",         "({} * {})",     "({} / {})",
                    "({})^(1/(1 + {}))", "exp(-{}) + {}", "log(1 + ({} - {})^2) + 1"};
  return "(" +
         fmt::format(fmt::runtime(forms[random() % forms.size()]),
                     random_formula(random, depth - 1), random_formula(random, depth - 1)) +
         ")";
}

TEST(Expression, RandomFormulasDifferentiateAndReadBack) {
  Random random("formulas");
  for (int trial = 0; trial < 200; ++trial) {
    const Expression formula = parsed(random_formula(random, 3));
    const auto at = [](const Expression& expression, double a) {
      return to_vector(expression.evaluate(Table(1), {{"a", a}, {"b", 0.7}}));
    };
    expect_jacobian([&](const Vector& a) { return at(formula, a[0]); }, to_vector({1.2}),
                    at(formula.derivative("a"), 1.2));
    EXPECT_EQ(parsed(formula.canonical()).canonical(), formula.canonical());
  }
}

}  // namespace
}  // namespace covlab::testing
