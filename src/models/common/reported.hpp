// What a model reports besides its natural parameters.
#pragma once

#include "models/common/effects.hpp"

namespace covlab {

/// Null when the model reports no average.
std::shared_ptr<const WeightedRows> rows_to_average(const CommonSpec& spec, const Sample& sample);

struct FamilyEstimands {
  Names outcomes;  ///< their columns
  std::function<Expected(const Effect&)> expected;
  /// In place of that, for true values under errors that the likelihood does not have.
  std::function<Expected(const Effect&)> simulated{};
  Recentring recentring{};
  std::function<void(Estimands&)> add_forms{};
};

/// Without `rows`, the averages have no value.
Estimands common_estimands(const std::shared_ptr<const CommonLayout>& layout,
                           const std::shared_ptr<const WeightedRows>& rows,
                           const FamilyEstimands& own);

std::vector<Parameter> listed_quantities(const Estimands& estimands);

}  // namespace covlab
