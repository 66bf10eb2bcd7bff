// The effects that a command asks of a saved fit, written into its model as a user would.
#pragma once

#include "estimation/saved_fit.hpp"
#include "models/model.hpp"

namespace covlab::config {

/// As the keys of an effect. Empty ones are not given.
struct AskedEffects {
  Names by;
  Names of;  ///< by default, each level or mean of each outcome
  std::string from, to, elasticity, where;
};

struct EffectMatrix {
  std::shared_ptr<const Model> model;  ///< with those effects, and no others
  Names rows, columns;                 ///< what responds, and what changes
  Names names;                         ///< of the effects, row by row
};

/// In long data, a column that differs between a situation's alternatives changes for each in turn.
EffectMatrix with_effects(const SavedFit& saved, const Model& model, const Table& data,
                          const AskedEffects& asked);

}  // namespace covlab::config
