#pragma once

#include <cstddef>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "covlab/table.hpp"

namespace covlab {

/// Stands for a number that is unknown or has no meaning.
inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// Numbers by name.
using Values = std::map<std::string, double, std::less<>>;

enum class Status {
  converged,      ///< an interior optimum, checked
  boundary,       ///< the maximum is at a singular covariance or a parameter's limit
  not_converged,  ///< there are estimates, but they are not a checked maximum
  failed          ///< there are no estimates
};

struct Estimate {
  std::string name;
  double estimate = missing;
  double se = missing;
  bool fixed = false;
  /// A 95% interval, where the estimator has a better one than estimate ± 1.96 se.
  double lower = missing;
  double upper = missing;
};

/// What an estimator returns for one data set.
struct Fit {
  Status status = Status::converged;
  std::string message{};  ///< why the status is not `converged`, or a warning
  std::vector<Estimate> parameters{};
  double log_likelihood = missing;
  double observations = missing;
  int iterations = 0;
  int evaluations = 0;
  double seconds = 0;   ///< filled in by the caller
  Values statistics{};  ///< further numbers; each becomes a column of fits.csv
  std::map<std::string, std::string> notes{};  ///< further facts; each becomes a column too
  /// The sampling covariance of `parameters`, row by row; may be empty.
  std::vector<double> covariance{};
  /// The levels found in the data, which a prediction from this fit must use.
  std::map<std::string, std::vector<std::string>> levels{};
  /// Small tables, such as a path or diagnostics. `fit` prints them in its JSON and saves them.
  std::map<std::string, Table> tables{};
  /// Large ones, such as posterior draws, which it only saves.
  std::map<std::string, Table> samples{};
  /// Further covariances of `parameters`, laid out as `covariance` is. A fit to clusters or with
  /// sampling weights has "hessian" and "design", by which a likelihood ratio is adjusted.
  std::map<std::string, std::vector<double>> covariances{};
};

}  // namespace covlab
