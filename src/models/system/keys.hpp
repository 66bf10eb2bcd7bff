// The keys that every family of systems has.
#pragma once

#include "json/section.hpp"
#include "models/long_data/model.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// A system without its error model. With long data the spec is in terms of the widened columns.
struct SystemConfig {
  Spec spec;
  std::optional<LongLayout> layout;
  /// The outcomes in terms of the data's own columns. A choice's `mean` is what its utilities
  /// share.
  std::vector<OutcomeSpec> stated;

  /// `wide`, made to take the data as the config lays them out.
  [[nodiscard]] std::shared_ptr<const Model> laid_out(
      const std::shared_ptr<const Model>& wide) const;
  /// The model of the spec with these errors.
  [[nodiscard]] std::shared_ptr<const Model> with(std::shared_ptr<const ErrorModel> errors) const;
};

SystemConfig read_system(const json::Section& model);
/// The same for a family whose errors are not normal, and so are neither serial nor of a free
/// scale.
SystemConfig read_with_fixed_errors(const json::Section& model);

}  // namespace covlab::systems
