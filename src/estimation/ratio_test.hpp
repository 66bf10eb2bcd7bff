// The likelihood-ratio test between two fits.
#pragma once

#include <memory>
#include <string>

#include "base/matrix.hpp"
#include "estimation/saved_fit.hpp"
#include "models/model.hpp"

namespace covlab {

struct TestedFit {
  Fit fit;
  std::string name;                    ///< for messages
  std::shared_ptr<const Model> model;  ///< null for an estimator from outside
};

/// What a likelihood ratio is referred to.
struct RatioDistribution {
  double degrees_of_freedom = 1;
  /// Under clusters, sampling weights or a composite likelihood, the ratio is a sum of χ²(1)
  /// variables with weights of this mean and coefficient of variation. Those of a design are
  /// estimated with `design_df` degrees of freedom.
  double design_effect = 1;
  double variation = 0;
  double design_df = missing;
  bool on_boundary = false;  ///< the null hypothesis is

  [[nodiscard]] double p_value(double ratio) const;
  /// The ratio whose p-value is `level`.
  [[nodiscard]] double critical_value(double level) const;
  /// In words; empty for the plain χ² distribution.
  [[nodiscard]] std::string description() const;
};

/// For `count` restrictions, adjusted if the fit has the covariances for that. `restrictions` has a
/// column for each, with a row for each of the fit's parameters. Throws InputError, with `name`,
/// when the covariances have no values there.
RatioDistribution ratio_distribution(const Fit& fit, const std::string& name,
                                     const Matrix& restrictions, int count);

/// How the model of one fit restricts that of another.
struct Nesting {
  int count = 0;
  Matrix restrictions{};  ///< as above, for the wide fit
  Names foreign{};        ///< the free parameters that only the narrow fit has
  Names at_boundary{};    ///< what the narrow fit holds at an edge
};

/// Throws InputError when the fits are not of the same events, or the test has no distribution.
Nesting nesting_of(const TestedFit& narrow, const TestedFit& wide);

/// Throws InputError unless it has a maximised log-likelihood.
void require_maximum(const TestedFit& tested);

/// The parameter's position in the fit, under any spelling; or -1.
int position_in(const Fit& fit, const std::string& name);

struct RatioTest {
  double statistic;
  RatioDistribution distribution;
  Names cautions{};  ///< why that distribution may not apply
};

/// Tests the fit with fewer free parameters against the other. Throws InputError when the two
/// log-likelihoods cannot be compared.
RatioTest likelihood_ratio_test(const TestedFit& first, const TestedFit& second);

}  // namespace covlab
