// Ending long work early: after a signal, or when a fit's time is up. check_interrupt(), declared
// in the public header, throws Interrupted and TimeIsUp.
#pragma once

#include <stdexcept>

#include "covlab/covlab.hpp"

namespace covlab {

/// Work ended for a reason that says nothing of its data, so this is never recorded as a result.
class NoResult : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Interrupted : public NoResult {
 public:
  Interrupted() : NoResult("interrupted") {}
};

/// A program was killed, or could not start.
class Unavailable : public NoResult {
 public:
  using NoResult::NoResult;
};

class TimeIsUp : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// From now on one thread of its own receives Ctrl-C, so that a library which sets its own handler,
/// as CBC does, cannot take it. Call it before other threads begin.
void reserve_ctrl_c();

/// From now on the first SIGINT or SIGTERM makes check_interrupt() throw; a second one kills.
void catch_signals();

/// Time by the clock, less any for which this process was suspended.
class Stopwatch {
 public:
  Stopwatch();

  [[nodiscard]] double seconds() const;

 private:
  double start_;
};

/// While it lives, check_interrupt() on this thread throws TimeIsUp once `seconds` have passed. An
/// outer limit stands still meanwhile.
class TimeLimit {
 public:
  explicit TimeLimit(double seconds);
  TimeLimit(const TimeLimit&) = delete;
  TimeLimit& operator=(const TimeLimit&) = delete;
  ~TimeLimit();

  void check() const;

 private:
  double seconds_;
  double excused_ = 0;
  Stopwatch watch_;
  TimeLimit* outer_;
};

}  // namespace covlab
