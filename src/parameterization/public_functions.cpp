// The functions of covlab/normal.hpp.
#include <cmath>

#include "covlab/fit.hpp"
#include "covlab/normal.hpp"
#include "normal/integrator.hpp"
#include "normal/orthant.hpp"
#include "normal/scalar.hpp"
#include "parameterization/covariance.hpp"

namespace covlab {
namespace {

constexpr int public_points = 4096;

template <typename Real>
int size_of_square(const Square<Real>& matrix, std::string_view who) {
  const auto is_whole = [&](const std::vector<Real>& row) { return row.size() == matrix.size(); };
  if (matrix.empty() || std::ssize(matrix) > normal::most_dimensions ||
      !std::ranges::all_of(matrix, is_whole))
    reject("{}: the matrix has {}. It must be square, with 1 to {}.", who,
           counted(matrix.size(), "row"), normal::most_dimensions);
  return static_cast<int>(matrix.size());
}

/// The correlations in the order of pair_index(), and then the standard deviations.
std::vector<Number> separated_values(const Square<Number>& covariance) {
  const int size = static_cast<int>(covariance.size());
  std::vector<Number> values(pair_count(size) + size);
  const std::span sd = std::span(values).last(size);
  for (int j = 0; j < size; ++j) {
    sd[j] = sqrt(covariance[j][j]);
    for (int i = 0; i < j; ++i) values[pair_index(i, j)] = covariance[j][i] / (sd[i] * sd[j]);
  }
  return values;
}

Vector plain_values(std::span<const Number> numbers) {
  return Vector::NullaryExpr(std::ssize(numbers), [&](Index k) { return numbers[k].value(); });
}

Square<Number> as_numbers(const Square<double>& matrix) {
  Square<Number> result;
  for (const std::vector<double>& row : matrix) result.emplace_back(row.begin(), row.end());
  return result;
}

normal::Plan plan_in_order(const normal::Rectangles& rectangle) {
  normal::Plan plan{first_integers(rectangle.dimensions()), {}};
  std::erase_if(plan.order, [&](int i) {
    return rectangle.lower(0, i) == -infinity && rectangle.upper(0, i) == infinity;
  });
  plan.tilt.resize(plan.order.size());
  return plan;
}

Number integrate_one(const Square<Number>& covariance, const std::vector<Number>& lower,
                     const std::vector<Number>& upper, bool is_smooth) {
  const int size = size_of_square(covariance, "log_rectangle");
  if (std::ssize(lower) != size || std::ssize(upper) != size)
    reject("log_rectangle: there are {} lower and {} upper limits for {}. Give both for each.",
           lower.size(), upper.size(), counted(size, "variable"));
  const std::vector<Number> values = separated_values(covariance);
  std::vector<Number> limits = joined(lower, upper);
  for (int k = 0; k < 2 * size; ++k) limits[k] /= values[pair_count(size) + k % size];
  const Vector plain = plain_values(limits);
  const normal::Rectangles rectangle{.correlation = correlation_matrix(plain_values(values), size),
                                     .lower = plain.head(size).transpose(),
                                     .upper = plain.tail(size).transpose()};
  if (plain.hasNaN() || !(plain_values(values).tail(size).array() > 0).all() ||
      !rectangle.correlation.allFinite() || !cholesky_factor(rectangle.correlation))
    return missing;
  if (!(rectangle.lower.array() < rectangle.upper.array()).all()) return -infinity;

  const bool is_small = size <= normal::most_quadrature_dimensions;
  const normal::Integrator integrator(
      {is_small ? normal::Integration::quadrature : normal::Integration::ghk, public_points}, size,
      0, 0);
  normal::LogProbabilities found;
  integrator.evaluate(
      rectangle, is_smooth ? normal::Plans{plan_in_order(rectangle)} : integrator.plan(rectangle),
      is_small ? normal::Effort::check : normal::Effort::usual, found);
  Number result = found.value[0];
  const auto depend = [&](const Number& on, double slope) {
    if (std::isfinite(on.value())) result = Number::of(result.value(), result, 1, on, slope);
  };
  for (int k = 0; k < 2 * size; ++k)
    depend(limits[k], (k < size ? found.d_lower : found.d_upper)(0, k % size));
  for (int k = 0; k < pair_count(size); ++k) depend(values[k], found.d_correlation(0, k));
  return result;
}

}  // namespace

double log_Phi(double x) { return normal::log_cdf(x); }

Number log_Phi(const Number& x) {
  const double value = normal::log_cdf(x.value());
  return Number::of(value, x, std::exp(normal::log_density(x.value()) - value));
}

double log_rectangle(const Square<double>& covariance, const std::vector<double>& lower,
                     const std::vector<double>& upper) {
  return integrate_one(as_numbers(covariance), {lower.begin(), lower.end()},
                       {upper.begin(), upper.end()}, false)
      .value();
}

Number log_rectangle(const Square<Number>& covariance, const std::vector<Number>& lower,
                     const std::vector<Number>& upper) {
  return integrate_one(covariance, lower, upper, true);
}

struct CovarianceMap::Parts {
  int size;
  std::vector<Fixed> fixed;  // as separated_values()
  Transform transform;
};

CovarianceMap::CovarianceMap(const Square<double>& fixed, const std::string& parameterization,
                             double lambda) {
  const int size = size_of_square(fixed, "CovarianceMap");
  if (!contains(parameterization_names(), parameterization) || !(lambda > 0))
    reject(
        "CovarianceMap: there is no parameterization '{}' with λ = {}. Use one of {}, and a λ "
        "above 0.",
        parameterization, lambda, join(parameterization_names()));
  if (lambda != 1 && parameterization != "spherical" && parameterization != "radial")
    reject("CovarianceMap: λ applies only to spherical and radial. Leave it at 1 for '{}'.",
           parameterization);
  CovarianceStructure structure{{}, {}, {}, std::vector(size, 1.0)};
  for (int j = 0; j < size; ++j) {
    structure.names.push_back(std::to_string(j + 1));
    for (int i = 0; i <= j; ++i) {
      const double value = fixed[j][i];
      if (i == j ? value <= 0 : std::abs(value) >= 1)
        reject(
            "CovarianceMap: element ({}, {}) is {}. Give a standard deviation above 0, a "
            "correlation between -1 and 1, or NaN.",
            j + 1, i + 1, value);
      (i == j ? structure.scale : structure.correlation)
          .push_back(std::isnan(value) ? Fixed() : value);
    }
  }
  Parts parts{size, joined(structure.correlation, structure.scale), {}};
  parts.transform.add(parameterize(structure, {parameterization, lambda}),
                      first_integers(pair_count(size) + size));
  parts_ = std::make_shared<const Parts>(std::move(parts));
}

std::size_t CovarianceMap::size() const { return parts_->transform.coordinates().size(); }

Square<Number> CovarianceMap::covariance(std::span<const Number> theta) const {
  if (theta.size() != size())
    reject("CovarianceMap: θ has {}. Give it {}.", counted(theta.size(), "element"), size());
  const int count = parts_->size;
  Square<Number> matrix(count, std::vector<Number>(count, missing));
  const Transform::Image image = parts_->transform.map(plain_values(theta));
  if (!image.failure.empty()) return matrix;
  std::vector<Number> values(image.natural.begin(), image.natural.end());
  for (Index v = 0; v < image.jacobian.rows(); ++v) {
    for (Index k = 0; k < image.jacobian.cols(); ++k) {
      if (image.jacobian(v, k) != 0)
        values[v] = Number::of(values[v].value(), values[v], 1, theta[k], image.jacobian(v, k));
    }
  }
  const std::span sd = std::span(values).last(count);
  for (int j = 0; j < count; ++j) {
    for (int i = 0; i <= j; ++i)
      matrix[i][j] = matrix[j][i] = sd[i] * sd[j] * (i == j ? Number(1) : values[pair_index(i, j)]);
  }
  return matrix;
}

Square<double> CovarianceMap::covariance(std::span<const double> theta) const {
  Square<double> matrix;
  for (const std::vector<Number>& row :
       covariance(std::vector<Number>(theta.begin(), theta.end()))) {
    const Vector values = plain_values(row);
    matrix.emplace_back(values.begin(), values.end());
  }
  return matrix;
}

std::vector<double> CovarianceMap::theta(const Square<double>& covariance) const {
  constexpr double rounding = 1e-8;
  const int count = size_of_square(covariance, "CovarianceMap");
  const Vector values = plain_values(separated_values(as_numbers(covariance)));
  bool fits = count == parts_->size && values.allFinite() &&
              (values.tail(count).array() > 0).all() &&
              cholesky_factor(correlation_matrix(values, count));
  for (Index k = 0; fits && k < values.size(); ++k)
    fits = std::abs(parts_->fixed[k].value_or(values[k]) - values[k]) <
           rounding * (1 + std::abs(values[k]));
  if (!fits)
    reject(
        "CovarianceMap: that matrix is not one of the map's. Give one that is positive definite, "
        "of its size and with its fixed elements.");
  const Vector theta = parts_->transform.inverse(values);
  return {theta.begin(), theta.end()};
}

}  // namespace covlab
