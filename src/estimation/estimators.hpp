// The built-in estimators. A new one is a function that describes it, and a line in estimators.cpp.
#pragma once

#include "estimation/method.hpp"

namespace covlab {

struct BuiltInEstimator {
  std::string name;
  Offer needs;
  Names keys;  ///< its own, in a method
  /// Reads those keys and completes the method, whose name, model and inference are set.
  void (*read)(const json::Section& section, Method& method);
  std::string_view hint{};  ///< for a model that lacks what it needs
};

const std::vector<BuiltInEstimator>& built_in_estimators();

/// For an estimator whose stored limits depend on the level: a run folder then takes no other.
void record_level(Method& method);

/// Those whose needs the model meets, with the family's usual one first.
Names estimators_for(const Model& model);

}  // namespace covlab
