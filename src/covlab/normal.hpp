// Normal probabilities, and the parameterizations of a covariance matrix, as plain functions.
#pragma once

#include <memory>
#include <string>

#include "covlab/error.hpp"
#include "covlab/number.hpp"

#pragma GCC visibility push(default)
namespace covlab {

/// A matrix, row by row.
template <typename Real>
using Square = std::vector<std::vector<Real>>;

/// The logarithm of the standard normal distribution function.
double log_Phi(double x);
Number log_Phi(const Number& x);

/// log P(lower < X < upper) for X ~ N(0, covariance), whose lower triangle is read. A limit may be
/// infinite. The result is NaN unless the matrix is positive definite. Up to six dimensions it is
/// by quadrature, and beyond that on 4,096 Sobol points. Throws InputError if the sizes differ.
double log_rectangle(const Square<double>& covariance, const std::vector<double>& lower,
                     const std::vector<double>& upper);
/// The same with derivatives. To stay smooth it takes the variables in their order, so beyond six
/// dimensions it is less accurate.
Number log_rectangle(const Square<Number>& covariance, const std::vector<Number>& lower,
                     const std::vector<Number>& upper);

/// A map from any numbers θ to a covariance matrix that has some elements fixed.
class CovarianceMap {
 public:
  /// `fixed` has standard deviations on its diagonal and correlations below it, with NaN for those
  /// that are free. The other two are as in a method. Throws InputError for what cannot be.
  explicit CovarianceMap(const Square<double>& fixed,
                         const std::string& parameterization = "strict", double lambda = 1);

  /// The length of θ.
  [[nodiscard]] std::size_t size() const;
  /// NaN throughout, where the parameterization has no matrix for θ.
  [[nodiscard]] Square<double> covariance(std::span<const double> theta) const;
  [[nodiscard]] Square<Number> covariance(std::span<const Number> theta) const;
  /// The way back, from a positive definite matrix that has the fixed elements.
  [[nodiscard]] std::vector<double> theta(const Square<double>& covariance) const;

 private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

}  // namespace covlab
#pragma GCC visibility pop
