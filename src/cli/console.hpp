// Results go to standard output, and everything else to standard error.
#pragma once

#include "os/interrupt.hpp"
#include "study/run/runner.hpp"

namespace covlab::cli {

void print(std::string_view text);
/// To the file `out`, or printed when that is empty.
void deliver(const std::string& out, std::string_view text);
void inform(std::string_view text);
void warn(std::string_view text);
/// The error that ends the program.
void complain(std::string_view text);

/// From now on each of those, and the progress, is one line of JSON for the program that started
/// this one. When that stops reading, covlab stops as after Ctrl-C.
void speak_json();

/// "3 min 05 s".
std::string duration(double seconds);

/// A bar on a terminal; elsewhere a plain line at each tenth, and at least once a minute.
class ProgressDisplay {
 public:
  ProgressDisplay();

  void show(const Progress& progress);

 private:
  bool terminal_;
  Stopwatch watch_;
  double last_time_ = 0;
  std::size_t last_tenth_ = 0;
  bool has_told_why_ = false;
};

/// From now on a fit, chain, bootstrap or profile that takes over a second shows its progress, on a
/// terminal or as events.
void show_long_tasks();

}  // namespace covlab::cli
