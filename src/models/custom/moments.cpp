// From a data set to a custom model's moments. Those that share a residual compute it once.
#include "models/moments.hpp"
#include "sample/panel.hpp"

#include "models/custom/model.hpp"
#include "models/custom/panel_moments.hpp"
#include "models/custom/rows.hpp"

namespace covlab::custom {
namespace {

/// A moment's residual, and its factor that has no parameter.
std::pair<Expression, Expression> factors_of(const Spec& spec, const Expression& moment) {
  if (moment.kind() != Expression::Kind::multiply) return {moment, Expression(1)};
  for (const int side : {1, 0}) {
    const Formula factor{moment.operands()[side], ""};
    if (!spec.is_of_data(factor)) continue;
    const auto [residual, instrument] = factors_of(spec, moment.operands()[1 - side]);
    return {residual, instrument * factor.expression};
  }
  return {moment, Expression(1)};
}

std::function<RowValues(const Vector&)> bound_formula(const Layout& layout,
                                                      const Expression& formula,
                                                      const Table& table) {
  const auto compiled =
      std::make_shared<const Compiled>(layout, formula, layout.spec->scope.definitions());
  return [rows = std::make_shared<const BoundRows>(compiled, compiled->data_of(table))](
             const Vector& natural) {
    BlockRule rule;
    mixing::RowScores found;
    rows->evaluate(natural, {}, rule, true, found);
    return RowValues{std::move(found.values), std::move(found.scores)};
  };
}

}  // namespace

Moments CustomModel::moments(const Table& data) const {
  if (!spec_->random.empty() || spec_->classes.count > 1)
    reject(
        R"({}: moments take no "random" or "classes". Set them to null in the method's "model".)",
        spec_->place);
  if (!spec_->absorbed.empty())
    reject(R"({}: moments take no "absorb". Take differences, or subtract person_mean().)",
           spec_->absorbed.place);
  if (const auto more =
          with_panel_terms(data, spec_->data, spec_->with_selecting(spec_->fitted_columns())))
    return moments(*more);
  Spec squared = *spec_;
  Expression sum;
  std::optional<PanelInstruments> panel;
  if (!spec_->panel_moments.empty()) squared.further_columns = panel.emplace(*spec_, data).marks();
  for (std::size_t list = 0; panel && list < spec_->panel_moments.size(); ++list)
    sum = sum - Expression::apply(Expression::Kind::power, panel->residual(list), Expression(2));
  for (const Moment& moment : spec_->moments) {
    spec_->require_columns(moment.formula, data);
    sum =
        sum - Expression::apply(Expression::Kind::power, moment.formula.expression, Expression(2));
  }
  squared.log_likelihood = {sum, spec_->place + ".moments"};
  Moments result{CustomModel(std::move(squared)).bind(panel ? panel->table() : data, {}),
                 names_of(spec_->moments)};
  const Layout layout(spec_, result.problem.levels);
  Table table = with_pi(result.problem.sample.table());
  Values numbers;
  Names residuals;
  for (int m = 0; m < std::ssize(spec_->moments); ++m) {
    const auto [residual, instrument] = factors_of(*spec_, spec_->moments[m].formula.expression);
    if (!contains(residuals, residual.canonical())) {
      residuals.push_back(residual.canonical());
      result.blocks.push_back({bound_formula(layout, residual, result.problem.sample.table())});
    }
    MomentBlock& block = result.blocks[index_of(residuals, residual.canonical())];
    add_values(needed_for(spec_->scope.definitions(), instrument), table, numbers);
    block.positions.push_back(m);
    block.instruments.conservativeResize(static_cast<Index>(table.rows()),
                                         std::ssize(block.positions));
    block.instruments.rightCols(1) = to_vector(instrument.evaluate(table, numbers));
  }
  for (const std::vector<int>& list : spec_->instrument_lists) result.lists.push_back({list});
  if (!panel) return result;
  const std::size_t first = result.blocks.size();
  panel->add_to(result);
  for (std::size_t list = 0; list < spec_->panel_moments.size(); ++list)
    result.blocks[first + list].residual =
        bound_formula(layout, panel->residual(list), result.problem.sample.table());
  return result;
}

}  // namespace covlab::custom
