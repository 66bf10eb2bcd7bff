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
  relative_se_error,
  width,
  normal_coverage,
  median,
  iqr,
  median_abs_error
};

/// Whether it is a share of the intervals.
bool is_share(Measure measure);

/// Which fits a measure rests on.
enum class Basis { estimates, errors, intervals, pairs };
Basis basis_of(Measure measure);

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
                                 "relative_se_error",
                                 "width",
                                 "normal_coverage",
                                 "median",
                                 "iqr",
                                 "median_abs_error"};

struct Measured {
  double value = missing;
  double mcse = missing;
};

/// A mean over so many replications.
struct Averaged {
  std::size_t n = 0;
  Measured mean;
};

/// One parameter's estimates by replication; NaN where there is none.
struct Draws {
  std::vector<double> estimate{};
  std::vector<double> se{};
  // Each of these may be empty.
  std::vector<double> lower{}, upper{};  ///< the method's own intervals; else the normal ones count
  std::vector<double> truth{};           ///< where each data set has its own
  std::vector<char> is_held{};           ///< the fit chose to hold the parameter at its estimate

  /// The estimates less each data set's own truth, if there is such.
  [[nodiscard]] std::vector<double> errors() const;
};

struct Performance {
  std::string parameter;
  double truth = missing;
  std::size_t n = 0;        ///< estimates
  std::size_t n_se = 0;     ///< estimates with a standard error
  std::size_t n_pairs = 0;  ///< replications in which the reference method has an estimate too
  std::size_t n_intervals = 0;
  std::array<Measured, 21> measures{};
  double truth_mcse = missing;  ///< where the truth is simulated

  [[nodiscard]] std::size_t count(Basis basis) const {
    return std::array{n, n_se, n_intervals, n_pairs}[static_cast<int>(basis)];
  }
  [[nodiscard]] std::size_t count(Measure measure) const { return count(basis_of(measure)); }

  Measured& operator[](Measure measure) { return measures[static_cast<int>(measure)]; }
  const Measured& operator[](Measure measure) const { return measures[static_cast<int>(measure)]; }
};

/// `reference` holds the reference method's errors() for the same replications. Where each data set
/// has its own truth, `truth` is not used, and every sd is that of the estimate less its truth.
Performance measure(Draws draws, double truth, const std::vector<double>& reference,
                    double level = usual_level);

/// The quantile of the estimates, with each moved as the median is where each data set has its own
/// truth.
Measured quantile_of_estimates(Draws draws, double probability);

/// The mean of known values that are 0 or 1, with its binomial standard error.
Measured share_of(const std::vector<double>& values);

/// The values that are not NaN.
std::vector<double> known(std::vector<double> values);
/// The mean of the known values, with its standard error.
Measured mean_of(const std::vector<double>& values);
}  // namespace covlab
