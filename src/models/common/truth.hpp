#pragma once

#include "models/common/layout.hpp"
#include "parameters/estimands.hpp"

namespace covlab {

/// The natural parameters that a study's truth states. Throws InputError unless it states them all,
/// within their ranges and as the model fixes them.
Vector true_parameters(const CommonLayout& layout, const Truth& truth);

/// How a family reports its true values.
struct TrueEstimands {
  /// The rows of a data set that a fit would average over.
  std::function<std::shared_ptr<const WeightedRows>(const Table& data)> rows_in;
  /// Without rows, the averages have no value.
  std::function<Estimands(const std::shared_ptr<const WeightedRows>&, const Simulation&)> estimands;
  std::shared_ptr<const Labelling> labelling{};
  bool simulates_effects = false;
};

/// All of a Simulator but its draw().
Simulator simulator_of(const CommonLayout& layout, const Truth& truth, Vector natural,
                       const TrueEstimands& reported);

}  // namespace covlab
