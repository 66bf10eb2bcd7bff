#include "os/interrupt.hpp"

#include <fmt/format.h>

#include <atomic>
#include <chrono>
#include <cmath>
#include <csignal>
#include <mutex>
#include <thread>
#include <utility>

namespace covlab {
namespace {

std::atomic<bool> signalled{false};
std::atomic<bool> is_catching{false};
thread_local TimeLimit* current_limit = nullptr;

void note_signal(int /*number*/) { signalled = true; }

// A thread looks at the clock at every tick, so a long gap between two looks is a suspension. That
// holds for a frozen cgroup too, which sends no signal.
constexpr std::chrono::milliseconds tick(50);
constexpr std::chrono::milliseconds longest_gap(500);

double seconds_awake() {
  using Clock = std::chrono::steady_clock;
  static std::mutex mutex;
  static Clock::duration awake{};
  static Clock::time_point last_look = Clock::now();
  const std::lock_guard lock(mutex);
  const Clock::time_point now = Clock::now();
  const Clock::duration gap = now - std::exchange(last_look, now);
  awake += gap > longest_gap ? tick : gap;
  return std::chrono::duration<double>(awake).count();
}

void keep_looking() {
  static std::once_flag started;
  std::call_once(started, [] {
    std::thread([] {
      for (;; seconds_awake()) std::this_thread::sleep_for(tick);
    }).detach();
  });
}

}  // namespace

void reserve_ctrl_c() {
  static std::once_flag started;
  std::call_once(started, [] {
    struct sigaction inherited {};
    sigaction(SIGINT, nullptr, &inherited);
    sigset_t ctrl_c;
    sigemptyset(&ctrl_c);
    sigaddset(&ctrl_c, SIGINT);
    pthread_sigmask(SIG_BLOCK, &ctrl_c, nullptr);
    std::thread([inherited, ctrl_c] {
      for (int number = 0; sigwait(&ctrl_c, &number) == 0;) {
        if (is_catching && !signalled.exchange(true)) continue;
        if (is_catching) {
          (void)std::signal(SIGINT, SIG_DFL);
        } else {
          sigaction(SIGINT, &inherited, nullptr);
        }
        pthread_sigmask(SIG_UNBLOCK, &ctrl_c, nullptr);
        (void)std::raise(SIGINT);
        pthread_sigmask(SIG_BLOCK, &ctrl_c, nullptr);
      }
    }).detach();
  });
}

void catch_signals() {
  is_catching = true;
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

Stopwatch::Stopwatch() : start_(seconds_awake()) { keep_looking(); }

double Stopwatch::seconds() const { return seconds_awake() - start_; }

TimeLimit::TimeLimit(double seconds)
    : seconds_(seconds), outer_(std::exchange(current_limit, this)) {}

TimeLimit::~TimeLimit() {
  if (outer_ != nullptr) outer_->excused_ += watch_.seconds();
  current_limit = outer_;
}

void TimeLimit::check() const {
  if (std::isfinite(seconds_) && watch_.seconds() - excused_ > seconds_) {
    throw TimeIsUp(fmt::format("the time limit of {} s passed; raise time_limit", seconds_));
  }
}

}  // namespace covlab
