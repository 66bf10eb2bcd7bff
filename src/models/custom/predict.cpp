// The values of formulas in each row, for predictions and effects. Under random coefficients or
// classes each row is a new person.
#include <utility>

#include "models/common/absorbed.hpp"
#include "models/custom/model.hpp"
#include "models/custom/rows.hpp"
#include "sample/panel.hpp"

namespace covlab::custom {
namespace {

using Kind = Expression::Kind;

bool has_corner(const Expression& formula, const DataParts& random) {
  const Kind kind = formula.kind();
  if (kind == Kind::held || !random.varies(formula)) return false;
  return kind >= Kind::less ||
         contains(std::array{Kind::abs, Kind::floor, Kind::min, Kind::max}, kind) ||
         std::ranges::any_of(formula.operands(), [&](const Expression& operand) {
           return has_corner(operand, random);
         });
}

class Expectation {
 public:
  Expectation(const Layout& layout, const Expression& formula, const Definitions& definitions)
      : compiled_(std::make_shared<const Compiled>(layout, formula, definitions)) {
    DataParts random(layout.spec->random.names);
    for (const auto& [name, own] :
         joined(needed_for(definitions, formula), {{"", {formula, ""}}})) {
      is_smooth_ = is_smooth_ && !has_corner(own.expression, random);
      if (random.varies(own.expression)) random.add_varying(name);
    }
  }

  [[nodiscard]] MeanPoints points() const { return {is_smooth_}; }

  [[nodiscard]] RowValues in(const Layout& layout, const Table& table, const Vector& natural,
                             bool with_slopes, MeanPoints& points) const {
    const BoundRows rows(compiled_, compiled_->data_of(table));
    const auto at = [&](const Vector& own) {
      BlockRule rule;
      mixing::RowScores found;
      rows.evaluate(own, {}, rule, with_slopes, found);
      return RowValues{std::move(found.values), std::move(found.scores)};
    };
    return population_mean(layout, table, natural, false, at, points);
  }

 private:
  std::shared_ptr<const Compiled> compiled_;
  bool is_smooth_ = true;  // in the random coefficients
};

Expected expected_for(const std::shared_ptr<const Layout>& layout, const Table& table,
                      const Effect& effect) {
  const Spec& spec = *layout->spec;
  spec.require_columns(effect.of, table);
  const std::string& by = effect.by[0];
  bool is_smooth = contains(spec.classes.on, by);
  const auto prepared = [&](const Expression& formula) {
    Expression own = effect.values.empty()
                         ? formula.substitute_compared(by, Expression::name(frozen(by)))
                         : formula;
    is_smooth = is_smooth || own.mentions(by);
    return own;
  };
  Definitions definitions = needed_for(spec.scope.definitions(), effect.of.expression);
  for (Definition& one : definitions) one.formula.expression = prepared(one.formula.expression);
  const Expectation expectation(*layout, prepared(effect.of.expression), definitions);
  if (!is_smooth && contains(spec.columns_of(effect.of), by))
    reject(R"({}: the model only compares '{}', so it has no derivative. Give "from" and "to".)",
           effect.place, by);
  if (!is_smooth)
    reject(
        R"({}: "of" does not use the column '{}'. In a custom model, write there the formula of a probability or a mean.)",
        effect.place, by);
  return [layout, expectation](const std::vector<Table>& tables, const Vector& natural,
                               Estimands::Detail detail) {
    std::vector<RowValues> sides;
    MeanPoints points = expectation.points();
    for (const Table& side : tables)
      sides.push_back(
          expectation.in(*layout, side, natural, detail == Estimands::Detail::slopes, points));
    return sides;
  };
}

/// "NAME = FORMULA", or a formula that is its own name.
Definition read_request(const std::string& request, Spec& spec) {
  const auto [name, text] = name_and_formula(request);
  const Formula formula =
      spec.scope.read(with_loops_written_out(text, spec.indexes, "--of"), "--of", "");
  spec.require_no_draw(formula);
  return {name, formula};
}

}  // namespace

Estimands estimands_of(const std::shared_ptr<const Layout>& layout,
                       const std::shared_ptr<const WeightedRows>& rows) {
  const auto own =
      rows ? std::make_shared<const WeightedRows>(WeightedRows{with_pi(rows->table), rows->weights})
           : rows;
  return common_estimands(
      layout, own,
      {.outcomes = names_of(layout->spec->outcomes),
       .expected = [&](const Effect& effect) { return expected_for(layout, own->table, effect); }});
}

Table CustomModel::predict(const Table& given, const PredictOptions& options) const {
  if (!options.joint.empty())
    reject("--joint does not apply to a custom model. Write the probability, and give it to --of.");
  Spec spec = *spec_;
  if (!options.formulas.empty() && !options.with_data) spec.predicted.clear();
  for (const std::string& request : options.formulas) {
    const int stated = index_of(names_of(spec_->predicted), request);
    spec.predicted.push_back(stated < 0 ? read_request(request, spec) : spec_->predicted[stated]);
  }
  if (spec.predicted.empty() && !options.with_data)
    reject(
        R"j({}: the model has no "predict". Say what to compute, as in --of "p = logistic(k + b*x)".)j",
        spec.place);
  Names columns = spec.classes.on;
  for (const Definition& one : spec.predicted)
    columns = joined(columns, spec.columns_of(one.formula));
  Table data = with_panel_terms(given, spec.data, columns).value_or(given);
  if (!spec.absorbed.empty())
    data = with_fitted_constants(std::move(data), spec.absorbed, options.absorbed);
  const Layout layout(spec_, options.levels);
  layout.require_known_levels(classes_key, terms_of_columns(spec.classes.on), data);
  const Vector natural = layout.estimated(options.parameters);
  Table out(data.rows());
  for (const auto& [name, formula] : spec.predicted) {
    spec.require_columns(formula, data);
    if (out.find(name) != nullptr) reject("--of: two formulas are named '{}'. Rename one.", name);
    const Expectation expectation(layout, formula.expression, spec.scope.definitions());
    MeanPoints points = expectation.points();
    const Vector values = expectation.in(layout, data, natural, false, points).values;
    out.set({name, {values.begin(), values.end()}});
  }
  for (const Column& column : options.with_data ? data.columns() : std::vector<Column>()) {
    if (out.find(column.name) == nullptr) out.set(column);
  }
  return out;
}

}  // namespace covlab::custom
