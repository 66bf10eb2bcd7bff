#include "models/custom/faults.hpp"

#include <cmath>
#include <utility>

#include "formula/code.hpp"

namespace covlab::custom {
namespace {

using Kind = Expression::Kind;

constexpr int deepest_search = 2000;
constexpr std::size_t most_values_shown = 6;

/// The innermost part that the user wrote.
struct Culprit {
  Formula written;
  double value;
};

class Inquiry {
 public:
  Inquiry(const Spec& spec, const Formula& formula, const FaultyRow& at)
      : table_(with_pi(at.table.select({at.row}))),
        numbers_(at.parameters),
        place_(at.table.place(at.row)),
        varying_(spec.row_parameters()) {
    const Definitions needed = needed_for(spec.scope.definitions(), formula.expression);
    add_values(needed, table_, numbers_);
    for (const auto& [name, own] : needed) {
      definitions_.emplace(name, own);
      if (varying_.varies(own.expression)) varying_.add_varying(name);
    }
  }

  [[nodiscard]] double value_of(const Expression& part) const {
    return part.evaluate(table_, numbers_)[0];
  }

  /// Nothing where `part` is infinite only because `inf` was written.
  std::optional<Culprit> of_value(const Formula& part, double value, Culprit outer, int depth = 0) {
    const Expression& expression = part.expression;
    if (!expression.source().empty()) outer = {part, value};
    if (depth > deepest_search) return outer;
    if (expression.kind() == Kind::name) {
      if (!definitions_.contains(expression.word()))
        return is_infinity(expression.word(), table_) ? std::nullopt : std::optional(outer);
      if (!visited_.insert(expression.word()).second) return {};
      return of_value(definitions_.at(expression.word()), value, outer, depth + 1);
    }
    std::vector<std::pair<Expression, double>> suspects;
    for (const Expression& operand : live_operands(expression)) {
      const double own = value_of(operand);
      if (!std::isfinite(own))
        suspects.insert(std::isnan(own) ? suspects.begin() : suspects.end(), {operand, own});
    }
    for (const auto& [operand, own] : suspects) {
      if (auto found = of_value({operand, part.place}, own, outer, depth + 1)) return found;
    }
    const bool is_meant = !suspects.empty() && std::isinf(value) && expression.kind() != Kind::call;
    return is_meant ? std::nullopt : std::optional(outer);
  }

  std::optional<Culprit> of_slope(const Formula& part, Culprit outer, int depth = 0) {
    const Expression& expression = part.expression;
    if (depth > deepest_search || expression.kind() == Kind::held || !varying_.varies(expression))
      return {};
    if (!expression.source().empty()) outer = {part, value_of(expression)};
    if (expression.kind() == Kind::name) {
      const bool is_new =
          definitions_.contains(expression.word()) && visited_.insert(expression.word()).second;
      return is_new ? of_slope(definitions_.at(expression.word()), outer, depth + 1) : std::nullopt;
    }
    for (const Expression& operand : live_operands(expression)) {
      if (auto found = of_slope({operand, part.place}, outer, depth + 1)) return found;
    }
    return has_slopes(expression) ? std::nullopt : std::optional(outer);
  }

  [[nodiscard]] std::string worded(const Culprit& culprit, std::string_view fault) const {
    const auto& [expression, place] = culprit.written;
    Names values;
    Names names = expression.names();
    for (std::size_t k = 0; k < names.size() && values.size() < most_values_shown; ++k) {
      const std::string name = names[k];
      if (Scope::is_definition(name) && Scope::let_of(name).empty()) {
        for (const std::string& inner : definitions_.at(name).expression.names())
          add_once(names, inner);
      } else if (!is_infinity(name, table_) && name != "pi") {
        values.push_back((Scope::is_definition(name) ? Scope::let_of(name) : name) + " = " +
                         shown(name));
      }
    }
    return fmt::format("{}: {} {} in {}{}{}", place,
                       expression.source().empty() ? "the formula" : expression.source(), fault,
                       place_, values.empty() ? "" : ", where ", join(values));
  }

 private:
  [[nodiscard]] std::string shown(const std::string& name) const {
    const Column* column = numbers_.contains(name) ? nullptr : table_.find(name);
    const double value = column == nullptr ? value_of(Expression::name(name)) : column->values[0];
    if (std::isnan(value)) return "missing";
    return column != nullptr && column->is_text() ? column->text(0) : fmt::format("{:.6g}", value);
  }

  /// Not those of a comparison, nor a branch that is not taken.
  [[nodiscard]] std::vector<Expression> live_operands(const Expression& part) const {
    if (part.kind() >= Kind::less) return {};
    const bool is_branch = part.kind() == Kind::when || part.kind() == Kind::unless;
    if (is_branch && compute(part.kind(), value_of(part.operands()[0]), 1) != 1)
      return {part.operands()[0]};
    return part.operands();
  }

  /// By its own operands.
  [[nodiscard]] bool has_slopes(const Expression& part) const {
    if (part.kind() >= Kind::less || !std::isfinite(value_of(part))) return true;
    Values operands;
    const Expression own = part.rebuilt([&](const Expression& operand) {
      if (!varying_.varies(operand)) return Expression(value_of(operand));
      return Expression::name(
          operands.emplace(std::to_string(operands.size()), value_of(operand)).first->first);
    });
    return std::ranges::all_of(operands, [&](const auto& operand) {
      return !std::isfinite(operand.second) ||
             std::isfinite(own.derivative(operand.first).evaluate(Table(1), operands)[0]);
    });
  }

  Table table_;
  Values numbers_;
  std::string place_;
  DataParts varying_;
  std::map<std::string, Formula> definitions_;
  std::set<std::string> visited_;
};

}  // namespace

std::string blame_value(const Spec& spec, const Formula& formula, const FaultyRow& at) {
  Inquiry inquiry(spec, formula, at);
  const Culprit whole{formula, inquiry.value_of(formula.expression)};
  const Culprit culprit = inquiry.of_value(formula, whole.value, whole).value_or(whole);
  return inquiry.worded(
      culprit, std::isinf(culprit.value) ? fmt::format("is {}", culprit.value) : "has no value");
}

std::string blame_slope(const Spec& spec, const Formula& formula, const FaultyRow& at) {
  Inquiry inquiry(spec, formula, at);
  const Culprit whole{formula, missing};
  return inquiry.worded(inquiry.of_slope(formula, whole).value_or(whole),
                        "has no finite derivative");
}

}  // namespace covlab::custom
