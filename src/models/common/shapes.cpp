#include "models/common/shapes.hpp"

#include <array>

namespace covlab {
namespace {

/// In terms of m, the coefficient as the model names it; s, its sd or else its spread; and z, a
/// standard normal.
struct Formulas {
  std::string_view value, mean, median, sd;
};

// A triangular variate is the inverse of its distribution function at Phi(z). Each half has a term
// of its own, which keeps the tails exact.
const std::array<Formulas, 7> formulas{
    {{},
     {"exp(m)", "exp(m + s^2/2)", "exp(m)", "exp(m + s^2/2)*sqrt(expm1(s^2))"},
     {"-exp(m)", "-exp(m + s^2/2)", "-exp(m)", "exp(m + s^2/2)*sqrt(expm1(s^2))"},
     {"max(m, 0)", "m*Phi(m/s) + s*phi(m/s)", "max(m, 0)",
      "sqrt((m^2 + s^2)*Phi(m/s) + m*s*phi(m/s) - (m*Phi(m/s) + s*phi(m/s))^2)"},
     {"min(m, 0)", "m*Phi(-m/s) - s*phi(m/s)", "min(m, 0)",
      "sqrt((m^2 + s^2)*Phi(-m/s) - m*s*phi(m/s) - (m*Phi(-m/s) - s*phi(m/s))^2)"},
     {"m + s*(2*Phi(z) - 1)", "m", "m", "s/sqrt(3)"},
     {"m + s*(sqrt(2*Phi(min(z, 0))) - sqrt(2*Phi(min(-z, 0))))", "m", "m", "s/sqrt(6)"}}};

bool has_spread(CoefficientShape shape) { return shape >= CoefficientShape::uniform; }

Expression written_out(const Expression& formula, const std::string& name, const Expression& s) {
  if (formula.kind() != Expression::Kind::name)
    return formula.rebuilt([&](const Expression& part) { return written_out(part, name, s); });
  if (formula.word() == "s") return s;
  return Expression::name(formula.word() == "m" ? name : source_name(name));
}

}  // namespace

Parameter as_parameter(const std::string& name, const CommonSpec& spec) {
  if (contains(spec.random.hidden, name)) return {.name = name, .fixed = 0.0, .listed = false};
  for (const auto& [shaped, shape] : spec.shapes) {
    if (name == spread_name(shaped) && shape.mentions(name))
      return {.name = name, .neutral = 1, .may_vanish = true, .bounds = {.low = 0}};
  }
  return {.name = name};
}

std::string give_shape(const std::string& name, CoefficientShape shape, const std::string& place,
                       CommonSpec& spec) {
  if (shape == CoefficientShape::normal) return name;
  spec.shapes[name] = written_out(Expression::parse(formulas[static_cast<int>(shape)].value, place),
                                  name, Expression::name(spread_name(name)));
  if (!has_spread(shape)) return name;
  const std::string source = source_name(name);
  spec.parameters = joined(spec.parameters, {spread_name(name), source});
  spec.random.hidden.push_back(source);
  if (contains(spec.classes.parameters, name)) add_once(spec.classes.parameters, spread_name(name));
  return source;
}

void report_shape(const std::string& name, CoefficientShape shape, const std::string& place,
                  CommonSpec& spec) {
  if (shape == CoefficientShape::normal) return;
  Expression s = Expression::name(has_spread(shape) ? spread_name(name) : "sd(" + name + ")");
  if (contains(spec.within.names, name)) {
    const Expression within = Expression::name("sd(" + name + "|within)");
    s = Expression::apply(Expression::Kind::sqrt, s * s + within * within);
  }
  const Formulas& own = formulas[static_cast<int>(shape)];
  for (const auto& [suffix, text] :
       {std::pair(".mean", own.mean), std::pair(".median", own.median), std::pair(".sd", own.sd)})
    spec.derived.push_back(
        {name + suffix, {written_out(Expression::parse(text, place), name, s), place}});
}

}  // namespace covlab
