// A model bound to one data set as least squares sees it.
#pragma once

#include "models/control_function.hpp"
#include "models/problem.hpp"

namespace covlab {

/// Another outcome that selects or explains a regression's, and whose error may be correlated with
/// that one's.
struct Cause {
  std::string outcome;
  int correlation;  ///< among the natural parameters
};

/// One continuous outcome, in the rows where it is seen.
struct Regression {
  std::string outcome;
  std::vector<int> rows{};  ///< of the sample
  Vector response{};        ///< less the terms that are fixed
  Matrix design{};
  std::vector<int> coefficients{};  ///< the natural parameter of each column
  int sd = -1;
  std::vector<int> endogenous{};  ///< the columns that depend on other outcomes
  /// The columns of those outcomes' own equations that depend on none. They may repeat.
  Matrix instruments{};
  std::vector<Cause> causes{};
  /// With `absorb`, each row's group, numbered from 0. The response, the design and the instruments
  /// are then deviations from their groups' means.
  std::vector<int> groups{};
  std::size_t absorbed = 0;  ///< the number of those groups
  /// The place of an outcome that explains it and has `absorb`; may be empty.
  std::string absorbing_cause{};
  std::size_t ancestors = 0;  ///< all the outcomes that select or explain it, however far back
};

/// A binary or ordinal outcome by itself. All other parameters are fixed.
struct FirstStep {
  Problem problem;
  std::function<ErrorLimits(const Vector& natural)> limits;
};

struct Regressions {
  Problem whole;
  std::vector<Regression> list;
  /// Throws InputError for an outcome of another type.
  std::function<FirstStep(const Problem& whole, const std::string& outcome)> first_step;
};

}  // namespace covlab
