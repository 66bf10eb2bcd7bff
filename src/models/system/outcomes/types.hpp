#pragma once

#include "json/section.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// What a type's file gives to the list in types.cpp.
struct TypeReader {
  std::string name;
  Names keys;  ///< besides `name`, `type` and `observed_if`
  /// Reads those keys, and sets the outcome's type.
  void (*read)(const json::Section& section, OutcomeSpec& outcome);
};

/// The keys that some type has.
Names outcome_keys();
OutcomeSpec read_outcome(const json::Section& section);

}  // namespace covlab::systems
