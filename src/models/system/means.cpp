#include "models/system/means.hpp"

#include "linalg/columns.hpp"
#include "models/common/rows.hpp"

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
  if (!linear) program = std::make_shared<const Program>(formula.expression, names);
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
  const Index rows = std::ssize(used_);
  const bool is_used = contains(used_, 1);
  if (!function.linear && is_used) {
    const std::vector<Expression>& parts = function.program->data();
    data_ = Matrix(rows, parts.size());
    for (Index k = 0; k < data_->cols(); ++k) data_->col(k) = to_vector(parts[k].evaluate(table));
    return;
  }
  Values zeros;
  for (const std::string& name : function.names) zeros[name] = 0;
  const auto fill = [&](const Expression& expression, double* to) {
    if (!is_used) return;  // its columns need not even exist
    const std::vector<double> result = expression.evaluate(table, zeros);
    for (std::size_t row = 0; row < result.size(); ++row)
      to[row] = used_[row] != 0 ? result[row] : 0;
  };
  Jacobian jacobian{function.parameters, Matrix::Zero(rows, std::ssize(function.parameters))};
  fill(function.formula.expression, at_zero_.value.setZero(rows).data());
  for (Index k = 0; k < jacobian.values.cols(); ++k)
    fill(function.derivatives[k], jacobian.values.col(k).data());
  at_zero_.jacobian = std::make_shared<const Jacobian>(std::move(jacobian));
  for (Index row = 0; row < rows; ++row) {
    if (std::isfinite(at_zero_.value[row])) continue;
    reject(
        "{}: the formula has no finite value at {}. Look there for a logarithm of 0 or less, or "
        "a division by 0.",
        function.formula.place, table.place(row));
  }
}

Predicted Predictor::run_program(const Vector& natural, const Deviations& own) const {
  const std::vector<int>& parameters = function_->parameters;
  const Index rows = std::ssize(used_);
  std::vector<Operand> inputs;
  for (const int p : parameters) inputs.push_back({&natural[p], false});
  Matrix varying;
  add_deviations(own, parameters, inputs, varying);
  for (Index k = 0; k < data_->cols(); ++k) inputs.push_back({data_->col(k).data()});

  Vector value(rows);
  Jacobian jacobian{parameters, Matrix(rows, parameters.size())};
  std::vector<double*> outputs{value.data()};
  for (Index k = 0; k < jacobian.values.cols(); ++k)
    outputs.push_back(jacobian.values.col(k).data());
  function_->program->run(inputs, rows, outputs);
  for (Index row = index_of(used_, 0); row >= 0 && row < rows; ++row) {
    if (used_[row] != 0) continue;
    for (double* column : outputs) column[row] = 0;
  }
  return {std::move(value), std::make_shared<const Jacobian>(std::move(jacobian))};
}

Predicted Predictor::at(const Vector& natural, const Deviations& own) const {
  if (data_) return run_program(natural, own);
  Predicted result = at_zero_;
  const auto& [parameters, design] = *at_zero_.jacobian;
  for (Index k = 0; k < design.cols(); ++k)
    add_combination(design.col(k).data(), design.rows(), 1, &natural[parameters[k]],
                    result.value.data());
  for (Index j = 0; j < own.values.cols(); ++j) {
    if (const int k = index_of(parameters, own.parameters[j]); k >= 0)
      add_products(1, design.col(k).data(), own.values.col(j).data(), design.rows(),
                   result.value.data());
  }
  return result;
}

}  // namespace covlab::systems
