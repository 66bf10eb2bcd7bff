#include "formula/code.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "formula/routine.hpp"

namespace covlab {

using Kind = Expression::Kind;

bool DataParts::varies(const Expression& formula) const {
  if (formula.kind() == Kind::name) return varying_.contains(formula.word());
  // A long sum has its last term on the right.
  return std::any_of(formula.operands().rbegin(), formula.operands().rend(),
                     [&](const Expression& operand) { return varies(operand); });
}

Expression DataParts::taken_from(const Expression& formula) {
  if (formula.constant()) return formula;
  if (varies(formula))
    return formula.rebuilt([&](const Expression& operand) { return taken_from(operand); });
  const auto [entry, is_new] = known_.try_emplace(formula.canonical(), parts.size());
  if (is_new) {
    names.push_back(fmt::format("``{}{}", prefix_, parts.size()));
    parts.push_back(formula);
  }
  return Expression::name(names[entry->second]);
}

Code::Code(const Names& input_names) : inputs(static_cast<int>(input_names.size())) {
  for (int k = 0; k < inputs; ++k) values_[input_names[k]] = k;
}

std::optional<double> Code::constant(int value) const {
  if (value < inputs || instructions[value - inputs].kind != Kind::number) return {};
  return instructions[value - inputs].number;
}

std::vector<int> Code::operands_of(const Instruction& step) const {
  if (step.kind == Kind::number) return {};
  return step.kind == Kind::call ? calls[step.left].arguments : std::vector{step.left, step.right};
}

int Code::emit(Instruction step) {
  if (step.kind == Kind::power && constant(step.right) == 2)
    step = {Kind::multiply, step.left, step.left};
  if (step.kind == Kind::gate && constant(step.left) == 1) return step.right;
  if (step.kind == Kind::multiply && constant(step.left) == 1) return step.right;
  if ((step.kind == Kind::multiply || step.kind == Kind::power) && constant(step.right) == 1)
    return step.left;
  if ((step.kind == Kind::multiply || step.kind == Kind::add) && step.left > step.right)
    std::swap(step.left, step.right);
  const std::optional<int> stable = emit_stable(step);
  return stable ? *stable : emit_as_written(step);
}

int Code::emit_as_written(const Instruction& step) {
  const auto key =
      std::tuple(step.kind, step.left, step.right, std::bit_cast<std::uint64_t>(step.number));
  const auto [entry, is_new] = known_.try_emplace(key, size());
  if (is_new) instructions.push_back(step);
  return entry->second;
}

int Code::emit_call(const Expression& formula, const Named& values) {
  std::vector<int> arguments;
  for (const Expression& operand : formula.operands())
    arguments.push_back(compile(operand, values));
  const auto [entry, is_new] =
      known_calls_.try_emplace({formula.routine()->name(), arguments}, size());
  if (!is_new) return entry->second;
  for (int output = 0; output <= std::ssize(arguments); ++output)
    instructions.push_back({Kind::call, static_cast<int>(calls.size()), output});
  calls.push_back({formula.routine(), arguments});
  return entry->second;
}

int Code::compile(const Expression& formula, const Named& values) {
  if (formula.kind() == Kind::name) return values.at(formula.word());
  if (formula.constant()) return emit({.kind = Kind::number, .number = *formula.constant()});
  if (formula.kind() == Kind::call) return emit_call(formula, values);
  const int left = compile(formula.operands().front(), values);
  const int right =
      formula.operands().size() == 1 ? left : compile(formula.operands().back(), values);
  return emit({formula.kind(), left, right});
}

int Code::slope_of(int value, std::size_t k) {
  const Instruction step = instructions[value - inputs];
  if (step.kind == Kind::call) return value + 1 + static_cast<int>(k);
  // Most steps are these, and they need no algebra.
  if (step.kind == Kind::add) return emit({.kind = Kind::number, .number = 1});
  if (const int other = k == 0 ? step.right : step.left;
      step.kind == Kind::multiply && !constant(other))
    return other;
  const auto operand = [&](int own, const std::string& name) {
    return constant(own) ? Expression(*constant(own)) : Expression::name(name);
  };
  const Expression slope =
      Expression::apply(step.kind, operand(step.left, "a"), operand(step.right, "b"))
          .derivative(k == 0 ? "a" : "b");
  return slope.constant() == 0 ? -1 : compile(slope, {{"a", step.left}, {"b", step.right}});
}

/// A value's adjoint is the derivative of the result by it. In a branch that is not taken it is 0,
/// and stays 0 whatever it is multiplied by. So does that of an infinite limit. Under a root of 0
/// it is infinite, and passes nothing to an operand that does not move the 0, as a in (a*x)^k.
std::vector<int> Code::gradient(int value, int count) {
  const int last = std::max(value, inputs - 1);
  std::vector<char> varies(last + 1, 0);
  std::fill_n(varies.begin(), count, 1);
  for (int v = inputs; v <= last; ++v) {
    if (instructions[v - inputs].kind == Kind::call && instructions[v - inputs].right > 0) continue;
    for (const int operand : operands_of(instructions[v - inputs]))
      varies[v] = std::max(varies[v], varies[operand]);
  }
  std::vector<int> adjoints(last + 1, -1);
  std::vector<char> may_be_idle(last + 1, 0);
  std::vector<char> may_be_infinite(last + 1, 0);
  adjoints[value] = emit({.kind = Kind::number, .number = 1});
  for (int v = last; v >= inputs; --v) {
    if (adjoints[v] < 0 || varies[v] == 0) continue;
    const Instruction step = instructions[v - inputs];
    const bool branches =
        step.kind == Kind::call || (step.kind >= Kind::min && step.kind <= Kind::gate);
    const bool is_root = step.kind == Kind::sqrt ||
                         (step.kind == Kind::power && constant(step.right).value_or(0) < 1);
    const std::vector<int> operands = operands_of(step);
    for (std::size_t k = 0; k < operands.size(); ++k) {
      const int target = operands[k];
      const int slope = varies[target] == 0 ? -1 : slope_of(v, k);
      if (slope < 0) continue;
      int part = emit({may_be_idle[v] != 0 && !constant(slope) ? Kind::gate : Kind::multiply,
                       adjoints[v], slope});
      if (may_be_infinite[v] != 0 && !constant(slope)) part = emit({Kind::when, slope, part});
      adjoints[target] = adjoints[target] < 0 ? part : emit({Kind::add, adjoints[target], part});
      // An exponential that underflows passes nothing on either.
      if (branches || may_be_idle[v] != 0 || step.kind == Kind::exp) may_be_idle[target] = 1;
      if (may_be_infinite[v] != 0 || is_root) may_be_infinite[target] = 1;
    }
  }
  adjoints.resize(count);
  return adjoints;
}

}  // namespace covlab
