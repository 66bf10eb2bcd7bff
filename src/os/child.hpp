// Another program's process, which does not outlive this one.
#pragma once

#include <optional>

#include "os/process.hpp"

namespace covlab {

struct Pipe {
  /// Throws Unavailable.
  Pipe();

  Descriptor from, to;
};

/// The program and all that it starts end with this object, or with covlab however that ends.
class Child {
 public:
  /// `streams` become its descriptors 0, 1, 2 and on. Throws Unavailable.
  Child(const Command& command, const std::vector<int>& streams);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  /// Readable once the program has ended.
  [[nodiscard]] int ending() const { return line_.get(); }
  /// Its status as waitpid() gives it, if it ends within so many milliseconds.
  std::optional<int> status(int milliseconds = 0);
  /// Says how it ended, with `last_words`. Throws Unavailable when it was killed or could not
  /// start, and std::runtime_error when the fault was its own.
  [[noreturn]] void fail(const std::string& last_words);

 private:
  std::string name_;
  Descriptor line_;
  int keeper_ = -1;
  std::optional<int> status_;
};

/// The end of what a program prints.
class LastWords {
 public:
  void add(std::string_view more);
  /// On one line.
  [[nodiscard]] std::string text() const;

 private:
  std::string tail_;
};

/// The program's path as it would be found from `folder`; empty when there is none.
Path find_program(const std::string& name, const Path& folder);

/// Reads what a pipe has now: nothing at its end.
std::string read_some(int pipe);

}  // namespace covlab
