#include "models/system/means.hpp"

#include "base/columns.hpp"

namespace covlab::systems {

Differentiated::Differentiated(Formula source, const Names& coefficients)
    : formula(std::move(source)) {
  for (const std::string& name : formula.expression.names()) {
    const int position = index_of(coefficients, name);
    if (position < 0) {
      columns.push_back(name);
      continue;
    }
    parameters.push_back(position);
    names.push_back(name);
    derivatives.push_back(formula.expression.derivative(name));
    for (const std::string& left : derivatives.back().names()) {
      linear = linear && !contains(coefficients, left);
    }
  }
}

Values Differentiated::values_at(const Vector& natural) const {
  Values values;
  for (std::size_t k = 0; k < names.size(); ++k) values[names[k]] = natural[parameters[k]];
  return values;
}

void Jacobian::add_scores(const Eigen::Ref<const Vector>& by_value, Matrix& scores) const {
  for (Index k = 0; k < values.cols(); ++k) {
    add_products(1, by_value.data(), values.col(k).data(), by_value.size(),
                 scores.col(parameters[k]).data());
  }
}

Predictor::Predictor(const Differentiated& function, const Table& table, Mask used)
    : function_(&function), used_(std::move(used)) {
  const std::vector<int>& parameters = function.parameters;
  if (!function.linear && contains(used_, 1)) {
    columns_ = Table(table.rows(), table.source());
    for (const std::string& name : function.columns) columns_->set(column_named(name, table));
    return;
  }
  const auto last = std::max_element(parameters.begin(), parameters.end());
  at_zero_ = compute(table, Vector::Zero(last == parameters.end() ? 0 : *last + 1));
  for (Index row = 0; row < at_zero_.value.size(); ++row) {
    if (std::isfinite(at_zero_.value[row])) continue;
    reject(
        "{}: the formula has no finite value at {}. Look there for a logarithm of 0 or less, or "
        "a division by 0.",
        function.formula.place, table.place(row));
  }
}

Predicted Predictor::compute(const Table& table, const Vector& natural) const {
  const Values values = function_->values_at(natural);
  const auto fill = [&](const Expression& expression, double* to) {
    if (!contains(used_, 1)) return;  // its columns need not even exist
    const std::vector<double> result = expression.evaluate(table, values);
    for (std::size_t row = 0; row < result.size(); ++row)
      to[row] = used_[row] != 0 ? result[row] : 0;
  };
  Vector value = Vector::Zero(std::ssize(used_));
  Jacobian jacobian{function_->parameters,
                    Matrix::Zero(value.size(), std::ssize(function_->parameters))};
  fill(function_->formula.expression, value.data());
  for (Index k = 0; k < jacobian.values.cols(); ++k)
    fill(function_->derivatives[k], jacobian.values.col(k).data());
  return {std::move(value), std::make_shared<const Jacobian>(std::move(jacobian))};
}

Predicted Predictor::at(const Vector& natural) const {
  if (columns_) return compute(*columns_, natural);
  Predicted result = at_zero_;
  const auto& [parameters, design] = *at_zero_.jacobian;
  for (Index k = 0; k < design.cols(); ++k)
    add_combination(design.col(k).data(), design.rows(), 1, &natural[parameters[k]],
                    result.value.data());
  return result;
}

}  // namespace covlab::systems
