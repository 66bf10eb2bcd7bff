#include "estimation/after_fit/scenario.hpp"

#include "estimation/inference/ratio_test.hpp"
#include "estimation/method.hpp"
#include "formula/panel_term.hpp"
#include "parameters/parameters.hpp"
#include "sample/sample.hpp"

namespace covlab {
namespace {

Mask rows_where(const Formula& condition, const Table& data) {
  require_names(condition, {}, data);
  Mask rows;
  for (const double value : condition.expression.evaluate(data))
    rows.push_back(std::abs(value) > 0 ? 1 : 0);
  if (!contains(rows, 1))
    reject("{}: it holds in no row of {}. Correct it.", condition.place, data.source());
  return rows;
}

/// A text, as in brand = 'house', is a level of a column of text.
Column changed_column(const Definition& change, const Mask& rows, const Table& data) {
  require_names({Expression::name(change.name), change.formula.place}, {}, data);
  require_names(change.formula, {}, data);
  const Expression& formula = change.formula.expression;
  Column column = data.column(change.name);
  for (const auto& [code, label] : column.value_labels) {
    if (formula.kind() == Expression::Kind::text && find_level({label}, formula.word()) == 0)
      return changed_column({change.name, {Expression(code), change.formula.place}}, rows, data);
  }
  if (column.is_text() != (formula.kind() == Expression::Kind::text))
    reject("{}: '{}' holds {}. Set it to {}.", change.formula.place, change.name,
           column.is_text() ? "text" : "numbers",
           column.is_text() ? "a text in single quotes" : "a number or a formula");
  if (column.is_text()) add_once(column.labels, formula.word());
  const std::vector<double> values =
      column.is_text() ? std::vector<double>(data.rows(), index_of(column.labels, formula.word()))
                       : formula.evaluate(data);
  for (const std::size_t row : marked(rows)) column.values[row] = values[row];
  return column;
}

/// The rows that the model's `where` selects, without a choice that a scenario may take away.
Table rows_to_predict(const Structure& structure, const Table& data) {
  if (structure.situation.empty())
    return Sample(data, {.where = structure.data.where}, names_of(data.columns())).table();
  Names choices;
  for (const auto& [outcome, type] : structure.types) {
    const auto is_its_lag = [names = Names{outcome}](const auto& name) {
      return looks_at(name, names);
    };
    if ((type == "nominal" || type == "ranked") &&
        std::ranges::none_of(structure.columns, is_its_lag))
      choices.push_back(outcome);
  }
  return without_columns(data, choices);
}

/// An alternative that only the other data have has the probability 0.
Vector column_in(const Table& predicted, const std::string& name) {
  const Column* column = predicted.find(name);
  return column != nullptr ? to_vector(column->values)
                           : Vector::Zero(static_cast<Index>(predicted.rows()));
}

/// The weighted means of the predictions, over the rows that have them at the estimates.
class MeanPredictions {
 public:
  MeanPredictions(const Model& model, const Table& data, const PredictOptions& options,
                  const Names& names)
      : model_(model), data_(data), options_(options) {
    options_.with_data = true;
    const Table predicted = model.predict(data, options_);
    const std::string weight = model.structure().data.any_weight();
    const Vector all = weight.empty() ? Vector::Ones(static_cast<Index>(predicted.rows()))
                                      : to_vector(predicted.numbers(weight));
    for (const std::string& name : names) {
      const Eigen::ArrayXd values = column_in(predicted, name);
      const Vector own = (values.isFinite() && all.array() > 0).select(all, 0);
      if (own.sum() > 0) lacking = std::max(lacking, (!values.isFinite()).count());
      weights_.emplace_back(name, own / own.sum());
    }
  }

  [[nodiscard]] Vector at(const Values& parameters) const {
    PredictOptions options = options_;
    options.parameters = parameters;
    // A derivative or a draw needs no more points than the first.
    options.refines = std::ranges::all_of(parameters, [&](const auto& one) {
      return options_.parameters.at(one.first) == one.second;
    });
    Vector means = Vector::Constant(std::ssize(weights_), missing);
    try {
      const Table predicted = model_.predict(data_, options);
      for (Index q = 0; q < means.size(); ++q) {
        const auto& [name, weights] = weights_[q];
        means[q] = weights.dot((weights.array() > 0).select(column_in(predicted, name), 0));
      }
    } catch (const InputError&) {
      // A draw of the parameters can be outside their limits.
    }
    return means;
  }

  Index lacking = 0;  ///< the most rows without some prediction

 private:
  const Model& model_;
  const Table& data_;
  PredictOptions options_;
  std::vector<std::pair<std::string, Vector>> weights_;
};

void require_money(const Formula& money, const std::vector<int>& inputs, const Fit& fit,
                   const Structure& structure, const Names& predicted) {
  if (!contains(predicted, logsum_column))
    reject("{}: this model has no logsum to turn into money. Remove that.", money.place);
  for (const int k : inputs) {
    const std::string& name = fit.parameters[k].name;
    if (structure.classes > 1 || contains(structure.random, name) ||
        contains(structure.random, name.substr(0, name.rfind('.'))))
      reject("{}: a surplus needs one marginal utility for everyone, so no classes or random {}.",
             money.place, name);
  }
}

}  // namespace

Table ScenarioChanges::applied_to(const Table& data) const {
  Table changed = data;
  const Mask rows = where ? rows_where(*where, data) : Mask(data.rows(), 1);
  for (const Definition& change : columns) changed.set(changed_column(change, rows, data));
  if (!drop) return changed;
  Mask kept = rows_where(*drop, data);
  for (auto& row : kept) row = row == 0 ? 1 : 0;
  if (!contains(kept, 1))
    reject("{}: it leaves no row of {}. Correct it.", drop->place, data.source());
  return changed.select(marked(kept));
}

Fit scenario_of(const Model& model, const Fit& fit, const Table& base, const Table& changed,
                const ScenarioExtras& extras, const IntervalOptions& options) {
  const Structure structure = structure_of(model, fit);
  const std::array tables{rows_to_predict(structure, base), rows_to_predict(structure, changed)};
  PredictOptions at = at_estimates(fit);
  at.with_logsum = true;
  at.formulas = extras.formulas;
  const std::optional<Formula>& money = extras.money;
  Names names;
  for (const Table& table : tables) {
    const Table predicted = without_columns(model.predict(table, at), structure.situation);
    for (const Column& column : predicted.columns()) add_once(names, column.name);
  }
  const MeanPredictions before(model, tables[0], at, names);
  const MeanPredictions after(model, tables[1], at, names);
  const int logsum = index_of(names, logsum_column);

  FunctionOfFit function{.names = {}, .inputs = {}, .at = {}, .step = prediction_step};
  if (money) {
    function.inputs = positions_in(fit, *money);
    require_money(*money, function.inputs, fit, structure, names);
    names.emplace_back("surplus");
  }
  for (const int k : parameters_of(model, fit)) add_once(function.inputs, k);
  for (const std::string& name : names) {
    for (const std::string& part : scenario_parts)
      function.names.push_back(fmt::format("{}|{}", name, part));
  }
  function.at = [&](const Vector& inputs) -> Vector {
    Values parameters;
    for (Index k = 0; k < inputs.size(); ++k)
      parameters[parameter_key(fit.parameters[function.inputs[k]].name)] = inputs[k];
    Matrix parts(3, names.size());
    const Index count = parts.cols() - (money ? 1 : 0);
    parts.row(0).head(count) = before.at(parameters);
    parts.row(1).head(count) = after.at(parameters);
    if (money) {
      Values named;
      for (const std::string& name : money->expression.names())
        named[name] = parameters.at(parameter_key(fit.parameters[position_meant(fit, name)].name));
      parts.col(count).head(2) =
          parts.col(logsum).head(2) / money->expression.evaluate(Table(1), named)[0];
    }
    parts.row(2) = parts.row(1) - parts.row(0);
    return parts.reshaped();
  };
  Fit result = estimates_of(function, fit, options);
  if (before.lacking + after.lacking > 0)
    add_remark(
        fmt::format("rows without a prediction are left out: {} of the base and {} of the scenario",
                    before.lacking, after.lacking),
        result);
  return result;
}

}  // namespace covlab
