#include "models/predictor.hpp"

#include "base/columns.hpp"

namespace covlab {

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

Predictor::Predictor(const Differentiated& function, const Table& table, Mask used)
    : function_(&function), used_(std::move(used)) {
  const Index rows = std::ssize(used_);
  value_.setZero(rows);
  offset_.setZero(rows);
  jacobian_.setZero(rows, std::ssize(parameters()));
  if (!contains(used_, 1)) return;
  if (!function.linear) {
    columns_ = Table(table.rows(), table.source());
    for (const std::string& name : function.columns) columns_.set(table.column(name));
    return;
  }
  const auto last = std::max_element(parameters().begin(), parameters().end());
  compute(table, Vector::Zero(last == parameters().end() ? 0 : *last + 1));
  offset_ = value_;
  for (Index row = 0; row < rows; ++row) {
    if (std::isfinite(offset_[row])) continue;
    reject(
        "{}: the formula has no finite value at {}. Look there for a logarithm of 0 or less, or "
        "a division by 0.",
        function.formula.place, table.place(row));
  }
}

void Predictor::compute(const Table& table, const Vector& natural) {
  const Values values = function_->values_at(natural);
  const auto fill = [&](const Expression& expression, double* to) {
    const std::vector<double> result = expression.evaluate(table, values);
    for (std::size_t row = 0; row < result.size(); ++row)
      to[row] = used_[row] != 0 ? result[row] : 0;
  };
  fill(function_->formula.expression, value_.data());
  for (Index k = 0; k < jacobian_.cols(); ++k)
    fill(function_->derivatives[k], jacobian_.col(k).data());
}

const Vector& Predictor::evaluate(const Vector& natural) {
  if (columns_.rows() > 0) {
    compute(columns_, natural);
    return value_;
  }
  value_ = offset_;
  for (Index k = 0; k < jacobian_.cols(); ++k)
    add_combination(jacobian_.col(k).data(), value_.size(), 1, &natural[parameters()[k]],
                    value_.data());
  return value_;
}

void Predictor::add_scores(const Eigen::Ref<const Vector>& by_value, Matrix& scores) const {
  for (Index k = 0; k < jacobian_.cols(); ++k) {
    add_products(1, by_value.data(), jacobian_.col(k).data(), by_value.size(),
                 scores.col(parameters()[k]).data());
  }
}

}  // namespace covlab
