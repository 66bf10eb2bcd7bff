#include "formula/definitions.hpp"

#include <algorithm>
#include <functional>
#include <set>

#include "formula/routine.hpp"

namespace covlab {

std::pair<std::string, std::string> name_and_formula(const std::string& text) {
  const std::size_t equals = text.find('=');
  const bool is_named = equals != std::string::npos && equals > 0 &&
                        text.find_first_of("<>!(`|") > equals && text[equals + 1] != '=';
  if (!is_named) return {std::string(trim(text)), text};
  return {std::string(trim(std::string_view(text).substr(0, equals))), text.substr(equals + 1)};
}

Definitions needed_for(const Definitions& all, const Expression& formula) {
  const Names first = formula.names();
  std::set<std::string> used(first.begin(), first.end());
  Definitions needed;
  for (auto one = all.rbegin(); one != all.rend(); ++one) {
    if (!used.contains(one->name)) continue;
    for (const std::string& name : one->formula.expression.names()) used.insert(name);
    needed.push_back(*one);
  }
  std::reverse(needed.begin(), needed.end());
  return needed;
}

Expression written_out(const Definitions& all, const Formula& formula) {
  constexpr double most_operations = 2e4;
  constexpr int deepest = 2000;
  std::map<std::string, Expression> known;
  const std::function<Expression(const Expression&)> put_in = [&](const Expression& part) {
    if (part.kind() == Expression::Kind::name && known.contains(part.word()))
      return known.at(part.word());
    Expression whole = part.rebuilt(put_in);
    if (!known.empty() && (whole.cost() > most_operations || whole.depth() > deepest))
      reject("{}: with its \"let\" written out, the formula is too long. Simplify it.",
             formula.place);
    return whole;
  };
  for (const auto& [name, own] : needed_for(all, formula.expression))
    known[name] = put_in(own.expression);
  return put_in(formula.expression);
}

void add_values(const Definitions& some, Table& table, Values& numbers, std::uint64_t stream) {
  for (const auto& [name, formula] : some) {
    if (numbers.contains(name) || table.find(name) != nullptr) continue;
    const Expression& expression = formula.expression;
    const auto is_number = [&](const std::string& used) { return numbers.contains(used); };
    if (Calling calling{.stream = stream}; expression.kind() == Expression::Kind::call) {
      table.set({name, expression.evaluate_call(table, numbers, calling)});
    } else if (std::ranges::all_of(expression.names(), is_number)) {
      numbers[name] = expression.evaluate(Table(1), numbers)[0];
    } else {
      table.set({name, expression.evaluate(table, numbers)});
    }
  }
}

}  // namespace covlab
