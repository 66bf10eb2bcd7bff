// One way of fitting a data set, whatever its kind.
#pragma once

#include <optional>

#include "base/process.hpp"
#include "estimation/options.hpp"

namespace covlab {

/// A config's values by path, without those at their defaults. Two configs that mean the same have
/// equal settings, however they are spelled.
using Settings = std::map<std::string, std::string>;

struct Method {
  std::string name;
  std::string description;
  Settings settings;
  double time_limit = std::numeric_limits<double>::infinity();
  /// `detailed` asks for everything that a single fit reports.
  std::function<Fit(const Table& data, Random& random, bool detailed)> fit;

  std::shared_ptr<const Model> model;           ///< for a built-in estimator
  std::optional<MaximumLikelihood> likelihood;  ///< for one that maximises a likelihood
  Command command;                              ///< for one that runs a program
};

/// Fits under the method's time limit, and times it. Every exception but Interrupted becomes a
/// failed fit; with `detailed`, an InputError is passed on too.
Fit run_method(const Method& method, const Table& data, Random& random, bool detailed);

inline const Names status_names{"converged", "boundary", "not_converged", "failed"};

inline const std::string& name_of(Status status) {
  return status_names.at(static_cast<int>(status));
}

}  // namespace covlab
