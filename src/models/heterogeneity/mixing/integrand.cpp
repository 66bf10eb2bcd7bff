#include "models/heterogeneity/mixing/integrand.hpp"

#include <utility>

namespace covlab::mixing {
namespace {

class RowByRow : public Integrand {
 public:
  RowByRow(const BindRows& bind, const std::vector<int>& parameters, const Members& members)
      : Integrand(parameters) {
    std::vector<std::size_t> rows;
    for (std::size_t menu = 0; menu < members.rows[0].count; ++menu) {
      for (const auto& [first, count] : members.rows) {
        if (menu >= count) break;
        rows.insert(rows.end(), members.copies, first + menu);
      }
      menu_sizes_.push_back(std::ssize(rows) - std::exchange(count_, std::ssize(rows)));
    }
    rows_ = bind(rows, members.number);
  }

  bool evaluate(const Vector& natural, BlockRule& rule, bool with_scores,
                Slots& slots) const override {
    const Deviations& own = menu_sizes_.size() == 1 ? slots.own : by_row(slots);
    if (!rows_->evaluate(natural, own, rule, with_scores, slots.rows)) return false;
    if (rule.held == nullptr) rule.held = &rule.made;
    slots.values.resize(menu_sizes_[0]);
    sum_by_slot(slots.rows.values.data(), slots.values.data());
    if (!with_scores) return true;
    slots.scores.resize(menu_sizes_[0], std::ssize(parameters_));
    for (Index k = 0; k < slots.scores.cols(); ++k)
      sum_by_slot(slots.rows.scores.col(parameters_[k]).data(), slots.scores.col(k).data());
    return true;
  }

 private:
  const Deviations& by_row(Slots& slots) const {
    Deviations& own = slots.own_by_row;
    own.parameters = slots.own.parameters;
    own.values.resize(count_, slots.own.values.cols());
    for (Index k = 0; k < own.values.cols(); ++k) {
      double* next = own.values.col(k).data();
      for (const Index size : menu_sizes_)
        next = std::copy_n(slots.own.values.col(k).data(), size, next);
    }
    return own;
  }

  void sum_by_slot(const double* rows, double* sums) const {
    std::copy_n(rows, menu_sizes_[0], sums);
    for (std::size_t menu = 1; menu < menu_sizes_.size(); ++menu) {
      rows += menu_sizes_[menu - 1];
      Vector::Map(sums, menu_sizes_[menu]) += Vector::Map(rows, menu_sizes_[menu]);
    }
  }

  // The rows stand menu after menu, so those of one menu belong to the first few slots, in order.
  std::vector<Index> menu_sizes_;
  Index count_ = 0;
  std::unique_ptr<Rows> rows_;
};

}  // namespace

bool Integrand::second_derivatives(const Vector& natural, BlockRule& rule, const Slots& slots,
                                   const Vector& steps, const Visit& visit) const {
  Slots beside;
  beside.own = slots.own;
  for (Index k = 0; k < steps.size(); ++k) {
    if (steps[k] == 0) continue;
    Vector moved = natural;
    moved[parameters_[k]] += steps[k];
    if (!evaluate(moved, rule, true, beside)) return false;
    // The step is the one that the sum could hold.
    visit(k, (beside.scores - slots.scores) / (moved - natural)[parameters_[k]]);
  }
  return true;
}

Bind row_by_row(BindRows bind, std::vector<int> parameters) {
  return [bind = std::move(bind), parameters = std::move(parameters)](const Members& members) {
    return std::make_unique<const RowByRow>(bind, parameters, members);
  };
}

}  // namespace covlab::mixing
