#include "models/estimands.hpp"

namespace covlab {
namespace {

Vector evaluate(const Expression& expression, const std::map<std::string, int>& inputs,
                const Matrix& known) {
  Table table(known.rows());
  for (const auto& [name, at] : inputs)
    table.set({name, {known.col(at).begin(), known.col(at).end()}});
  return to_vector(expression.evaluate(table));
}

}  // namespace

Estimands::Estimands(const ParameterSet& natural, Recentring recentring)
    : computed_(natural.list()),
      recentring_(std::move(recentring)),
      order_(first_integers(natural.size())) {}

void Estimands::derive(Parameter quantity, const Formula& formula, std::optional<int> at) {
  const auto position = [&](const std::string& name) {
    const auto is_it = [&](const Parameter& other) { return other.listed && other.name == name; };
    return static_cast<int>(std::find_if(computed_.begin(), computed_.end(), is_it) -
                            computed_.begin());
  };
  const int next = static_cast<int>(computed_.size());
  if (position(quantity.name) < next)
    reject("{}: '{}' is a parameter already. Rename it.", formula.place, quantity.name);
  Function function{formula.expression, {}};
  for (const std::string& name : formula.expression.names()) {
    function.inputs[name] = position(name);
    if (function.inputs[name] == next)
      reject("{}: '{}' is not a parameter. {}", formula.place, name,
             suggestion(name, names_of(computed_)));
  }
  order_.insert(order_.begin() + at.value_or(next), next);
  computed_.push_back(std::move(quantity));
  functions_.push_back(std::move(function));
}

std::vector<Parameter> Estimands::quantities() const {
  std::vector<Parameter> all;
  for (const int k : order_) all.push_back(computed_[k]);
  return all;
}

Matrix Estimands::compute(const Matrix& naturals) const {
  Matrix all(naturals.rows(), computed_.size());
  all.leftCols(naturals.cols()) = naturals;
  for (const auto& [row, column, value] : recentring_.entries)
    all.col(row) += value * naturals.col(column);
  Index next = naturals.cols();
  for (const auto& [expression, inputs] : functions_)
    all.col(next++) = evaluate(expression, inputs, all);
  return all;
}

Matrix Estimands::values(const Matrix& naturals) const {
  return compute(naturals)(Eigen::all, order_);
}

Matrix Estimands::jacobian(const Vector& natural) const {
  const Matrix known = compute(natural.transpose());
  Matrix rows = Matrix::Zero(known.cols(), natural.size());
  rows.topRows(natural.size()) = recentring_.matrix(natural.size());
  Index next = natural.size();
  for (const auto& [expression, inputs] : functions_) {
    for (const auto& [name, at] : inputs)
      rows.row(next) += evaluate(expression.derivative(name), inputs, known)[0] * rows.row(at);
    ++next;
  }
  return rows(order_, Eigen::all);
}

Matrix Estimands::variance(const Vector& natural, const Matrix& natural_variance) const {
  if (functions_.empty() && recentring_.entries.empty()) return natural_variance;
  const Matrix slopes = jacobian(natural);
  Matrix result =
      congruent(natural_variance.array().isNaN().select(0, natural_variance), slopes.transpose());
  for (Index p = 0; p < natural.size(); ++p) {
    for (Index q = 0; std::isnan(natural_variance(p, p)) && q < result.rows(); ++q) {
      if (slopes(q, p) == 0) continue;
      result.row(q).setConstant(missing);
      result.col(q).setConstant(missing);
    }
  }
  return result;
}

}  // namespace covlab
