#pragma once

#include "parameterization/options.hpp"
#include "parameterization/scalars.hpp"

namespace covlab {

/// What is known of a covariance matrix. Its natural values are the correlations, in the order of
/// pair_index(), and then the standard deviations.
struct CovarianceStructure {
  Names names;
  std::vector<Fixed> correlation;
  std::vector<Fixed> scale;
  std::vector<double> typical_scale;  ///< only the size matters: it sets the limits of θ

  [[nodiscard]] int size() const { return static_cast<int>(names.size()); }
  [[nodiscard]] std::string correlation_name(int i, int j) const;
};

/// A variable whose variance given the earlier ones falls to this share is at a limit of θ.
inline constexpr double least_variance_share = 1e-6;

/// Throws InputError when that parameterization cannot express the structure.
std::shared_ptr<const Parameterization> parameterize(const CovarianceStructure& structure,
                                                     const CovarianceOptions& options);

/// The symmetric matrix with a unit diagonal and these correlations, in the order of pair_index().
Matrix correlation_matrix(const Vector& pairs, int size);

/// A positive definite correlation matrix that keeps the entries given in `held` and, when it can,
/// takes the others from `preferred`; nothing when no such matrix exists.
std::optional<Matrix> complete_correlation(const std::vector<Fixed>& held, const Matrix& preferred);

}  // namespace covlab
