#include "cli/console.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>

#include <cerrno>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "os/progress.hpp"
#include "readers/frame.hpp"
#include "report/tables/grid.hpp"

namespace covlab::cli {
namespace {

// A progress bar has no line end, so whatever comes next must begin with one.
std::atomic<bool> bar_is_drawn{false};

void write_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::atomic<bool> speaks_json{false};

void write_line(std::string_view text) {
  write_error(fmt::format("{}{}\n", bar_is_drawn.exchange(false) ? "\n" : "", text));
}

/// A worker may have left a line unfinished, so each begins a new one.
void write_event(const Json& event) {
  static std::atomic<bool> is_deserted{false};
  const std::string line = '\n' + dump(event) + '\n';
  if (std::fputs(line.c_str(), stderr) == EOF && errno == EPIPE && !is_deserted.exchange(true))
    std::raise(SIGTERM);
}

void say(const char* kind, std::string_view prefix, std::string_view text) {
  if (speaks_json) return write_event({{"covlab", kind}, {"text", text}});
  write_line(fmt::format("{}{}", prefix, text));
}

std::string bar(double share) {
  constexpr int width = 30;
  return fmt::format("[{:<{}}] ", std::string(static_cast<std::size_t>(share * width), '#'), width);
}

/// Over the one before.
void draw_line(std::string_view text) {
  write_error(fmt::format("\r{}\033[K", text));
  bar_is_drawn = true;
}

class TaskDisplay {
 public:
  void operator()(const Headway& headway) {
    const double now = watch_.seconds();
    // Each task has its own pace.
    if (headway.done <= 1) began_ = now;
    if (now < next_) return;
    next_ = now + (speaks_json ? between_events : between_lines);
    if (headway.total == 0) {
      const std::string text = headway.text + ", after " + duration(now);
      return speaks_json ? write_event({{"covlab", "progress"}, {"text", text}}) : draw_line(text);
    }
    const double share = static_cast<double>(headway.done) / static_cast<double>(headway.total);
    std::string text = fmt::format("{} of {} {}", headway.done, headway.total, headway.text);
    if (headway.done > 1) text += ", " + duration((now - began_) * (1 - share) / share) + " left";
    if (speaks_json) return write_event({{"covlab", "progress"}, {"text", text}, {"share", share}});
    draw_line(bar(share) + text);
  }

 private:
  static constexpr double between_lines = 0.2, between_events = 1;  // in seconds

  Stopwatch watch_;
  double began_ = 0;
  double next_ = 1;
};

}  // namespace

void show_long_tasks() {
  if (speaks_json || ::isatty(STDERR_FILENO) != 0) listen_to_tasks(TaskDisplay());
}

std::string duration(double seconds) {
  const auto whole = std::lround(seconds);
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

void print(std::string_view text) {
  if (bar_is_drawn.exchange(false)) write_error("\n");
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    if (errno != EPIPE) throw_system_error("write", "standard output");
  }
  // It may be a file on NFS, which reports a full quota when any of its descriptors is closed.
  if (Descriptor copy(::fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)); copy.get() >= 0)
    copy.close("standard output");
}

void deliver(const std::string& out, std::string_view text) {
  if (out.empty() || out == "-" || out == "/dev/stdout") {
    print(text);
    return;
  }
  require_no_input(out);
  if (Path(out).has_parent_path()) make_folder(Path(out).parent_path());
  write_file(out, text);
}

void inform(std::string_view text) { say("note", "", text); }
void warn(std::string_view text) { say("warning", "warning: ", text); }
void complain(std::string_view text) { say("error", "covlab: ", text); }
void speak_json() { speaks_json = true; }

ProgressDisplay::ProgressDisplay() : terminal_(::isatty(STDERR_FILENO) != 0) {}

void ProgressDisplay::show(const Progress& progress) {
  const double now = watch_.seconds();
  const std::size_t past = progress.done + progress.put_off;
  if (progress.put_off > 0 && past < progress.total && !std::exchange(has_told_why_, true))
    inform("Fits are being left for the next run: " + printable(progress.why_put_off));
  const double share = static_cast<double>(past) / static_cast<double>(progress.total);
  std::string text = fmt::format("{} of {} fits", progress.done, progress.total);
  if (progress.failed > 0) text += fmt::format(", {} failed", progress.failed);
  if (progress.put_off > 0) text += fmt::format(", {} put off", progress.put_off);
  if (past == progress.total) {
    text += " in " + duration(now);
  } else if (progress.done > 0) {
    text += ", " + duration(now * (1 - share) / share) + " left";
  }
  if (speaks_json) return write_event({{"covlab", "progress"}, {"text", text}, {"share", share}});
  if (terminal_) {
    draw_line(bar(share) + text);
    return;
  }
  const std::size_t tenth = 10 * past / progress.total;
  if (tenth == last_tenth_ && now < last_time_ + 60) return;
  last_tenth_ = tenth;
  last_time_ = now;
  inform(text);
}

}  // namespace covlab::cli
