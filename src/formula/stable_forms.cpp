// Likelihoods as textbooks print them lose every digit in a tail: log(1 - Phi(x)) has no value for
// x above 8.3. Those forms are compiled as ones that are equal to them and keep their digits.
#include "formula/code.hpp"

namespace covlab {
namespace {

using Kind = Expression::Kind;
using Value = std::optional<int>;

/// Each answer is an operand of the instruction that made a value, if that has the form asked for.
class Forms {
 public:
  explicit Forms(const Code& code) : code_(code) {}

  [[nodiscard]] Value argument(Kind function, Value value) const {
    const Code::Instruction* step = made_by(function, value);
    return step == nullptr ? Value() : step->left;
  }

  /// The x of 1 - x.
  [[nodiscard]] Value complement(int value) const {
    if (const Code::Instruction* step = made_by(Kind::subtract, value))
      return is_one(step->left) ? step->right : Value();
    return argument(Kind::negate, after_one(value));
  }

  /// The x of 1 + x.
  [[nodiscard]] Value after_one(int value) const {
    const Code::Instruction* step = made_by(Kind::add, value);
    if (step == nullptr) return {};
    if (is_one(step->left)) return step->right;
    return is_one(step->right) ? step->left : Value();
  }

  [[nodiscard]] bool is_one(int value) const {
    const Code::Instruction* step = made_by(Kind::number, value);
    return step != nullptr && step->number == 1;
  }

  /// Whether it is a product or a quotient in which a factor has a logarithm of its own form.
  [[nodiscard]] bool has_exponential_factor(int value, int depth = 0) const {
    constexpr int deepest = 8;
    if (argument(Kind::exp, value) || argument(Kind::density, value) || argument(Kind::cdf, value))
      return true;
    if (depth == deepest) return false;
    if (const Code::Instruction* step = made_by(Kind::multiply, value))
      return has_exponential_factor(step->left, depth + 1) ||
             has_exponential_factor(step->right, depth + 1);
    const Code::Instruction* step = made_by(Kind::divide, value);
    return step != nullptr && has_exponential_factor(step->left, depth + 1);
  }

  /// That of a product may have become a sum.
  [[nodiscard]] bool is_logarithm(int value) const {
    const Code::Instruction* sum = made_by(Kind::add, value);
    return argument(Kind::log, value) || argument(Kind::log1p, value) ||
           (sum != nullptr && (argument(Kind::log, sum->left) || argument(Kind::log, sum->right)));
  }

 private:
  [[nodiscard]] const Code::Instruction* made_by(Kind kind, Value value) const {
    const int position = value.value_or(-1) - code_.inputs;
    if (position < 0) return nullptr;
    const Code::Instruction& step = code_.instructions[position];
    return step.kind == kind ? &step : nullptr;
  }

  const Code& code_;
};

}  // namespace

int Code::emit_softplus(int x) {
  const auto unary = [&](Kind kind, int operand) { return emit({kind, operand, operand}); };
  const int positive = emit({Kind::max, x, emit({.kind = Kind::number, .number = 0})});
  // Twice the positive part less x is |x|, with the same slope at 0 as the first term has.
  const int tail =
      unary(Kind::exp, emit({Kind::subtract, x, emit({Kind::add, positive, positive})}));
  return emit({Kind::add, positive, emit_as_written({Kind::log1p, tail, tail})});
}

/// The factor is positive, so the logarithm of the rest has a value wherever that of the whole has.
std::pair<int, int> Code::split_exponential_factor(int value) {
  const Instruction step = instructions[value - inputs];
  if (step.kind != Kind::multiply && step.kind != Kind::divide)
    return {value, emit({.kind = Kind::number, .number = 1})};
  const bool is_left = step.kind == Kind::divide || Forms(*this).has_exponential_factor(step.left);
  const auto [factor, rest] = split_exponential_factor(is_left ? step.left : step.right);
  return {factor, emit({step.kind, rest, is_left ? step.right : step.left})};
}

std::optional<int> Code::emit_stable(const Instruction& step) {
  const Forms forms(*this);
  const auto unary = [&](Kind kind, int operand) { return emit({kind, operand, operand}); };
  if (step.kind == Kind::multiply &&
      forms.is_logarithm(step.left) != forms.is_logarithm(step.right)) {
    // 0 log 0 is 0.
    const bool is_last = forms.is_logarithm(step.right);
    return emit({Kind::gate, is_last ? step.left : step.right, is_last ? step.right : step.left});
  }
  if (step.kind == Kind::divide) {
    const Value x = forms.argument(Kind::exp, forms.after_one(step.right));
    if (x && forms.is_one(step.left)) return unary(Kind::logistic, unary(Kind::negate, *x));
    if (x && x == forms.argument(Kind::exp, step.left)) return unary(Kind::logistic, *x);
  }
  if (step.kind != Kind::log && step.kind != Kind::log1p) return {};

  const bool adds_one = step.kind == Kind::log1p;
  const int whole = adds_one ? -1 : step.left;
  const Value added = adds_one ? step.left : forms.after_one(step.left);
  const Value taken =
      adds_one ? forms.argument(Kind::negate, step.left) : forms.complement(step.left);
  if (const Value x = forms.argument(Kind::exp, whole)) return x;
  if (const Value x = forms.argument(Kind::density, whole)) return unary(Kind::log_density, *x);
  if (const Value x = forms.argument(Kind::cdf, whole)) return unary(Kind::log_cdf, *x);
  if (const Value x = forms.argument(Kind::logistic, whole))
    return unary(Kind::negate, emit_softplus(unary(Kind::negate, *x)));
  if (forms.has_exponential_factor(whole)) {
    const auto [factor, rest] = split_exponential_factor(whole);
    return emit({Kind::add, unary(Kind::log, factor), unary(Kind::log, rest)});
  }
  if (const Value x = forms.argument(Kind::exp, added)) return emit_softplus(*x);
  if (const Value x = forms.argument(Kind::cdf, taken))
    return unary(Kind::log_cdf, unary(Kind::negate, *x));
  if (const Value x = forms.argument(Kind::logistic, taken))
    return unary(Kind::negate, emit_softplus(*x));
  if (const Value x = forms.argument(Kind::exp, taken))
    return unary(Kind::log, unary(Kind::negate, unary(Kind::expm1, *x)));
  if (const Value x = taken ? forms.complement(*taken) : Value()) return unary(Kind::log, *x);
  return {};
}

}  // namespace covlab
