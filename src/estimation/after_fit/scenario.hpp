// What a fit predicts on average for the data as they are, and as a scenario changes them.
#pragma once

#include "estimation/after_fit/functions.hpp"
#include "models/model.hpp"

namespace covlab {

struct ScenarioChanges {
  Definitions columns{};           ///< new values, each computed from the data as they were
  std::optional<Formula> where{};  ///< the rows that get them, if not all
  std::optional<Formula> drop{};   ///< the rows that go, such as those of an alternative

  /// Throws InputError for an unknown column, and if no row is changed.
  [[nodiscard]] Table applied_to(const Table& data) const;
};

/// What is wanted besides the model's usual predictions.
struct ScenarioExtras {
  std::optional<Formula> money{};  ///< a marginal utility, which turns a logsum into a surplus
  Names formulas{};                ///< as in PredictOptions
};

inline const Names scenario_parts{"base", "scenario", "change"};

/// For each mean prediction in turn, an estimate of each of `scenario_parts`. A logit has its
/// logsum too.
Fit scenario_of(const Model& model, const Fit& fit, const Table& base, const Table& changed,
                const ScenarioExtras& extras, const IntervalOptions& options);

}  // namespace covlab
