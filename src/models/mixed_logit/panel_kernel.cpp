// With d the rivals' utilities less the chosen one's, and m the largest of them and 0:
//   log P = -m - log(exp(-m) + Σ exp(d - m))
#include <cmath>

#include "models/mixed_logit/panel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "models/mixed_logit/panel_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::mixed_logit::HWY_NAMESPACE {
namespace {

using namespace normal::HWY_NAMESPACE;
using Kind = Expression::Kind;

/// Runs a program whose inputs are in place, for the lanes from `at`.
void run(const Program& program, Lanes* registers, std::size_t at) {
  Lanes* next = registers + program.inputs;
  for (const Program::Instruction& instruction : program.instructions) {
    const double* left = &registers[instruction.left].of[at];
    const double* right = &registers[instruction.right].of[at];
    double* out = &(next++)->of[at];
    switch (instruction.kind) {
      case Kind::number:
        store(all(instruction.number), out);
        break;
      case Kind::negate:
        store(hn::Neg(load(left)), out);
        break;
      case Kind::add:
        store(load(left) + load(right), out);
        break;
      case Kind::subtract:
        store(load(left) - load(right), out);
        break;
      case Kind::multiply:
        store(load(left) * load(right), out);
        break;
      case Kind::divide:
        store(load(left) / load(right), out);
        break;
      case Kind::exp:
        store(exp2<true>(hn::Min(load(left) * all(std::numbers::log2e), all(900)), -1000), out);
        break;
      case Kind::both:
        store(hn::IfThenElseZero(load(left) > all(0), load(right)), out);
        break;
      default:
        for (std::size_t k = 0; k < lanes; ++k)
          out[k] = compute(instruction.kind, left[k], right[k]);
    }
  }
}

class Evaluator {
 public:
  Evaluator(const Panel& panel, const Panel::Group& group, const Lanes* coefficients)
      : panel_(panel), group_(group) {
    static thread_local std::vector<Lanes> storage;
    storage.resize(panel.per_person.registers() + panel.rest.registers() + panel.factors.size() +
                   group.rivals);
    own_ = storage.data();
    rest_ = own_ + panel.per_person.registers();
    factors_ = rest_ + panel.rest.registers();
    gaps_ = factors_ + panel.factors.size();
    std::copy_n(coefficients, panel.per_person.inputs, own_);
    if (panel.rest_columns > 0) std::copy_n(coefficients, panel.per_person.inputs, rest_);
  }

  Vec log_likelihood(std::size_t at) {
    run(panel_.per_person, own_, at);
    const std::size_t terms = panel_.factors.size();
    for (std::size_t k = 0; k < terms; ++k)
      store(load(&own_[panel_.factors[k]].of[at]) * all(std::numbers::log2e), &factors_[k].of[at]);
    Vec value = all(0);  // in base 2
    Vec product = all(1);
    Vec poison = all(0);  // NaN if any utility is
    const Lanes* next = group_.differences.data();
    for (int menu = 0; menu < group_.menus; ++menu) {
      const Vec chosen_rest = rest_of(menu, 0, at);
      Vec largest = all(0);
      for (int rival = 0; rival < group_.rivals; ++rival, next += terms + 1) {
        Vec gap = rest_of(menu, rival + 1, at) - chosen_rest;
        if (group_.has_offsets)
          gap = hn::MulAdd(load(&next[terms].of[at]), all(std::numbers::log2e), gap);
        for (std::size_t k = 0; k < terms; ++k)
          gap = hn::MulAdd(load(&factors_[k].of[at]), load(&next[k].of[at]), gap);
        store(gap, &gaps_[rival].of[at]);
        largest = hn::Max(largest, gap);
        poison = hn::MulAdd(gap, all(0), poison);
      }
      Vec total = exp2<false>(hn::Neg(largest));
      for (int rival = 0; rival < group_.rivals; ++rival)
        total = total + exp2<false>(load(&gaps_[rival].of[at]) - largest);
      value = value - largest;
      product = product * total;
      if (menu % 128 != 127) continue;  // each factor is from 1 to 64, so this many cannot overflow
      value = value - hn::Log2(Tag(), product);
      product = all(1);
    }
    return hn::MulAdd(value, all(std::numbers::ln2), poison) - hn::Log(Tag(), product);
  }

 private:
  HWY_INLINE Vec rest_of(int menu, int slot, std::size_t at) {
    if (HWY_LIKELY(panel_.rest_columns == 0)) return all(0);
    std::copy_n(&group_.rest_inputs[(menu * (group_.rivals + 1) + slot) * panel_.rest_columns],
                panel_.rest_columns, rest_ + panel_.per_person.inputs);
    run(panel_.rest, rest_, at);
    return load(&rest_[panel_.rest_register].of[at]) * all(std::numbers::log2e);
  }

  const Panel& panel_;
  const Panel::Group& group_;
  Lanes *own_, *rest_, *factors_, *gaps_;
};

}  // namespace

void group_log_likelihood(const Panel& panel, int group, const Lanes* coefficients, Lanes& out) {
  Evaluator evaluator(panel, panel.groups[group], coefficients);
  for (std::size_t at = 0; at < group_size; at += lanes)
    store(evaluator.log_likelihood(at), &out.of[at]);
}

}  // namespace covlab::mixed_logit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::mixed_logit {

HWY_EXPORT(group_log_likelihood);

void Panel::log_likelihood(int group, const Lanes* coefficients, Lanes& out) const {
  HWY_DYNAMIC_DISPATCH(group_log_likelihood)(*this, group, coefficients, out);
}

}  // namespace covlab::mixed_logit
#endif
