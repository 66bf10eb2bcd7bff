#include "formula/functions.hpp"

#include <array>
#include <boost/math/special_functions/digamma.hpp>
#include <cmath>

#include "normal/scalar.hpp"

namespace covlab {
namespace {

using Kind = Expression::Kind;
using Argument = const Expression&;

Expression call(Kind kind, Argument x) { return Expression::apply(kind, x); }

double log_gamma(double x) {
  int sign = 0;  // std::lgamma would write it to a global
  return ::lgamma_r(x, &sign);
}

double digamma(double x) {
  namespace policies = boost::math::policies;
  using Quiet = policies::policy<
      policies::domain_error<policies::ignore_error>, policies::pole_error<policies::ignore_error>,
      policies::overflow_error<policies::ignore_error>, policies::promote_double<false>>;
  return std::isfinite(x) ? boost::math::digamma(x, Quiet()) : missing;
}

/// No score needs it, so a difference will do.
Expression trigamma(Argument x, Argument /*y*/) {
  const Expression step = Expression(1e-5) * x;
  return (call(Kind::digamma, x + step) - call(Kind::digamma, x - step)) / (step + step);
}

// In the order of their kinds.
const std::array<UnaryFunction, 22> functions{{
    {Kind::exp, "exp", [](double x) { return std::exp(x); },
     [](Argument, Argument y) { return y; }},
    {Kind::log, "log", [](double x) { return std::log(x); },
     [](Argument x, Argument) { return Expression(1) / x; }},
    {Kind::sqrt, "sqrt", [](double x) { return std::sqrt(x); },
     [](Argument, Argument y) { return Expression(0.5) / y; }},
    {Kind::abs, "abs", [](double x) { return std::abs(x); },
     [](Argument x, Argument) { return Expression(2) * call(Kind::step, x) - Expression(1); }},
    {Kind::log1p, "log1p", [](double x) { return std::log1p(x); },
     [](Argument x, Argument) { return Expression(1) / (Expression(1) + x); }},
    {Kind::expm1, "expm1", [](double x) { return std::expm1(x); },
     [](Argument x, Argument) { return call(Kind::exp, x); }},
    {Kind::lgamma, "lgamma", log_gamma,
     [](Argument x, Argument) { return call(Kind::digamma, x); }},
    {Kind::logistic, "logistic", [](double x) { return 1 / (1 + std::exp(-x)); },
     [](Argument x, Argument y) { return y * call(Kind::logistic, Expression() - x); }},
    {Kind::density, "phi", [](double x) { return std::exp(normal::log_density(x)); },
     [](Argument x, Argument y) { return Expression() - x * y; }},
    {Kind::cdf, "Phi", normal::cdf, [](Argument x, Argument) { return call(Kind::density, x); }},
    {Kind::log_density, "log_phi", normal::log_density,
     [](Argument x, Argument) { return Expression() - x; }},
    {Kind::log_cdf, "log_Phi", normal::log_cdf,
     [](Argument x, Argument y) { return call(Kind::exp, call(Kind::log_density, x) - y); }},
    {Kind::quantile, "Phi_inverse",
     [](double p) { return p >= 0 && p <= 1 ? normal::quantile(p) : missing; },
     [](Argument, Argument y) { return Expression(1) / call(Kind::density, y); }},
    {Kind::floor, "floor", [](double x) { return std::floor(x); },
     [](Argument, Argument) { return Expression(); }},
    {Kind::sine, "sin", [](double x) { return std::sin(x); },
     [](Argument x, Argument) { return call(Kind::cosine, x); }},
    {Kind::cosine, "cos", [](double x) { return std::cos(x); },
     [](Argument x, Argument) { return Expression() - call(Kind::sine, x); }},
    {Kind::arctangent, "atan", [](double x) { return std::atan(x); },
     [](Argument x, Argument) { return Expression(1) / (Expression(1) + x * x); }},
    {Kind::tanh, "tanh", [](double x) { return std::tanh(x); },
     [](Argument, Argument y) { return (Expression(1) - y) * (Expression(1) + y); }},
    {Kind::held, "held", [](double x) { return x; },
     [](Argument, Argument) { return Expression(); }, false},
    {Kind::digamma, "digamma", digamma, trigamma, false},
    {Kind::step, "step", [](double x) { return std::isnan(x) ? x : static_cast<double>(x >= 0); },
     [](Argument, Argument) { return Expression(); }, false},
    {Kind::mean, "mean", [](double x) { return x; },
     [](Argument, Argument) { return Expression(1); }, false},
}};

}  // namespace

std::span<const UnaryFunction> unary_functions() { return functions; }

const UnaryFunction* unary_function(Kind kind) {
  if (kind < Kind::exp || kind > Kind::mean) return nullptr;
  return &functions[static_cast<int>(kind) - static_cast<int>(Kind::exp)];
}

}  // namespace covlab
