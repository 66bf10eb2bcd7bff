// The keys that name another program, for a method or a DGP.
#pragma once

#include "json/section.hpp"
#include "study/external/external.hpp"

namespace covlab::config {

inline const Names program_keys{"command", "worker", "function", "files", "description"};

/// Seconds. It is finite for a program, so that one which hangs cannot stop a study.
inline constexpr double default_program_limit = 600;

inline bool names_program(const json::Section& section) {
  return section.has("command") || section.has("worker");
}

/// The content of each file that it names joins the settings.
OutsideProgram read_program(const json::Section& section, const Path& folder);

/// For the report: the section's own "description", or else the command.
std::string describe_program(const json::Section& section, const OutsideProgram& program);

}  // namespace covlab::config
