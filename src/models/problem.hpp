// A likelihood with its parameters and its sample: all that a likelihood-based estimator needs.
#pragma once

#include <functional>

#include "models/estimands.hpp"
#include "models/likelihood.hpp"
#include "models/model.hpp"
#include "models/sample.hpp"

namespace covlab {

struct Problem {
  ParameterSet parameters;
  Estimands estimands;
  Transform transform;
  Vector start;
  Sample sample;
  Names outcome_columns;
  bool is_discrete = true;  ///< the likelihood is a probability, with no density in it
  Levels levels;
  std::shared_ptr<const Likelihood> likelihood;
  /// Throws InputError, naming the cause, when the data plainly cannot identify the parameters.
  std::function<void(const Problem&)> require_identified;
  /// The same problem for other rows, laid out as those of `sample` are.
  std::function<Problem(const Table&)> rebind;
  /// Likewise, for the same outcomes with constants alone and independent of each other.
  std::function<Problem(const Table&)> constants_only;
};

}  // namespace covlab
