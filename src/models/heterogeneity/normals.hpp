// Normal deviations of some coefficients from their means: Lz, for standard normal z.
#pragma once

#include "parameters/factor_form.hpp"
#include "parameters/parameters.hpp"

namespace covlab {

/// The deviations stand group after group, and the groups are independent.
struct Normals {
  /// Their members are the coefficients that deviate. One may be in two groups.
  std::vector<CorrelatedGroup> groups{};

  [[nodiscard]] bool empty() const { return groups.empty(); }
  [[nodiscard]] int size() const { return static_cast<int>(targets().size()); }
  /// The coefficient of each deviation.
  [[nodiscard]] std::vector<int> targets() const;
  /// Each group's standard deviations, and then its correlations.
  [[nodiscard]] std::vector<int> parameters() const;
  /// The row and column of each entry of a lower triangle that is within a group.
  [[nodiscard]] std::vector<std::pair<int, int>> entries() const;

  /// The marginal distribution of these coefficients' deviations.
  [[nodiscard]] Normals of(const std::vector<int>& coefficients) const;
  /// With each parameter p at `positions[p]`.
  [[nodiscard]] Normals moved(const std::vector<int>& positions) const;

  [[nodiscard]] Matrix covariance(const Vector& natural) const;
  /// With each coefficient a standard deviation above its mean.
  [[nodiscard]] Vector one_sd_above(Vector natural) const;
  /// A row for each of entries(), and a column for each of parameters().
  [[nodiscard]] Matrix covariance_slopes(const Vector& natural) const;

  /// L; nothing unless the correlations are positive definite.
  [[nodiscard]] std::optional<Matrix> factor(const Vector& natural,
                                             const FactorForm& form = {}) const;
  /// From derivatives by the entries of L, a row of them at a time, to those by parameters().
  [[nodiscard]] Matrix through_factor(const Vector& natural, const Matrix& by_entries,
                                      const FactorForm& form = {}) const;
  /// The derivatives of L: a row for each of entries(), and a column for each of parameters().
  [[nodiscard]] Matrix factor_slopes(const Vector& natural, const FactorForm& form = {}) const;

  friend Normals operator+(const Normals& a, const Normals& b) {
    return {joined(a.groups, b.groups)};
  }
};

}  // namespace covlab
