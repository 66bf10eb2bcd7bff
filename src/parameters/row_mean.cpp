#include "parameters/row_mean.hpp"

#include <cmath>
#include <utility>

namespace covlab {

RowMean::RowMean(Expression formula, std::map<std::string, int> inputs, Population population,
                 std::shared_ptr<const WeightedRows> rows)
    : formula_(std::move(formula)),
      inputs_(std::move(inputs)),
      population_(std::move(population)),
      rows_(std::move(rows)) {}

RowValues RowMean::in_rows(const Expression& part, const Vector& natural, const Values& inputs,
                           bool with_slopes) const {
  if (!population_.mean) return {to_vector(part.evaluate(rows_->table, inputs))};
  const auto is_parameter = [&](const std::string& name) {
    return inputs.contains(name) || population_.coefficients.contains(name);
  };
  const bool is_same_in_all_rows =
      !population_.differs_by_row && std::ranges::all_of(part.names(), is_parameter);
  const Table one_row(1);
  const Table& table = is_same_in_all_rows ? one_row : rows_->table;
  std::map<int, Expression> derivatives;
  for (const auto& [name, p] : population_.coefficients) {
    if (with_slopes) derivatives[p] = derivatives[p] + part.derivative(name);
  }
  RowValues mean = population_.mean(table, natural, [&](const Vector& own) {
    Values parameters = inputs;
    for (const auto& [name, p] : population_.coefficients) parameters[name] = own[p];
    RowValues there{to_vector(part.evaluate(table, parameters))};
    if (with_slopes) there.slopes.setZero(there.values.size(), own.size());
    for (const auto& [p, derivative] : derivatives)
      there.slopes.col(p) = to_vector(derivative.evaluate(table, parameters));
    return there;
  });
  if (!is_same_in_all_rows) return mean;
  const Index count = rows_->weights.size();
  return {mean.values.replicate(count, 1), mean.slopes.replicate(count, 1)};
}

std::vector<std::size_t> RowMean::rows_lacking_columns(const Values& parameters) const {
  const Table& table = rows_->table;
  const auto is_missing = [](double value) { return std::isnan(value); };
  std::vector<bool> lacks(table.rows());
  for (const std::string& name : formula_.names()) {
    const Column* column = parameters.contains(name) ? nullptr : table.find(name);
    if (column == nullptr || std::ranges::none_of(column->values, is_missing)) continue;
    const std::vector<double> need = formula_.need_of(name).evaluate(table, parameters);
    for (std::size_t row = 0; row < table.rows(); ++row) {
      if (is_missing(column->values[row]) && need[row] != 0) lacks[row] = true;
    }
  }
  std::vector<std::size_t> rows = first_integers(table.rows());
  std::erase_if(rows, [&](std::size_t row) { return !lacks[row]; });
  return rows;
}

Sloped RowMean::at(const Vector& point, Index natural_count, bool with_slopes) const {
  if (!population_.why_no_mean.empty())
    return {.slopes = Vector::Constant(point.size(), missing), .remark = population_.why_no_mean};
  const Vector natural = point.head(natural_count);
  Values inputs;
  for (const auto& [name, at] : inputs_) inputs[name] = point[at];
  Values all_parameters = inputs;
  for (const auto& [name, p] : population_.coefficients) all_parameters[name] = natural[p];
  const std::vector<std::size_t> left_out = rows_lacking_columns(all_parameters);
  Vector weights = rows_->weights;
  weights(left_out).setZero();
  const double total = weights.sum();
  const auto where_used = [&](const Vector& values) -> Vector {
    return (weights.array() > 0).select(values, 0);
  };
  const auto average = [&](const Vector& values) {
    return weights.dot(where_used(values)) / total;
  };

  const RowValues own = in_rows(formula_, natural, inputs, with_slopes);
  Sloped result{average(own.values)};
  if (!with_slopes) return result;
  result.slopes.setZero(point.size());
  for (Index p = 0; p < own.slopes.cols(); ++p) result.slopes[p] = average(own.slopes.col(p));
  for (const auto& [name, at] : inputs_)
    result.slopes[at] += average(in_rows(formula_.derivative(name), natural, inputs, false).values);
  result.influence = where_used(own.values.array() - result.value) / total;
  result.remark = remark_on_rows(rows_->table, left_out, "without a column that it needs");
  return result;
}

std::string remark_on_rows(const Table& table, const std::vector<std::size_t>& left_out,
                           std::string_view why) {
  if (left_out.empty()) return "";
  return fmt::format("leaves out {} {}, such as {}", counted(left_out.size(), "row"), why,
                     table.place(left_out[0]));
}

}  // namespace covlab
