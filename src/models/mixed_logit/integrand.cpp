#include "models/mixed_logit/integrand.hpp"

#include <numeric>

#include "models/mixed_logit/panel.hpp"
#include "models/system/observed.hpp"

namespace covlab::mixed_logit {
namespace {

using mixing::Slots;

Panel panel_of(const Menus& menus, const mixing::Members& members) {
  std::vector<std::vector<std::size_t>> rows;
  for (const auto& [first, count] : members.rows) {
    std::vector<std::size_t>& own = rows.emplace_back(count);
    std::iota(own.begin(), own.end(), first);
  }
  return {menus, rows, first_integers(static_cast<int>(rows.size()))};
}

/// A group's rows serve all the copies of its people, one copy after another.
class PanelIntegrand : public mixing::Integrand {
 public:
  PanelIntegrand(const Menus& menus, std::vector<int> parameters, const mixing::Members& members)
      : Integrand(std::move(parameters)),
        panel_(panel_of(menus, members)),
        size_(menus.utilities->per_person.inputs),
        copies_(members.copies) {
    if (!has_rest()) panel_.keep_single_precision();
  }

  bool evaluate(const Vector& natural, BlockRule& rule, bool with_scores,
                Slots& slots) const override {
    const Index count = slots.own.values.rows();
    slots.values.resize(count);
    if (with_scores) slots.scores.resize(count, std::ssize(parameters_));
    std::vector<Lanes> slopes(size_);
    for_each_group(natural, slots.own, {.slopes = with_scores ? slopes.data() : nullptr},
                   rule.in_single_precision && !has_rest(),
                   [&](const Place& place, const Lanes& values) {
                     place.write(values, slots.values.data());
                     for (Index k = 0; with_scores && k < slots.scores.cols(); ++k)
                       place.write(slopes[parameters_[k]], slots.scores.col(k).data());
                   });
    return !slots.values.hasNaN();
  }

  bool second_derivatives(const Vector& natural, BlockRule& rule, const Slots& slots,
                          const Vector& steps, const Visit& visit) const override {
    if (has_rest()) return Integrand::second_derivatives(natural, rule, slots, steps, visit);
    std::vector<Lanes> slopes(size_);
    std::vector<Lanes> information(triangle_size(size_));
    Matrix triangles(slots.values.size(), information.size());
    for_each_group(natural, slots.own,
                   {.slopes = slopes.data(), .information = information.data(), .observed = true},
                   false, [&](const Place& place, const Lanes&) {
                     for (Index k = 0; k < triangles.cols(); ++k)
                       place.write(information[k], triangles.col(k).data());
                   });
    Matrix column(triangles.rows(), steps.size());
    for (Index k = 0; k < steps.size(); ++k) {
      if (steps[k] == 0) continue;
      for (Index l = 0; l < steps.size(); ++l)
        column.col(l) = -triangles.col(triangle_index(parameters_[k], parameters_[l]));
      visit(k, column);
    }
    return true;
  }

 private:
  /// The slots of one copy of a group's people.
  struct Place {
    Index first, stride, count;

    void add(const double* slots, Lanes& lanes) const {
      for (Index n = 0; n < count; ++n) lanes.of[n] += slots[first + n * stride];
    }
    void write(const Lanes& lanes, double* slots) const {
      for (Index n = 0; n < count; ++n) slots[first + n * stride] = lanes.of[n];
    }
  };

  [[nodiscard]] bool has_rest() const { return panel_.utilities->rest_columns > 0; }

  template <typename Receive>
  void for_each_group(const Vector& natural, const Deviations& own, const Wanted& wanted,
                      bool in_single_precision, Receive receive) const {
    std::vector<Lanes> coefficients(size_);
    Lanes values;
    for (int group = 0; group < std::ssize(panel_.groups); ++group) {
      const Index member = Index{group} * group_size;
      for (Index copy = 0; copy < copies_; ++copy) {
        const Place place{member * copies_ + copy, copies_,
                          std::min<Index>(group_size, std::ssize(panel_.ids) - member)};
        for (int p = 0; p < size_; ++p) coefficients[p].of.fill(natural[p]);
        for (Index k = 0; k < own.values.cols(); ++k)
          place.add(own.values.col(k).data(), coefficients[own.parameters[k]]);
        if (in_single_precision) {
          panel_.in_single_precision(group, coefficients.data(), values, wanted.slopes);
        } else {
          panel_.log_likelihood(group, coefficients.data(), values, {}, wanted);
        }
        receive(place, values);
      }
    }
  }

  Panel panel_;
  int size_;
  Index copies_;
};

}  // namespace

void use_panel_kernel(const systems::Layout& layout, const Table& table,
                      const std::vector<int>& active, mixing::People& people) {
  std::vector<Expression> formulas;
  for (const systems::Equation& equation : layout.equations)
    formulas.push_back(equation.mean.formula.expression);
  const systems::Observed observed = systems::observe(layout, table, active)[0];
  const auto menus = std::make_shared<const Menus>(formulas, layout.coefficients, table,
                                                   chosen_first(observed.code, observed.used));
  people.bind = [menus, parameters = people.parameters](const mixing::Members& members) {
    return std::make_unique<const PanelIntegrand>(*menus, parameters, members);
  };
  people.copies_share_rows = true;
}

}  // namespace covlab::mixed_logit
