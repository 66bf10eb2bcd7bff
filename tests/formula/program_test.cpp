#include "formula/program.hpp"

#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <numbers>

#include "covlab/random.hpp"

namespace covlab::testing {
namespace {

/// a is one number, b and x vary by row.
void expect_same_as_expression(const std::string& source) {
  const Expression formula = Expression::parse(source, "test");
  constexpr std::size_t rows = 301;
  Random random(source);
  Table table(rows);
  for (const char* name : {"b", "x"}) {
    Column column{name};
    for (std::size_t row = 0; row < rows; ++row)
      column.values.push_back(row == 9 ? 0 : 2 * random.normal());
    table.set(column);
  }
  const double a = 0.7;
  const Program program(formula, {"a", "b"});
  std::vector<Operand> inputs{{&a, false}, {table.numbers("b").data()}};
  std::vector<std::vector<double>> data;
  for (const Expression& part : program.data()) data.push_back(part.evaluate(table));
  for (const std::vector<double>& column : data) inputs.push_back({column.data()});
  std::vector found(3, std::vector<double>(rows));
  program.run(inputs, rows, std::vector{found[0].data(), found[1].data(), found[2].data()});

  const std::vector known{formula, formula.derivative("a"), formula.derivative("b")};
  for (std::size_t k = 0; k < known.size(); ++k) {
    const std::vector<double> values = known[k].evaluate(table, {{"a", a}});
    for (std::size_t row = 0; row < rows; ++row) {
      if (k > 0 && !std::isfinite(found[0][row])) continue;
      ASSERT_THAT(
          found[k][row],
          ::testing::NanSensitiveDoubleNear(
              values[row], std::isfinite(values[row]) ? 1e-11 * (std::abs(values[row]) + 1) : 0))
          << source << ", output " << k << ", row " << row;
    }
  }
}

TEST(Program, GivesTheValuesAndDerivativesOfItsFormula) {
  for (const char* source :
       {"a", "x", "3", "a*b + b*b - x/(1 + a)", "-exp(a + b)*(x + a*x^2) + exp(a + b)",
        "exp(300*b)", "log(b*x)", "sqrt(b)*a", "abs(x)^a + abs(b)^2.5",
        "if(x > 0, log(b^2 + 1)*sqrt(x), a/(b - 1))", "if(x > 0, b*log(x), 0)*a",
        "min(a, b)*max(b, x, a*x)", "Phi_inverse(logistic(b + a))",
        "log_Phi(a*b) + lgamma(1 + b^2) - log1p(phi(b - x))",
        "log_Phi(9*b) + log(Phi(7*b)) + log(-log_Phi(4*b))",
        "log(logistic(30*b)) + log1p(b/1e9)*1e9",
        "sin(a*b)*cos(b) + atan(b*x) - tanh(a + b)*floor(b)"})
    expect_same_as_expression(source);
}

/// The value and the slope by b, where x is 0.
std::array<double, 2> run_at(const std::string& source, double b) {
  const Program program(Expression::parse(source, "test"), {"b"});
  std::vector<double> parts;
  for (const Expression& part : program.data())
    parts.push_back(part.evaluate(Table(1), {{"x", 0}})[0]);
  std::vector<Operand> inputs{{&b}};
  for (const double& part : parts) inputs.push_back({&part});
  std::array<double, 2> found{};
  program.run(inputs, 1, std::vector{found.data(), &found[1]});
  return found;
}

TEST(Program, TextbookFormsAreUnchangedWhereTheyHaveDigits) {
  for (const char* source :
       {"log(1 - Phi(b/2))", "log1p(-logistic(a*b))", "log(1 - exp(-b^2 - a))", "log(1 + exp(b))",
        "x*log(exp(b)/(1 + exp(b))) + (1 - x)*log(1 - 1/(1 + exp(-b)))", "log(x*phi(b/a)/a)",
        "log(1 - (1 - b^2)) + log(a*exp(b)*Phi(b))", "(a*x^2)^0.3"})
    expect_same_as_expression(source);
}

TEST(Program, TextbookFormsKeepTheirDigitsInTheTails) {
  // log Φ(-40), and the slope from Mills's ratio.
  const double tail =
      -800 - std::log(40 * std::sqrt(2 * std::numbers::pi)) + std::log1p(-1 / 1600.0 + 3 / 2.56e6);
  for (const auto& [source, b, value, slope] :
       std::vector<std::tuple<std::string, double, double, double>>{
           {"log(1 - Phi(b))", 40, tail, -40.0249688},
           {"log(1 + exp(b))", 800, 800, 1},
           {"log(1 + exp(b))", 0, std::numbers::ln2, 0.5},
           {"log(1 - exp(b)/(1 + exp(b)))", 800, -800, -1},
           {"log(1 - exp(-exp(b)))", -50, -50, 1},
           {"log(phi(b)/2)", 100, -5000 - std::log(2 * std::sqrt(2 * std::numbers::pi)), -100},
           {"x*log(b*x) + b", 2, 2, 1},
           {"x*log(x*exp(b)) + b", 2, 2, 1},
           {"(b*x)^0.5 + sqrt(x/b) + b", 2, 2, 1}}) {
    const std::array found = run_at(source, b);
    EXPECT_NEAR(found[0], value, 1e-8) << source;
    EXPECT_NEAR(found[1], slope, 1e-6) << source;
  }
}

}  // namespace
}  // namespace covlab::testing
