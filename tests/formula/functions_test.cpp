// The functions that an expression may call.
#include "formula/functions.hpp"

#include "readers/reader.hpp"
#include "support/checks.hpp"

namespace covlab::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

double computed(const Expression& formula, double a) {
  return formula.evaluate(Table(1), {{"a", a}})[0];
}

double computed(const std::string& text, double a = 0) {
  return computed(Expression::parse(text, "test"), a);
}

TEST(Functions, HaveTheirKnownValues) {
  const Values known{{"sqrt(6.25)", 2.5},
                     {"abs(-3)", 3},
                     {"min(3, 1, 2)", 1},
                     {"max(-1, -2)", -1},
                     {"log1p(1e-20)*1e20", 1},
                     {"expm1(1e-20)*1e20", 1},
                     {"lgamma(5)", std::log(24.0)},
                     {"logistic(log(3))", 0.75},
                     {"phi(1)", 0.24197072451914337},
                     {"Phi(1.959963984540054)", 0.975},
                     {"log_phi(0)", -0.9189385332046727},
                     {"log_Phi(-40)", -804.6084420137538},
                     {"Phi_inverse(0.975)", 1.959963984540054},
                     {"if(2 > 1, 5, 7) + if(0, 1, 2)", 7},
                     {"Phi(inf) + Phi(-inf) + min(a, inf)", 1}};
  for (const auto& [text, value] : known) EXPECT_NEAR(computed(text), value, 1e-12) << text;
}

TEST(Functions, HaveTheirDerivativesAndReadBack) {
  Names texts{"min(a, 0.5, a^2)", "max(2*a, 1)", "if(1 > 0, a^3, a)", "abs(a - 0.5)"};
  for (const UnaryFunction& function : unary_functions()) {
    if (function.is_public) texts.push_back(std::string(function.name) + "(a*a + 0.1)");
  }
  for (const std::string& text : texts) {
    const Expression formula = Expression::parse(text, "test");
    for (const double a : {0.3, 0.8}) {
      const double slope = (computed(formula, a + 1e-6) - computed(formula, a - 1e-6)) / 2e-6;
      EXPECT_NEAR(computed(formula.derivative("a"), a), slope, 1e-7) << text;
      EXPECT_EQ(computed(formula.canonical(), a), computed(formula, a)) << text;
    }
  }
}

TEST(Functions, TheBranchNotTakenSpoilsNothing) {
  const Table table = parse_table("x,z\n2,\n0,3\n-1,4\n", "table");
  const Expression formula = Expression::parse("if(x > 0, a*log(x), a*z)", "test");
  EXPECT_THAT(formula.evaluate(table, {{"a", 2}}), ElementsAre(2 * std::log(2.0), 6, 8));
  EXPECT_THAT(formula.derivative("a").evaluate(table), ElementsAre(std::log(2.0), 3, 4));
  EXPECT_THAT(formula.need_of("z").evaluate(table), ElementsAre(0, 1, 1));
}

TEST(Functions, AWordIsOneOnlyBeforeABracket) {
  const Table table = parse_table("inf,min,phi\n2,3,4\n", "table");
  EXPECT_THAT(Expression::parse("inf*min + min(phi, 9)", "test").evaluate(table), ElementsAre(10));
  EXPECT_THAT(Expression::parse("sd(y)/corr(a, b.1) + y:x", "test").names(),
              ElementsAre("sd(y)", "corr(a, b.1)", "y:x"));
  EXPECT_THAT(complaint([] { computed("mean(a)"); }), HasSubstr("only in \"derived\""));
  EXPECT_THAT(complaint([] { computed("if(a, 1)"); }), HasSubstr("if(condition, then, otherwise)"));
  std::string nested = "a";
  for (int depth = 0; depth < 60; ++depth) nested = fmt::format("if({}, a, 1)", nested);
  EXPECT_THAT(complaint([&] { computed(nested); }), HasSubstr("nested too deeply"));
}

}  // namespace
}  // namespace covlab::testing
