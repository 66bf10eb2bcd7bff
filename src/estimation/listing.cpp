#include "estimation/listing.hpp"

namespace covlab {

Estimate estimate_of(const Parameter& quantity, double value) {
  return {.name = quantity.name,
          .estimate = quantity.fixed.value_or(value),
          .fixed = quantity.fixed.has_value(),
          .derived = quantity.kind == Parameter::Kind::derived ||
                     quantity.kind == Parameter::Kind::covariance};
}

Names remarks_on(const std::vector<int>& listed, const Estimands& estimands,
                 const Linearised& linear, Fit& fit) {
  Names remarks;
  for (const auto& [q, own] : linear.remarks) {
    if (contains(listed, q))
      remarks.push_back(estimands.quantities()[q].name + " " + join(own, ", and "));
  }
  if (!remarks.empty()) fit.notes[estimands_note] = join(remarks, "; ");
  return remarks;
}

std::vector<double> flattened(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

Matrix covariance_of_draws(const Matrix& draws) {
  return outer_product(draws.rowwise() - draws.colwise().mean(),
                       Vector::Constant(draws.rows(), 1 / static_cast<double>(draws.rows() - 1)));
}

}  // namespace covlab
