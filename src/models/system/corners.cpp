#include "models/system/corners.hpp"

#include <cmath>

namespace covlab::systems {
namespace {

using Operation = Expression::Kind;

// A corner's width, as a share of the change in the coefficient that moves a latent value by 1.
constexpr double width_in_units = 0.1;

/// The difference from max(x, 0) integrates to 0, so it adds little to an integral over x.
Expression rounded(const Expression& corner, double width) {
  const Expression sign(corner.kind() == Operation::max ? 1 : -1);
  const Expression z = sign * corner.operands()[0] / Expression(width);
  return sign * Expression(width) *
         (z * Expression::apply(Operation::cdf, z) +
          Expression(0.5) * Expression::apply(Operation::density, z));
}

Expression replaced(const Expression& formula, const Expression& part, const Expression& other) {
  if (formula.kind() == part.kind() && formula.canonical() == part.canonical()) return other;
  return formula.rebuilt([&](const Expression& inner) { return replaced(inner, part, other); });
}

}  // namespace

std::optional<Spec> with_round_corners(const Spec& spec, const Problem& problem) {
  std::optional<Spec> result;
  for (const auto& [name, shape] : spec.shapes) {
    const bool is_censored = shape.kind() == Operation::max || shape.kind() == Operation::min;
    if (!is_censored || !contains(spec.random.names, name)) continue;
    if (!result) result = spec;
    const int p = problem.parameters.position(name);
    Vector uncensored = problem.start;
    uncensored[p] = shape.kind() == Operation::max ? 1 : -1;
    uncensored(problem.likelihood->mixing().value_or(MixingMethod()).sd).setZero();
    const double square = problem.likelihood->metric(uncensored)(p, p);
    const Expression round = rounded(shape, width_in_units / (square > 0 ? std::sqrt(square) : 1));
    result->shapes[name] = round;
    result->for_each_formula(
        [&, &corner = shape](Expression& formula) { formula = replaced(formula, corner, round); });
  }
  return result;
}

}  // namespace covlab::systems
