#pragma once

#include <cstddef>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "covlab/table.hpp"

#pragma GCC visibility push(default)
namespace covlab {

/// Stands for a number that is unknown or has no meaning.
inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// Numbers by name.
using Values = std::map<std::string, double, std::less<>>;

/// Texts by name.
using Texts = std::map<std::string, std::string, std::less<>>;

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
  /// The estimator's own interval, where that is not estimate ± z·se. Its level is the request's,
  /// 95% unless the study sets another. If only one limit is given, the other side is open.
  double lower = missing;
  double upper = missing;
  double df = missing;   ///< without limits, the interval is from a t distribution with these
  bool derived = false;  ///< a function of the other parameters
};

/// A test of a hypothesis. A study reports how often p is at or below each of its levels.
struct HypothesisTest {
  std::string name;
  double p = missing;
  double statistic = missing;
  double df = missing;
  std::string message{};  ///< why there is no p, or how it was found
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
  /// sampling weights, or a composite one, has "hessian" and "design", by which a likelihood ratio
  /// is adjusted.
  std::map<std::string, std::vector<double>> covariances{};
  std::vector<HypothesisTest> tests{};
};

}  // namespace covlab
#pragma GCC visibility pop
