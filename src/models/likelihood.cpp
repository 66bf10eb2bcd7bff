#include "models/likelihood.hpp"

#include <cmath>

namespace covlab {

Evaluation Evaluation::of_units(const Vector& values, const Matrix& scores, const Vector& weights,
                                Want want) {
  Evaluation result{values.dot(weights)};
  if (want != Want::values)
    result.gradient = cross_product(scores, weights, Matrix::Ones(weights.size(), 1));
  if (want == Want::opg) result.opg = outer_product(scores, weights);
  if (want == Want::values || want == Want::scores) result.unit_values = values;
  if (want == Want::scores) result.scores = scores;
  return result;
}

Evaluation Evaluation::of_nothing(Index units, Index parameters, Want want) {
  Evaluation total;
  if (want != Want::values) total.gradient.setZero(parameters);
  if (want == Want::opg) total.opg.setZero(parameters, parameters);
  if (want == Want::values || want == Want::scores) total.unit_values.resize(units);
  if (want == Want::scores) total.scores.resize(units, parameters);
  return total;
}

bool Evaluation::add(const Evaluation& part, const std::vector<int>& units) {
  value += part.value;
  if (part.gradient.size() > 0) gradient += part.gradient;
  if (part.opg.size() > 0) opg += part.opg;
  if (part.unit_values.size() > 0) unit_values(units) = part.unit_values;
  if (part.scores.size() > 0) scores(units, Eigen::indexing::all) = part.scores;
  return part.gradient.size() + part.unit_values.size() > 0 || std::isfinite(part.value);
}

bool Likelihood::is_exact() const {
  const std::vector<normal::Integration> used = integration();
  return std::ranges::count(used, normal::Integration::quadrature) == std::ssize(used) && !mixing();
}

Matrix MixedLikelihood::metric(const Vector& natural) const { return inner_->metric(natural); }

std::optional<Limit> MixedLikelihood::separation(const Vector& natural) const {
  return inner_->separation(natural);
}

std::vector<Limit> MixedLikelihood::vanishing_variances(const Vector& natural) const {
  return inner_->vanishing_variances(natural);
}

Names MixedLikelihood::warnings(const Vector& natural) const { return inner_->warnings(natural); }

std::vector<normal::Integration> MixedLikelihood::integration() const {
  return inner_->integration();
}

std::optional<MixingMethod> MixedLikelihood::mixing() const { return inner_->mixing(); }

Vector MixedLikelihood::conventional(const Vector& natural) const {
  return inner_->conventional(natural);
}

}  // namespace covlab
