#include "models/mixed_logit/factored_formula.hpp"

namespace covlab::mixed_logit {
namespace {

using Kind = Expression::Kind;

constexpr std::size_t most_products = 200;

FactoredFormula multiplied(const FactoredFormula& a, const FactoredFormula& b) {
  FactoredFormula result;
  for (const auto& [f, x] : a.products) {
    for (const auto& [g, y] : b.products) result.products.emplace_back(f * g, x * y);
  }
  return result;
}

}  // namespace

FactoredFormula factored(const Expression& formula, const Names& parameters) {
  const Names names = formula.names();
  const auto is_parameter = [&](const std::string& name) { return contains(parameters, name); };
  const Expression one(1);
  if (formula.constant() == 0) return {};
  if (std::none_of(names.begin(), names.end(), is_parameter)) return {{{one, formula}}};
  if (std::all_of(names.begin(), names.end(), is_parameter)) return {{{formula, one}}};
  const Kind kind = formula.kind();
  const Expression& left = formula.operands().front();
  const Expression& right = formula.operands().back();
  if (kind == Kind::negate || kind == Kind::add || kind == Kind::subtract) {
    FactoredFormula sum = kind == Kind::negate ? FactoredFormula() : factored(left, parameters);
    const FactoredFormula more = factored(right, parameters);
    const Expression sign(kind == Kind::add ? 1 : -1);
    for (const auto& [f, x] : more.products) sum.products.emplace_back(f, sign * x);
    sum.rest = sum.rest + sign * more.rest;
    return sum;
  }
  if (kind != Kind::multiply && kind != Kind::divide) return {{}, formula};
  const FactoredFormula a = factored(left, parameters);
  FactoredFormula b = factored(right, parameters);
  if (a.rest.constant() != 0 || b.rest.constant() != 0 ||
      a.products.size() * b.products.size() > most_products)
    return {{}, formula};
  if (kind == Kind::divide) {
    if (b.products.size() != 1) return {{}, formula};
    b.products[0] = {one / b.products[0].first, one / b.products[0].second};
  }
  return multiplied(a, b);
}

}  // namespace covlab::mixed_logit
