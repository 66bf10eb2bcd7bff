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

  /// `wide`, made to take the data as the config lays them out.
  [[nodiscard]] std::shared_ptr<const Model> laid_out(
      const std::shared_ptr<const Model>& wide) const {
    return layout ? with_long_data(wide, *layout) : wide;
  }
  /// The model of the spec with these errors.
  [[nodiscard]] std::shared_ptr<const Model> with(std::shared_ptr<const ErrorModel> errors) const;
};

SystemConfig read_system(const json::Section& model);
/// The same for a family that takes one nominal outcome.
SystemConfig read_choice(const json::Section& model);

}  // namespace covlab::systems
