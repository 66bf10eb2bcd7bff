// How far a long piece of work has come, for whoever listens. A study counts its fits instead.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <string>

namespace covlab {

struct Headway {
  std::string text;
  std::size_t done = 0, total = 0;  ///< both 0 where the end is not known
};

/// The listener is called often, and on any thread, but never by two at once.
void listen_to_tasks(std::function<void(const Headway&)> listener);

/// Only the outermost task is heard, so that a bootstrap tells of its resamples and not of their
/// iterations.
class Task {
 public:
  /// `units` completes "3 of 500 ...". Without a total, the work tells of itself through note().
  explicit Task(std::string units = "", std::size_t total = 0);
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;
  ~Task();

  void advance(std::size_t units = 1);
  /// The text is made only if a task without a total is being heard.
  static void note(const std::function<std::string()>& text);

 private:
  std::string units_;
  std::size_t total_;
  std::atomic<std::size_t> done_ = 0;
};

}  // namespace covlab
