#include "parameters/estimands.hpp"

#include "os/parallel.hpp"

#include <cmath>

namespace covlab {
namespace {

/// Over the rows that do not lack a column which `whole` needs there. `part` is `whole` or one of
/// its derivatives, so that both are over the same rows.
double mean_over(const WeightedRows& rows, const Expression& whole, const Expression& part,
                 const Values& parameters) {
  Vector weights = rows.weights;
  for (const std::string& name : whole.names()) {
    const Column* column = parameters.contains(name) ? nullptr : rows.table.find(name);
    const auto is_missing = [](double value) { return std::isnan(value); };
    if (column == nullptr || std::none_of(column->values.begin(), column->values.end(), is_missing))
      continue;
    const std::vector<double> need = whole.need_of(name).evaluate(rows.table, parameters);
    for (Index row = 0; row < weights.size(); ++row) {
      if (is_missing(column->values[row]) && need[row] != 0) weights[row] = 0;
    }
  }
  const Vector values = to_vector(part.evaluate(rows.table, parameters));
  return weights.dot((weights.array() > 0).select(values, 0)) / weights.sum();
}

}  // namespace

Estimands::Estimands(const ParameterSet& natural, Recentring recentring,
                     std::shared_ptr<const WeightedRows> rows, bool provisional)
    : computed_(natural.list()),
      implied_zeros_(natural.implied_zeros),
      recentring_(std::move(recentring)),
      rows_(std::move(rows)),
      provisional_(provisional),
      order_(first_integers(natural.size())) {
  for (const int p : order_) positions_[parameter_key(computed_[p].name)] = p;
}

int Estimands::position(const std::string& name) const {
  return at_or(positions_, parameter_key(name), -1);
}

bool Estimands::has(const std::string& name) const { return position(name) >= 0; }

Expression Estimands::term(const std::string& name) const {
  const Fixed value = has(name) ? computed_[position(name)].fixed : 0.0;
  return value ? Expression(*value) : Expression::name(name);
}

Estimands::Function Estimands::function_of(const Formula& formula, bool is_mean) const {
  Function function{.expression = formula.expression, .is_mean = is_mean};
  for (const std::string& name : formula.expression.names()) {
    const bool is_column = is_mean && (!rows_ || rows_->table.find(name) != nullptr);
    if (has(name)) {
      function.inputs[name] = position(name);
    } else if (implied_zeros_.contains(parameter_key(name))) {
      function.expression = function.expression.substitute(name, Expression());
    } else if (provisional_ && awaits_data(name)) {
      return {.expression = Expression(missing)};
    } else if (!is_column && name != "inf") {
      Names known;
      for (const int k : order_) known.push_back(computed_[k].name);
      if (is_mean) known = joined(known, rows_->table.known_names());
      reject("{}: '{}' is not a parameter{}. {}", formula.place, name,
             is_mean ? " or a column" : ", and a column can stand only within mean()",
             suggestion(name, known));
    }
  }
  return function;
}

void Estimands::add(Parameter quantity, const std::string& place, Function function, int at) {
  const int next = static_cast<int>(computed_.size());
  if (!positions_.try_emplace(parameter_key(quantity.name), next).second)
    reject("{}: '{}' is a parameter already. Rename it.", place, quantity.name);
  if (at >= 0) order_.insert(order_.begin() + at, next);
  computed_.push_back(std::move(quantity));
  functions_.push_back(std::move(function));
}

void Estimands::derive(Parameter quantity, const Formula& formula, std::optional<int> at) {
  const Expression outer = formula.expression.with_means_named([&](const Expression& inner) {
    const std::string name = fmt::format("[mean {}]", computed_.size());
    add({.name = name, .kind = Parameter::Kind::derived}, formula.place,
        function_of({inner, formula.place}, true), -1);
    return Expression::name(name);
  });
  Function function = function_of({outer, formula.place}, false);
  Expression held = function.expression;
  for (const auto& input : function.inputs) held = held.substitute(input.first, term(input.first));
  if (!quantity.fixed && std::isfinite(held.constant().value_or(missing)))
    quantity.fixed = held.constant();
  add(std::move(quantity), formula.place, std::move(function), at.value_or(size()));
}

void Estimands::derive(Parameter quantity, const std::string& place, Procedure procedure) {
  add(std::move(quantity), place,
      {.expression = Expression(missing), .procedure = std::move(procedure)}, size());
}

void Estimands::unlist(const std::vector<int>& parameters) {
  std::vector<int> gone = parameters;
  int next = static_cast<int>(computed_.size() - functions_.size());
  for (const Function& function : functions_) {
    for (const auto& input : function.inputs) {
      if (contains(gone, input.second)) add_once(gone, next);
    }
    ++next;
  }
  for (const int k : gone) computed_[k].listed = false;
}

std::vector<Parameter> Estimands::quantities() const {
  std::vector<Parameter> all;
  for (const int k : order_) all.push_back(computed_[k]);
  return all;
}

Vector Estimands::evaluate(const Function& function, const Expression& expression,
                           const Matrix& known) const {
  if (!function.is_mean) {
    Table table(known.rows());
    for (const auto& [name, at] : function.inputs)
      table.set({name, {known.col(at).begin(), known.col(at).end()}});
    return to_vector(expression.evaluate(table));
  }
  Vector means = Vector::Constant(known.rows(), missing);
  for (Index draw = 0; rows_ && draw < known.rows(); ++draw) {
    Values parameters;
    for (const auto& [name, at] : function.inputs) parameters[name] = known(draw, at);
    means[draw] = mean_over(*rows_, function.expression, expression, parameters);
  }
  return means;
}

Matrix Estimands::stated(const Matrix& naturals) const {
  Matrix all = Matrix::Constant(naturals.rows(), std::ssize(computed_), missing);
  all.leftCols(naturals.cols()) = naturals;
  for (const auto& [row, column, value] : recentring_.entries)
    all.col(row) += value * naturals.col(column);
  return all;
}

Matrix Estimands::values_by(
    const Matrix& naturals,
    const std::function<Vector(const Procedure&, const Matrix& stated)>& run) const {
  Matrix all = stated(naturals);
  Index next = naturals.cols();
  for (const Function& function : functions_) {
    all.col(next++) = function.procedure ? run(function.procedure, all.leftCols(naturals.cols()))
                                         : evaluate(function, function.expression, all);
  }
  return all(Eigen::indexing::all, order_);
}

Matrix Estimands::values(const Matrix& naturals) const {
  return values_by(naturals, [](const Procedure& procedure, const Matrix& points) {
    Vector column(points.rows());
    for (Index row = 0; row < points.rows(); ++row)
      column[row] = procedure(points.row(row), Detail::value).value;
    return column;
  });
}

Matrix Estimands::values(const Matrix& draws, const std::vector<Index>& chosen) const {
  return values_by(draws, [&](const Procedure& procedure, const Matrix& points) {
    const Vector centre = points.colwise().mean();
    const double offset =
        procedure(centre, Detail::value).value - procedure(centre, Detail::rough).value;
    Vector column = Vector::Constant(points.rows(), missing);
    parallel_for(chosen.size(), [&](std::size_t k) {
      column[chosen[k]] = offset + procedure(points.row(chosen[k]), Detail::rough).value;
    });
    return column;
  });
}

Matrix Estimands::jacobian(const Vector& natural) const {
  Matrix known = stated(natural.transpose());
  Matrix rows = Matrix::Zero(known.cols(), natural.size());
  rows.topRows(natural.size()) = recentring_.matrix(natural.size());
  Index next = natural.size();
  for (const Function& function : functions_) {
    known.col(next) = evaluate(function, function.expression, known);
    if (function.procedure) {
      const auto [value, slopes] =
          function.procedure(known.row(0).head(natural.size()), Detail::slopes);
      known(0, next) = value;
      rows.row(next) = product(slopes.transpose(), rows.topRows(natural.size()));
    }
    for (const auto& [name, at] : function.inputs) {
      if (computed_[at].fixed) continue;
      rows.row(next) +=
          evaluate(function, function.expression.derivative(name), known)[0] * rows.row(at);
    }
    ++next;
  }
  return rows(order_, Eigen::indexing::all);
}

Matrix Estimands::variance(const Vector& natural, const Matrix& natural_variance) const {
  if (functions_.empty() && recentring_.entries.empty()) return natural_variance;
  const Matrix slopes = jacobian(natural);
  Matrix result =
      congruent(natural_variance.array().isNaN().select(0, natural_variance), slopes.transpose());
  for (Index p = 0; p < natural.size(); ++p) {
    const bool is_unknown = std::isnan(natural_variance(p, p)) && !computed_[p].fixed;
    for (Index q = 0; is_unknown && q < result.rows(); ++q) {
      if (slopes(q, p) == 0) continue;
      result.row(q).setConstant(missing);
      result.col(q).setConstant(missing);
    }
  }
  return result;
}

}  // namespace covlab
