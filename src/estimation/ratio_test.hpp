// The likelihood-ratio test between two saved fits.
#pragma once

#include <memory>
#include <string>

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
  /// Under clusters or sampling weights the ratio is a sum of χ²(1) variables with weights of this
  /// mean and coefficient of variation, which are estimated with `design_df` degrees of freedom.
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

/// For `count` restrictions on the parameters at these positions in `fit`, adjusted if the fit has
/// the covariances for that. Throws InputError, with `name`, when they have no values there.
RatioDistribution ratio_distribution(const Fit& fit, const std::string& name,
                                     const std::vector<int>& restricted, int count);

struct RatioTest {
  double statistic;
  RatioDistribution distribution;
  Names cautions{};  ///< why that distribution may not apply
};

/// Tests the fit with fewer free parameters against the other. Throws InputError when the two
/// log-likelihoods cannot be compared.
RatioTest likelihood_ratio_test(const TestedFit& first, const TestedFit& second);

}  // namespace covlab
