#include "parameters/estimands.hpp"

#include "os/parallel.hpp"

#include <cmath>

namespace covlab {
namespace {

/// The names by which the formula jumps: those that it compares or rounds.
Names names_in_steps(const Expression& formula) {
  using Kind = Expression::Kind;
  if (formula.kind() >= Kind::less || formula.kind() == Kind::floor || formula.kind() == Kind::step)
    return formula.names();
  Names names;
  for (const Expression& operand : formula.operands())
    names = joined(names, names_in_steps(operand));
  return names;
}

/// `known` has a row for each point.
Vector evaluate_at(const Expression& expression, const std::map<std::string, int>& inputs,
                   const Matrix& known) {
  Table table(known.rows());
  for (const auto& [name, at] : inputs)
    table.set({name, {known.col(at).begin(), known.col(at).end()}});
  return to_vector(expression.evaluate(table));
}

Vector run_at_each(const Estimands::Procedure& procedure, const Matrix& points) {
  Vector column(points.rows());
  for (Index row = 0; row < points.rows(); ++row)
    column[row] = procedure(points.row(row), Estimands::Detail::value).value;
  return column;
}

}  // namespace

Estimands::Estimands(const ParameterSet& natural, Recentring recentring, Averaging averaging,
                     bool provisional)
    : computed_(natural.list()),
      implied_zeros_(natural.implied_zeros),
      recentring_(std::move(recentring)),
      averaging_(std::move(averaging)),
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

Estimands::Function Estimands::function_of(const Formula& formula,
                                           const std::map<std::string, int>* personal) const {
  const bool is_mean = personal != nullptr;
  const WeightedRows* rows = averaging_.rows.get();
  Function function{.expression = formula.expression};
  for (const std::string& name : formula.expression.names()) {
    if (is_mean && personal->contains(name)) continue;
    const bool is_column = is_mean && (rows == nullptr || rows->table.find(name) != nullptr);
    if (has(name)) {
      function.inputs[name] = position(name);
    } else if (implied_zeros_.contains(parameter_key(name))) {
      function.expression = function.expression.substitute(name, Expression());
    } else if (provisional_ && awaits_data(name)) {
      return {.expression = Expression(missing)};
    } else if (!is_column && name != "inf") {
      Names known;
      for (const int k : order_) known.push_back(computed_[k].name);
      if (is_mean) known = joined(known, rows->table.known_names());
      reject("{}: '{}' is not a parameter{}. {}", formula.place, name,
             is_mean ? " or a column" : ", and a column can stand only within mean()",
             suggestion(name, known));
    }
  }
  return function;
}

Expression Estimands::of_natural(const Formula& formula) const {
  const Function function = function_of(formula, nullptr);
  const std::function<Expression(const Expression&)> written = [&](const Expression& part) {
    if (part.kind() != Expression::Kind::name) return part.rebuilt(written);
    const int at = at_or(function.inputs, part.word(), -1);
    if (at < 0) return part;
    if (at < natural_count()) return term(computed_[at].name);
    const Function& own = functions_[at - natural_count()];
    if (own.procedure)
      reject("{}: it uses an average over the rows or an effect. Use parameters alone.",
             formula.place);
    return of_natural({own.expression, formula.place});
  };
  return written(function.expression);
}

void Estimands::add(Parameter quantity, const std::string& place, Function function, int at) {
  const int next = static_cast<int>(computed_.size());
  if (!positions_.try_emplace(parameter_key(quantity.name), next).second)
    reject("{}: '{}' is a parameter already. Rename it.", place, quantity.name);
  for (const auto& [name, input] : function.inputs) {
    quantity.is_effect = quantity.is_effect || computed_[input].is_effect;
    quantity.is_of_population = quantity.is_of_population || computed_[input].is_of_population;
  }
  if (at >= 0) order_.insert(order_.begin() + at, next);
  computed_.push_back(std::move(quantity));
  functions_.push_back(std::move(function));
}

std::string Estimands::add_mean(const Formula& inner) {
  const Population population =
      averaging_.population ? averaging_.population(inner.expression) : Population();
  Function function = function_of(inner, &population.coefficients);
  for (const std::string& name : names_in_steps(function.expression)) {
    const int at = at_or(function.inputs, name, at_or(population.coefficients, name, -1));
    if (at >= 0 && (!computed_[at].fixed || population.coefficients.contains(name)))
      add_once(function.steps, at);
  }
  const std::shared_ptr<const WeightedRows>& rows = averaging_.rows;
  const auto is_outcome = [&](const std::string& name) {
    const Column* column = rows ? rows->table.find(name) : nullptr;
    return std::ranges::any_of(averaging_.outcomes, [&](const std::string& outcome) {
      return name == outcome || (column != nullptr && column == rows->table.find(outcome));
    });
  };
  const Parameter quantity{
      .name = fmt::format("[mean {}]", computed_.size()),
      .kind = Parameter::Kind::derived,
      .is_of_population = averaging_.is_of_population ||
                          std::ranges::any_of(function.expression.names(), is_outcome)};
  if (rows) {
    function.procedure = [mean = RowMean(function.expression, function.inputs, population, rows),
                          count = natural_count()](const Vector& known, Detail detail) {
      return mean.at(known, count, detail == Detail::slopes);
    };
  }
  function.is_dear = population.mean != nullptr;
  function.expression = Expression(missing);
  add(quantity, inner.place, std::move(function), -1);
  return quantity.name;
}

void Estimands::derive(Parameter quantity, const Formula& formula, std::optional<int> at) {
  const Expression outer = formula.expression.with_means_named([&](const Expression& inner) {
    return Expression::name(add_mean({inner, formula.place}));
  });
  Function function = function_of({outer, formula.place}, nullptr);
  Expression held = function.expression;
  for (const auto& input : function.inputs) held = held.substitute(input.first, term(input.first));
  if (!quantity.fixed && std::isfinite(held.constant().value_or(missing)))
    quantity.fixed = held.constant();
  add(std::move(quantity), formula.place, std::move(function), at.value_or(size()));
}

void Estimands::derive(Parameter quantity, const std::string& place, const Procedure& procedure) {
  Function function{.expression = Expression(missing), .is_dear = true};
  if (procedure) {
    function.procedure = [procedure, count = natural_count()](const Vector& known, Detail detail) {
      return procedure(known.head(count), detail);
    };
  }
  quantity.is_of_population = averaging_.is_of_population;
  add(std::move(quantity), place, std::move(function), size());
}

void Estimands::unlist(const std::vector<int>& parameters) {
  std::vector<int> gone = parameters;
  int next = static_cast<int>(natural_count());
  for (const Function& function : functions_) {
    for (const auto& input : function.inputs) {
      if (contains(gone, input.second)) add_once(gone, next);
    }
    ++next;
  }
  for (const int k : gone) computed_[k].listed = false;
}

void Estimands::hold(const std::vector<int>& parameters, const Vector& natural) {
  unlist(parameters);
  for (const int p : parameters) computed_[p].fixed = natural[p];
}

std::vector<Parameter> Estimands::quantities() const {
  std::vector<Parameter> all;
  for (const int k : order_) all.push_back(computed_[k]);
  return all;
}

Matrix Estimands::stated(const Matrix& naturals) const {
  Matrix all = Matrix::Constant(naturals.rows(), std::ssize(computed_), missing);
  all.leftCols(naturals.cols()) = naturals;
  for (Index k = 0; k < naturals.rows() && !recentring_.entries.empty(); ++k)
    all.row(k).head(naturals.cols()) = recentring_.stated(naturals.row(k).transpose());
  return all;
}

Matrix Estimands::values_by(
    const Matrix& naturals,
    const std::function<Vector(const Function&, const Matrix& known)>& run) const {
  Matrix all = stated(naturals);
  Index next = naturals.cols();
  for (const Function& function : functions_) {
    all.col(next) = function.procedure ? run(function, all.leftCols(next))
                                       : evaluate_at(function.expression, function.inputs, all);
    ++next;
  }
  return all(Eigen::indexing::all, order_);
}

Matrix Estimands::values(const Matrix& naturals) const {
  return values_by(naturals, [](const Function& function, const Matrix& points) {
    return run_at_each(function.procedure, points);
  });
}

Matrix Estimands::values(const Matrix& draws, const std::vector<Index>& chosen) const {
  return values_by(draws, [&](const Function& function, const Matrix& points) {
    const Procedure& procedure = function.procedure;
    if (!function.is_dear) return run_at_each(procedure, points);
    Vector centre = points.colwise().mean();
    centre = centre.array().isNaN().select(
        points(chosen, Eigen::indexing::all).colwise().mean().transpose(), centre);
    const double in_full = procedure(centre, Detail::value).value;
    const double offset = in_full - procedure(centre, Detail::rough).value;
    Vector column = Vector::Constant(points.rows(), missing);
    parallel_for(chosen.size(), [&](std::size_t k) {
      column[chosen[k]] = offset + procedure(points.row(chosen[k]), Detail::rough).value;
    });
    return column;
  });
}

Sloped Estimands::with_slopes(const Function& function, const Vector& known) const {
  if (function.procedure) return function.procedure(known, Detail::slopes);
  const auto value_of = [&](const Expression& expression) {
    return evaluate_at(expression, function.inputs, known.transpose())[0];
  };
  Sloped result{value_of(function.expression), Vector::Zero(known.size())};
  for (const auto& [name, at] : function.inputs) {
    if (!computed_[at].fixed) result.slopes[at] += value_of(function.expression.derivative(name));
  }
  return result;
}

Linearised Estimands::linearised(const Vector& natural) const {
  Vector known = stated(natural.transpose()).row(0);
  Matrix slopes = Matrix::Zero(known.size(), natural.size());
  slopes.topRows(natural.size()) = recentring_.jacobian(natural);
  std::map<Index, Vector> influence;
  std::set<Index> stepped;
  std::map<Index, Names> remarks;
  Index next = natural.size();
  for (const Function& function : functions_) {
    Sloped own = with_slopes(function, known.head(next));
    known[next] = own.value;
    for (Index k = 0; k < own.slopes.size(); ++k) {
      if (own.slopes[k] == 0 || (computed_[k].fixed && !std::isfinite(own.slopes[k]))) continue;
      slopes.row(next) += own.slopes[k] * slopes.row(k);
      if (!influence.contains(k)) continue;
      if (own.influence.size() == 0) own.influence.setZero(influence[k].size());
      own.influence += own.slopes[k] * influence[k];
    }
    if (own.influence.size() > 0) influence[next] = std::move(own.influence);
    for (const int k : function.steps) {
      if (computed_[next].is_of_population || !slopes.row(k).isZero(0)) stepped.insert(next);
    }
    if (!own.remark.empty()) remarks[next].push_back(own.remark);
    for (const auto& [name, k] : function.inputs) {
      if (stepped.contains(k)) stepped.insert(next);
      if (contains(order_, k)) continue;  // it speaks for itself
      for (const std::string& remark : at_or(remarks, k)) add_once(remarks[next], remark);
    }
    ++next;
  }
  Linearised result{known(order_), slopes(order_, Eigen::indexing::all), {}, {}, {}};
  for (int q = 0; q < size(); ++q) {
    const Parameter& quantity = computed_[order_[q]];
    if (quantity.is_of_population && influence.contains(order_[q]))
      result.influence[q] = std::move(influence[order_[q]]);
    if (stepped.contains(order_[q])) result.stepped.push_back(q);
    if (remarks.contains(order_[q])) result.remarks[q] = remarks.at(order_[q]);
  }
  return result;
}

}  // namespace covlab
