// Performance measures and their Monte Carlo standard errors (Morris, White and Crowther 2019).
#pragma once

#include <array>

#include "base/quantile.hpp"
#include "base/text.hpp"
#include "covlab/fit.hpp"

namespace covlab {

enum class Measure {
  mean,
  apb,
  fssd,
  ase,
  re,
  bias,
  mse,
  rmse,
  coverage,
  be_coverage,
  power,
  model_se,
  relative_precision,
  median_bias,
  relative_bias,
  relative_se_error
};

inline const Names measure_names{"mean",
                                 "apb",
                                 "fssd",
                                 "ase",
                                 "re",
                                 "bias",
                                 "mse",
                                 "rmse",
                                 "coverage",
                                 "be_coverage",
                                 "power",
                                 "model_se",
                                 "relative_precision",
                                 "median_bias",
                                 "relative_bias",
                                 "relative_se_error"};

struct Measured {
  double value = missing;
  double mcse = missing;
};

/// One parameter's estimates by replication; NaN where there is none.
struct Draws {
  std::vector<double> estimate{};
  std::vector<double> se{};
};

struct Performance {
  std::string parameter;
  double truth = missing;
  std::size_t n = 0;        ///< estimates
  std::size_t n_se = 0;     ///< estimates with a standard error
  std::size_t n_pairs = 0;  ///< replications in which the reference method has an estimate too
  std::array<Measured, 16> measures{};

  Measured& operator[](Measure measure) { return measures[static_cast<int>(measure)]; }
  const Measured& operator[](Measure measure) const { return measures[static_cast<int>(measure)]; }
};

/// `reference` holds the reference method's estimates for the same replications.
Performance measure(const Draws& draws, double truth, const std::vector<double>& reference);

/// The values that are not NaN.
std::vector<double> known(std::vector<double> values);
/// The mean of the known values, with its standard error.
Measured mean_of(const std::vector<double>& values);
}  // namespace covlab
