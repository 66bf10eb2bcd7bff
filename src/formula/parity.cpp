// Each candidate either changes sign or does not. A product changes sign if an odd number of its
// factors do, and the terms of a sum must agree. Those are linear equations modulo 2.
#include "formula/parity.hpp"

#include <cmath>
#include <set>

namespace covlab {
namespace {

using Kind = Expression::Kind;

/// A sum modulo 2 of unknowns, which are the candidates' positions, and of the constant `one`.
using Parity = std::set<int>;
constexpr int one = -1;

Parity plus(Parity sum, const Parity& other) {
  for (const int term : other) {
    if (sum.erase(term) == 0) sum.insert(term);
  }
  return sum;
}

class ParityEquations {
 public:
  ParityEquations(const std::string& name, const Names& candidates) {
    for (int k = 0; k < std::ssize(candidates); ++k) of_names_[candidates[k]] = {k};
    of_names_[name] = {one};
  }

  void define(const Definition& definition) {
    Parity parity = parity_of(definition.formula.expression);
    of_names_[definition.name] = std::move(parity);
  }

  void require_even(Parity parity) {
    while (!parity.empty() && by_last_unknown_.contains(*parity.rbegin()))
      parity = plus(parity, by_last_unknown_.at(*parity.rbegin()));
    if (!parity.empty()) by_last_unknown_[*parity.rbegin()] = parity;
  }

  Parity parity_of(const Expression& formula) {
    if (formula.kind() == Kind::name) return at_or(of_names_, formula.word());
    std::vector<Parity> operands;
    for (const Expression& operand : formula.operands()) operands.push_back(parity_of(operand));
    switch (formula.kind()) {
      case Kind::negate:
        return operands[0];
      case Kind::abs:
        return {};
      case Kind::multiply:
      case Kind::divide:
        return plus(operands[0], operands[1]);
      case Kind::add:
      case Kind::subtract:
        require_even(plus(operands[0], operands[1]));
        return operands[0];
      case Kind::when:
      case Kind::unless:
        return operands[1];
      default:
        if (formula.kind() == Kind::power &&
            std::fmod(formula.operands()[1].constant().value_or(1), 2) == 0)
          return {};
        for (const Parity& operand : operands) require_even(operand);
        return {};
    }
  }

  /// The unknowns that are 1, with any that are free at 0.
  [[nodiscard]] std::optional<Parity> solution() const {
    if (by_last_unknown_.contains(one)) return {};
    Parity ones{one};
    for (const auto& [unknown, equation] : by_last_unknown_) {
      if (std::ranges::count_if(equation, [&](int term) { return ones.contains(term); }) % 2 == 1)
        ones.insert(unknown);
    }
    ones.erase(one);
    return ones;
  }

 private:
  std::map<std::string, Parity> of_names_;
  std::map<int, Parity> by_last_unknown_;  // sums that are 0, in echelon form
};

}  // namespace

std::optional<Names> reversed_with(const std::string& name, const Names& candidates,
                                   const Definitions& definitions,
                                   const std::vector<Expression>& formulas) {
  ParityEquations equations(name, candidates);
  for (const Definition& definition : definitions) equations.define(definition);
  for (const Expression& formula : formulas) equations.require_even(equations.parity_of(formula));
  const std::optional<Parity> solution = equations.solution();
  if (!solution) return {};
  Names reversed;
  for (const int k : *solution) reversed.push_back(candidates[k]);
  return reversed;
}

}  // namespace covlab
