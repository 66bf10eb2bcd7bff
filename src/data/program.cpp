#include "data/program.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <map>
#include <tuple>

namespace covlab {
namespace {

using Kind = Expression::Kind;

// Rows at a time, so that what is live stays in the first-level cache.
constexpr std::size_t tile = 256;

}  // namespace

class Program::Compiler {
 public:
  Compiler(const Expression& formula, const Names& parameters, Program& program)
      : parameters_(parameters), program_(program) {
    const Expression separated = without_data(formula);
    inputs_ = static_cast<int>(parameters.size() + program.data_.size());
    std::map<std::string, int> values;
    for (const std::string& name : parameters) values.emplace(name, values.size());
    for (std::size_t k = 0; k < program.data_.size(); ++k)
      values.emplace(data_name(k), values.size());
    program.outputs_ = {compile(separated, values)};
    differentiate();
    keep_what_is_used();
  }

 private:
  static std::string data_name(std::size_t k) { return fmt::format("`{}", k); }

  [[nodiscard]] bool has_parameter(const Expression& formula) const {
    if (formula.kind() == Kind::name) return contains(parameters_, formula.word());
    return std::any_of(formula.operands().rbegin(), formula.operands().rend(),
                       [&](const Expression& operand) { return has_parameter(operand); });
  }

  Expression without_data(const Expression& formula) {
    if (formula.constant()) return formula;
    if (!has_parameter(formula)) {
      const auto [entry, is_new] = data_.try_emplace(formula.canonical(), data_.size());
      if (is_new) program_.data_.push_back(formula);
      return Expression::name(data_name(entry->second));
    }
    if (formula.operands().empty()) return formula;
    const Expression left = without_data(formula.operands().front());
    return Expression::apply(
        formula.kind(), left,
        formula.operands().size() == 1 ? Expression() : without_data(formula.operands().back()));
  }

  [[nodiscard]] std::optional<double> constant(int value) const {
    if (value < inputs_ || code_[value - inputs_].kind != Kind::number) return {};
    return code_[value - inputs_].number;
  }

  int emit(const Instruction& step) {
    if (step.kind == Kind::multiply && constant(step.left) == 1) return step.right;
    if (step.kind == Kind::multiply && constant(step.right) == 1) return step.left;
    const auto key =
        std::tuple(step.kind, step.left, step.right, std::bit_cast<std::uint64_t>(step.number));
    const auto [entry, is_new] = known_.try_emplace(key, inputs_ + code_.size());
    if (is_new) code_.push_back(step);
    return entry->second;
  }

  int compile(const Expression& formula, const std::map<std::string, int>& values) {
    if (formula.kind() == Kind::name) return values.at(formula.word());
    if (formula.constant()) return emit({.kind = Kind::number, .number = *formula.constant()});
    const int left = compile(formula.operands().front(), values);
    const int right =
        formula.operands().size() == 1 ? left : compile(formula.operands().back(), values);
    return emit({formula.kind(), left, right});
  }

  /// An operand as it stands in the derivative of one operation.
  [[nodiscard]] Expression operand(int value, const std::string& name) const {
    return constant(value) ? Expression(*constant(value)) : Expression::name(name);
  }

  /// Each value's adjoint is the derivative of the formula by it. In a branch that is not taken it
  /// is 0, and stays 0 whatever it is multiplied by.
  void differentiate() {
    const int count = inputs_ + static_cast<int>(code_.size());
    std::vector<char> varies(count, 0);
    std::fill_n(varies.begin(), parameters_.size(), 1);
    for (int v = inputs_; v < count; ++v) {
      const Instruction& step = code_[v - inputs_];
      varies[v] = step.kind != Kind::number && varies[step.left] + varies[step.right] > 0 ? 1 : 0;
    }
    std::vector<int> adjoints(count, -1);
    std::vector<char> in_branch(count, 0);
    adjoints[program_.outputs_[0]] = emit({.kind = Kind::number, .number = 1});
    for (int v = count - 1; v >= inputs_; --v) {
      if (adjoints[v] < 0 || varies[v] == 0) continue;
      const Instruction step = code_[v - inputs_];
      const Expression operation =
          Expression::apply(step.kind, operand(step.left, "a"), operand(step.right, "b"));
      const bool branches = step.kind >= Kind::min && step.kind <= Kind::unless;
      for (const auto& [name, target] : {std::pair("a", step.left), std::pair("b", step.right)}) {
        const Expression slope = operation.derivative(name);
        if (varies[target] == 0 || slope.constant() == 0) continue;
        int part = emit(
            {Kind::multiply, adjoints[v], compile(slope, {{"a", step.left}, {"b", step.right}})});
        if (in_branch[v] != 0 && !slope.constant()) part = emit({Kind::when, adjoints[v], part});
        adjoints[target] = adjoints[target] < 0 ? part : emit({Kind::add, adjoints[target], part});
        if (branches || in_branch[v] != 0) in_branch[target] = 1;
      }
    }
    for (std::size_t p = 0; p < parameters_.size(); ++p)
      program_.outputs_.push_back(adjoints[p] < 0 ? emit({Kind::number}) : adjoints[p]);
  }

  /// Drops what no output needs, and gives a slot to another value once its own is last used.
  void keep_what_is_used() {
    const int count = inputs_ + static_cast<int>(code_.size());
    std::vector<int> last_use(count, -1);
    for (const int output : program_.outputs_) last_use[output] = count;
    for (int v = count - 1; v >= inputs_; --v) {
      const Instruction& step = code_[v - inputs_];
      if (last_use[v] < 0 || step.kind == Kind::number) continue;
      for (const int used : {step.left, step.right}) last_use[used] = std::max(last_use[used], v);
    }
    std::vector<int> renumbered = first_integers(count);
    std::vector<int> free;
    std::vector<Instruction>& kept = program_.instructions_;
    for (int v = inputs_; v < count; ++v) {
      if (last_use[v] < 0) continue;
      Instruction step = code_[v - inputs_];
      for (int* used : {&step.left, &step.right}) {
        if (*used >= inputs_ && last_use[*used] == v)
          add_once(free, kept[renumbered[*used] - inputs_].slot);
        *used = renumbered[*used];
      }
      if (free.empty()) free.push_back(program_.slots_++);
      step.slot = free.back();
      free.pop_back();
      renumbered[v] = inputs_ + static_cast<int>(kept.size());
      kept.push_back(step);
    }
    for (int& output : program_.outputs_) output = renumbered[output];
  }

  const Names& parameters_;
  Program& program_;
  int inputs_ = 0;
  std::map<std::string, std::size_t> data_;  // by canonical form
  std::vector<Instruction> code_;
  std::map<std::tuple<Kind, int, int, std::uint64_t>, int> known_;
};

Program::Program(const Expression& formula, const Names& parameters) {
  (void)Compiler(formula, parameters, *this);
}

void Program::run(std::span<const Operand> inputs, std::size_t rows,
                  std::span<double* const> outputs) const {
  static thread_local std::vector<double> storage;
  storage.resize(slots_ * tile + instructions_.size());
  std::vector<Operand> values(inputs.begin(), inputs.end());
  // What is the same in every row is computed first, and once.
  double* number = storage.data() + slots_ * tile;
  std::vector<std::size_t> by_row;
  for (const Instruction& step : instructions_) {
    const bool is_number = step.kind == Kind::number;
    if (!is_number && (values[step.left].is_column || values[step.right].is_column)) {
      by_row.push_back(values.size());
      values.push_back({storage.data() + step.slot * tile});
      continue;
    }
    *number = is_number ? step.number
                        : compute(step.kind, *values[step.left].values, *values[step.right].values);
    values.push_back({number++, false});
  }
  for (std::size_t first = 0; first < rows; first += tile) {
    const std::size_t count = std::min(tile, rows - first);
    for (std::size_t k = 0; k < inputs.size(); ++k) {
      if (inputs[k].is_column) values[k].values = inputs[k].values + first;
    }
    for (const std::size_t v : by_row) {
      const Instruction& step = instructions_[v - inputs.size()];
      compute_column(step.kind, values[step.left], values[step.right], count,
                     storage.data() + step.slot * tile);
    }
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      const auto [from, is_column] = values[outputs_[k]];
      if (is_column) {
        std::copy_n(from, count, outputs[k] + first);
      } else {
        std::fill_n(outputs[k] + first, count, *from);
      }
    }
  }
}

}  // namespace covlab
