#include "formula/program.hpp"

#include <gmock/gmock.h>

#include <cmath>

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

}  // namespace
}  // namespace covlab::testing
