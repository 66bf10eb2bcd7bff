#include "formula/program.hpp"

#include <algorithm>
#include <bitset>

namespace covlab {
namespace {

using Kind = Expression::Kind;

// Rows at a time, so that what is live stays in the first-level cache.
constexpr std::size_t tile = 256;

}  // namespace

Program::Program(const Expression& formula, const Names& parameters, const Names& held,
                 const Definitions& definitions)
    : parts_(joined(parameters, held)) {
  Definitions varying;
  for (const auto& [name, own] : definitions) {
    if (!parts_.varies(own.expression)) {
      data_definitions_.push_back({name, own});
      continue;
    }
    varying.push_back({name, {parts_.taken_from(own.expression), ""}});
    parts_.add_varying(name);
  }
  const Expression separated = parts_.taken_from(formula);
  code_ = Code(joined(joined(parameters, held), parts_.names));
  for (const auto& [name, own] : varying) code_.define(name, code_.compile(own.expression));
  outputs_ = {code_.compile(separated)};
  value_steps_ = static_cast<int>(code_.instructions.size());
  for (const int slope : code_.gradient(outputs_[0], static_cast<int>(parameters.size())))
    outputs_.push_back(slope < 0 ? code_.compile(Expression()) : slope);
  assign_slots();
}

void Program::assign_slots() {
  const int inputs = code_.inputs;
  const int count = code_.size();
  std::vector<int> last_use(count, -1);
  for (const int output : outputs_) last_use[output] = count;
  for (int v = count - 1; v >= inputs; --v) {
    const Code::Instruction& step = code_.instructions[v - inputs];
    // A call writes all its outputs at once, so each has a slot to itself.
    if (step.kind == Kind::call) last_use[v] = count;
    if (last_use[v] < 0 || (step.kind == Kind::call && step.right > 0)) continue;
    for (const int used : code_.operands_of(step)) last_use[used] = std::max(last_use[used], v);
  }
  slots_.assign(count - inputs, -1);
  std::vector<int> free;
  for (int v = inputs; v < count; ++v) {
    const Code::Instruction& step = code_.instructions[v - inputs];
    if (last_use[v] < 0 || (step.kind == Kind::call && step.right > 0)) continue;
    for (const int used : code_.operands_of(step)) {
      if (used >= inputs && last_use[used] == v) add_once(free, slots_[used - inputs]);
    }
    if (step.kind == Kind::call) {
      for (std::size_t k = 0; k <= code_.calls[step.left].arguments.size(); ++k)
        slots_[v - inputs + k] = slot_count_++;
      continue;
    }
    if (free.empty()) free.push_back(slot_count_++);
    slots_[v - inputs] = free.back();
    free.pop_back();
  }
}

Program::Needs Program::needs(const Matrix& columns) const {
  const int inputs = code_.inputs;
  const int first_part = inputs - static_cast<int>(columns.cols());
  Needs all{std::vector<Mask>(columns.cols()), std::vector<Mask>(code_.calls.size())};
  for (Index first = 0; first < columns.rows(); first += tile) {
    const Index count = std::min<Index>(tile, columns.rows() - first);
    std::vector<std::bitset<tile>> need(inputs + value_steps_);
    need[outputs_[0]].set();
    const auto append = [&](int value, Mask& rows) {
      for (Index n = 0; n < count; ++n) rows.push_back(need[value][n] ? 1 : 0);
    };
    for (int v = inputs + value_steps_ - 1; v >= inputs; --v) {
      const Code::Instruction& step = code_.instructions[v - inputs];
      if (step.kind == Kind::call && step.right > 0) continue;
      if (step.kind == Kind::call) append(v, all.calls[step.left]);
      const bool is_decided = (step.kind == Kind::when || step.kind == Kind::unless) &&
                              step.left >= first_part && step.left < inputs;
      if (!is_decided) {
        for (const int used : code_.operands_of(step)) need[used] |= need[v];
        continue;
      }
      need[step.left] |= need[v];
      for (Index n = 0; n < count; ++n) {
        if (need[v][n] && compute(step.kind, columns(first + n, step.left - first_part), 1) == 1)
          need[step.right].set(n);
      }
    }
    for (int k = 0; k < columns.cols(); ++k) append(first_part + k, all.data[k]);
  }
  return all;
}

void Program::run(std::span<const Operand> inputs, std::size_t rows,
                  std::span<double* const> outputs, Calling calling,
                  std::span<const Mask> wanted) const {
  const bool with_slopes = outputs.size() > 1;
  const std::size_t steps = with_slopes ? slots_.size() : value_steps_;
  static thread_local std::vector<double> storage;
  storage.resize(slot_count_ * tile + steps);
  double* const tiles = storage.data();
  double* const numbers = tiles + slot_count_ * tile;
  std::vector<Operand> values(inputs.begin(), inputs.end());
  values.resize(inputs.size() + steps);
  // What is the same in every row is computed first, and once.
  std::vector<std::size_t> by_row;
  for (std::size_t k = 0; k < steps; ++k) {
    const auto& [kind, left, right, number] = code_.instructions[k];
    if (slots_[k] < 0) continue;
    if (kind == Kind::call ||
        (kind != Kind::number && (values[left].is_column || values[right].is_column))) {
      if (kind != Kind::call || right == 0) by_row.push_back(k);
      values[inputs.size() + k] = {tiles + slots_[k] * tile};
      continue;
    }
    numbers[k] =
        kind == Kind::number ? number : compute(kind, *values[left].values, *values[right].values);
    values[inputs.size() + k] = {numbers + k, false};
  }
  std::vector<Operand> arguments;
  std::vector<double*> results;
  for (std::size_t first = 0; first < rows; first += tile) {
    const std::size_t count = std::min(tile, rows - first);
    for (std::size_t k = 0; k < inputs.size(); ++k) {
      if (inputs[k].is_column) values[k].values = inputs[k].values + first;
    }
    for (const std::size_t k : by_row) {
      const Code::Instruction& step = code_.instructions[k];
      if (step.kind != Kind::call) {
        compute_column(step.kind, values[step.left], values[step.right], count,
                       tiles + slots_[k] * tile);
        continue;
      }
      const Code::Call& call = code_.calls[step.left];
      arguments.clear();
      for (const int argument : call.arguments) arguments.push_back(values[argument]);
      results.resize(with_slopes ? 1 + arguments.size() : 1);
      for (std::size_t r = 0; r < results.size(); ++r) results[r] = tiles + slots_[k + r] * tile;
      call.routine->run(
          {arguments, count, results, wanted.empty() ? nullptr : &wanted[step.left][first]},
          calling);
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
