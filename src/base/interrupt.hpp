// Ending long work early: after a signal, or when a fit's time is up. check_interrupt(), declared
// in the public header, throws the two exceptions here.
#pragma once

#include <chrono>
#include <stdexcept>

#include "covlab/covlab.hpp"

namespace covlab {

class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

class TimeIsUp : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// From now on the first SIGINT or SIGTERM makes check_interrupt() throw; a second one kills.
void catch_signals();

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// While it lives, check_interrupt() on this thread throws TimeIsUp once `seconds` have passed.
class TimeLimit {
 public:
  explicit TimeLimit(double seconds);
  TimeLimit(const TimeLimit&) = delete;
  TimeLimit& operator=(const TimeLimit&) = delete;
  ~TimeLimit();

  void check() const;

 private:
  double seconds_;
  Stopwatch watch_;
  const TimeLimit* outer_;
};

}  // namespace covlab
