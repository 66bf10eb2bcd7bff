#include "base/interrupt.hpp"

#include <fmt/core.h>

#include <atomic>
#include <csignal>
#include <utility>

namespace covlab {
namespace {

std::atomic<bool> signalled{false};
thread_local const TimeLimit* current_limit = nullptr;

void note_signal(int /*number*/) { signalled = true; }

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

void check_interrupt() {
  if (signalled) throw Interrupted();
  if (current_limit != nullptr) current_limit->check();
}

TimeLimit::TimeLimit(double seconds)
    : seconds_(seconds), outer_(std::exchange(current_limit, this)) {}

TimeLimit::~TimeLimit() { current_limit = outer_; }

void TimeLimit::check() const {
  if (watch_.seconds() > seconds_) {
    throw TimeIsUp(fmt::format("the time limit of {} s passed; raise time_limit", seconds_));
  }
}

}  // namespace covlab
