#pragma once

#include "base/text.hpp"
#include "os/files.hpp"

namespace covlab {

struct Command {
  Names arguments;      ///< the program, then its arguments; no shell sees them
  Path folder{};        ///< where it runs; empty for the current folder
  Names environment{};  ///< further NAME=value entries
};

inline constexpr std::size_t longest_reply = std::size_t{1} << 30U;

struct ProgramOutput {
  std::string printed;  ///< on standard output
  std::string errors;   ///< on standard error
  bool succeeded = false;
};

/// Runs a program without input, and returns what it says however it ends.
ProgramOutput ask_program(const Command& command);

/// Runs a program with `input` as its standard input and returns its standard output. Unless it
/// exits with status 0, this throws as Child::fail() does, with the end of its standard error. It
/// calls check_interrupt() while it waits, and ends the program and its children when that throws.
std::string run_program(const Command& command, std::string_view input);

/// Throws InputError, which begins with `owner`, when the command names a program that is not
/// there.
void require_program(const Command& command, const std::string& owner);

}  // namespace covlab
