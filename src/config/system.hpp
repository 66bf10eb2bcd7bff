// What the families' readers share.
#pragma once

#include "config/section.hpp"
#include "models/long_data.hpp"
#include "models/system/spec.hpp"

namespace covlab::config {

/// A system without its error model. With long data the spec is in terms of the widened columns.
struct SystemConfig {
  systems::Spec spec;
  std::optional<LongLayout> layout;

  /// `wide`, made to take the data as the config lays them out.
  [[nodiscard]] std::shared_ptr<const Model> laid_out(
      const std::shared_ptr<const Model>& wide) const {
    return layout ? with_long_data(wide, *layout) : wide;
  }
};

/// The keys of every family, and then `own`.
Names system_keys(const Names& own);
SystemConfig read_system(const Section& model);
/// The same for a family that takes one nominal outcome.
SystemConfig read_choice(const Section& model);

}  // namespace covlab::config
