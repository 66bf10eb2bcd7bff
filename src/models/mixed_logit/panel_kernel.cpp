// From a group's coefficients to its log-likelihoods, through the factors of the utilities.
#include <cmath>

#include "formula/column_math.hpp"
#include "models/mixed_logit/panel.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "models/mixed_logit/panel_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "models/mixed_logit/menu_sum-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::mixed_logit::HWY_NAMESPACE {
namespace {

using namespace normal::HWY_NAMESPACE;
using Kind = Expression::Kind;

/// Runs the first steps of a program whose inputs are in place, for the lanes from `at`.
void run(const Code& program, std::size_t steps, Lanes* registers, std::size_t at) {
  Lanes* next = registers + program.inputs;
  for (const Code::Instruction& instruction : std::span(program.instructions).first(steps)) {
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
      case Kind::when:
        store(hn::IfThenElseZero(load(left) != all(0), load(right)), out);
        break;
      case Kind::gate:
        store(hn::IfThenElseZero(load(left) != all(0), load(left) * load(right)), out);
        break;
      default:
        compute_column(instruction.kind, {left}, {right}, lanes, out);
    }
  }
}

/// The log-likelihood of the lanes from `at`.
class Evaluator {
 public:
  Evaluator(const Panel& panel, const Panel::Group& group, const Wanted& wanted, std::size_t at)
      : code_(*panel.utilities),
        group_(group),
        wanted_(wanted),
        size_(code_.per_person.inputs),
        terms_(static_cast<int>(code_.factors.size())) {
    static thread_local std::vector<Lanes> storage;
    storage.resize(code_.per_person.size() + code_.rest.size() + 2 * terms_ + group.rivals +
                   2 * size_);
    Strip next{storage.data(), at};
    own_ = next.take(code_.per_person.size());
    rest_ = next.take(code_.rest.size());
    factors_ = next.take(terms_);
    by_factor_ = next.take(terms_);
    gaps_ = next.take(group.rivals);
    gap_slopes_ = next.take(size_);
    mean_slopes_ = next.take(size_);
  }

  Vec log_likelihood(const Lanes* coefficients, const MenuDeviations& deviations) {
    for (int p = 0; p < size_; ++p) own_.set(p, own_.of(coefficients, p));
    if (wanted_.slopes != nullptr) own_.beside(wanted_.slopes).clear(size_);
    if (wanted_.information != nullptr)
      own_.beside(wanted_.information).clear(triangle_size(size_));
    if (deviations.coefficients.empty()) return of_menus(0, group_.menus);
    Vec total = all(0);
    const Index count = std::ssize(deviations.coefficients);
    for (int menu = 0; menu < group_.menus; ++menu) {
      for (Index k = 0; k < count; ++k) {
        const int p = deviations.coefficients[k];
        own_.set(p, own_.of(coefficients, p) + own_.of(deviations.values, menu * count + k));
        if (wanted_.menu_slopes != nullptr) mark(menu * count + k, p);
      }
      const Vec value = of_menus(menu, menu + 1);
      total = total + value;
      if (wanted_.menu_values != nullptr) own_.beside(wanted_.menu_values).set(menu, value);
      for (Index k = 0; wanted_.menu_slopes != nullptr && k < count; ++k)
        own_.beside(wanted_.menu_slopes)
            .add(menu * count + k, own_.of(wanted_.slopes, deviations.coefficients[k]));
    }
    return total;
  }

  // What MenuSum asks for.

  [[nodiscard]] bool has_rest() const { return code_.rest_columns > 0; }

  Vec rest_of(int menu, int slot) {
    run_rest(menu, slot, code_.rest_steps);
    return rest_[code_.rest_register] * all(std::numbers::log2e);
  }

  HWY_INLINE void after_menu(int menu) {
    if (HWY_UNLIKELY(wanted_.information != nullptr)) add_information(menu);
    if (HWY_UNLIKELY(has_rest()) && wanted_.slopes != nullptr) add_by_rest(menu);
  }

  // The steps before and after a sum that is taken elsewhere.

  const Lanes* factors_at(const Lanes* coefficients) {
    for (int p = 0; p < size_; ++p) own_.set(p, own_.of(coefficients, p));
    set_factors();
    return factors_.first;
  }

  [[nodiscard]] Lanes* by_factor() const { return by_factor_.first; }

  void set_slopes() const {
    own_.beside(wanted_.slopes).clear(size_);
    add_through_factors(by_factor_.first, own_.beside(wanted_.slopes));
  }

 private:
  /// A menu's slope is what it adds to the person's.
  void mark(Index deviation, int parameter) {
    own_.beside(wanted_.menu_slopes).set(deviation, hn::Neg(own_.of(wanted_.slopes, parameter)));
  }

  Vec of_menus(int first, int last) {
    if (has_rest()) {
      for (int p = 0; p < size_; ++p) rest_.set(p, own_[p]);
    }
    set_factors();
    const MenuSum<double, Evaluator> sum{
        group_, group_.differences.data(), terms_, factors_, by_factor_, gaps_, *this};
    if (!wants_slopes()) return sum.of_menus<false>(first, last);
    by_factor_.clear(terms_);
    const Vec value = sum.of_menus<true>(first, last);
    if (wanted_.slopes != nullptr)
      add_through_factors(by_factor_.first, own_.beside(wanted_.slopes));
    if (wanted_.observed) add_second_slopes();
    return value;
  }

  [[nodiscard]] bool wants_slopes() const {
    return wanted_.slopes != nullptr || wanted_.information != nullptr;
  }

  void set_factors() {
    const std::size_t steps_with_slopes =
        wanted_.observed ? code_.per_person.instructions.size() : code_.slope_steps;
    run(code_.per_person, wants_slopes() ? steps_with_slopes : code_.factor_steps, own_.first,
        own_.at);
    for (int k = 0; k < terms_; ++k)
      factors_.set(k, own_[code_.factors[k]] * all(std::numbers::log2e));
  }

  void add_by_rest(int menu) {
    Vec others = all(0);
    for (int rival = 0; rival < group_.rivals; ++rival) {
      add_through_rest(menu, rival + 1, hn::Neg(gaps_[rival]), own_.beside(wanted_.slopes));
      others = others + gaps_[rival];
    }
    add_through_rest(menu, 0, others, own_.beside(wanted_.slopes));
  }

  /// The covariance, over the alternatives, of the gaps' slopes.
  HWY_NOINLINE void add_information(int menu) {
    const Strip information = own_.beside(wanted_.information);
    const auto add_square = [&](const Strip& slopes, Vec weight) {
      for (int i = 0, entry = 0; i < size_; ++i) {
        const Vec left = weight * slopes[i];
        for (int j = 0; j <= i; ++j) information.add(entry++, left * slopes[j]);
      }
    };
    mean_slopes_.clear(size_);
    for (int rival = 0; rival < group_.rivals; ++rival) {
      gap_slopes_.clear(size_);
      add_through_factors(differences_of(menu) + Index{rival} * (terms_ + 1), gap_slopes_);
      if (code_.rest_columns > 0) {
        add_through_rest(menu, rival + 1, all(1), gap_slopes_);
        add_through_rest(menu, 0, all(-1), gap_slopes_);
      }
      add_square(gap_slopes_, gaps_[rival]);
      for (int p = 0; p < size_; ++p) mean_slopes_.add(p, gaps_[rival] * gap_slopes_[p]);
    }
    add_square(mean_slopes_, all(-1));
  }

  void add_through_factors(const Lanes* by_factor, const Strip& slopes) const {
    for (const auto& [factor, parameter, value] : code_.factor_slopes)
      slopes.add(parameter, own_.of(by_factor, factor) * own_[value]);
  }

  void add_second_slopes() const {
    for (const auto& [factor, parameter, other, value] : code_.second_slopes)
      own_.beside(wanted_.information)
          .add(triangle_index(parameter, other), hn::Neg(by_factor_[factor]) * own_[value]);
  }

  void add_through_rest(int menu, int slot, Vec weight, const Strip& slopes) {
    run_rest(menu, slot, code_.rest.instructions.size());
    for (const Utilities::Slope& slope : code_.rest_slopes)
      slopes.add(slope.parameter, weight * rest_[slope.value]);
  }

  [[nodiscard]] const Lanes* differences_of(int menu) const {
    return group_.differences.data() + Index{menu} * group_.rivals * (terms_ + 1);
  }

  void run_rest(int menu, int slot, std::size_t steps) {
    std::copy_n(&group_.rest_inputs[(menu * (group_.rivals + 1) + slot) * code_.rest_columns],
                code_.rest_columns, rest_.first + size_);
    run(code_.rest, steps, rest_.first, rest_.at);
  }

  const Utilities& code_;
  const Panel::Group& group_;
  const Wanted& wanted_;
  int size_, terms_;
  Strip own_, rest_, factors_, by_factor_, gaps_, gap_slopes_, mean_slopes_;
};

using Floats = StripOf<float>;

struct NoExtra {
  static bool has_rest() { return false; }
  static Floats::Vec rest_of(int /*menu*/, int /*slot*/) { return hn::Zero(Floats::Tag()); }
  static void after_menu(int /*menu*/) {}
};

}  // namespace

/// Only the sum over the menus is in single precision. The Evaluators of a thread share their
/// registers, each in its own lanes, so the later ones find what the earlier ones left.
void group_in_single_precision(const Panel& panel, int number, const Lanes* coefficients,
                               Lanes& out, Lanes* slopes) {
  const Panel::Group& group = panel.groups[number];
  const Wanted wanted{.slopes = slopes};
  const int terms = static_cast<int>(panel.utilities->factors.size());
  static thread_local std::vector<GroupOf<float>> storage;
  storage.resize(2 * terms + group.rivals + 1);
  const Lanes* factors = nullptr;
  for (std::size_t at = 0; at < group_size; at += lanes)
    factors = Evaluator(panel, group, wanted, at).factors_at(coefficients);
  for (int k = 0; k < terms; ++k) storage[k].assign(factors[k]);
  for (std::size_t at = 0; at < group_size; at += Floats::width) {
    Floats next{storage.data(), at};
    NoExtra none;
    const MenuSum<float, NoExtra> sum{group,
                                      group.single_differences.data(),
                                      terms,
                                      next.take(terms),
                                      next.take(terms),
                                      next.take(group.rivals),
                                      none};
    sum.by_factor.clear(terms);
    next.set(0, slopes != nullptr ? sum.of_menus<true>(0, group.menus)
                                  : sum.of_menus<false>(0, group.menus));
  }
  out.assign(storage.back());
  if (slopes == nullptr) return;
  Lanes* by_factor = Evaluator(panel, group, wanted, 0).by_factor();
  for (int k = 0; k < terms; ++k) by_factor[k].assign(storage[terms + k]);
  for (std::size_t at = 0; at < group_size; at += lanes)
    Evaluator(panel, group, wanted, at).set_slopes();
}

void group_log_likelihood(const Panel& panel, int group, const Lanes* coefficients, Lanes& out,
                          const MenuDeviations& deviations, const Wanted& wanted) {
  for (std::size_t at = 0; at < group_size; at += lanes) {
    store(
        Evaluator(panel, panel.groups[group], wanted, at).log_likelihood(coefficients, deviations),
        &out.of[at]);
  }
}

}  // namespace covlab::mixed_logit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::mixed_logit {

HWY_EXPORT(group_log_likelihood);
HWY_EXPORT(group_in_single_precision);

void Panel::in_single_precision(int group, const Lanes* coefficients, Lanes& out,
                                Lanes* slopes) const {
  HWY_DYNAMIC_DISPATCH(group_in_single_precision)(*this, group, coefficients, out, slopes);
}

void Panel::log_likelihood(int group, const Lanes* coefficients, Lanes& out,
                           const MenuDeviations& deviations, const Wanted& wanted) const {
  HWY_DYNAMIC_DISPATCH(group_log_likelihood)(*this, group, coefficients, out, deviations, wanted);
}

}  // namespace covlab::mixed_logit
#endif
