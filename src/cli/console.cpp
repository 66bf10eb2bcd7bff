#include "cli/console.hpp"

#include <unistd.h>

#include <atomic>

#include <cerrno>
#include <cmath>
#include <cstdio>

namespace covlab::cli {
namespace {

// A progress bar has no line end, so whatever comes next must begin with one.
std::atomic<bool> bar_is_drawn{false};

void write_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string duration(double seconds) {
  const auto whole = std::lround(seconds);
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    if (errno != EPIPE) throw_system_error("write", "standard output");
  }
}

void deliver(const std::string& out, std::string_view text) {
  if (out.empty() || out == "-" || out == "/dev/stdout") {
    print(text);
    return;
  }
  if (Path(out).has_parent_path()) make_folder(Path(out).parent_path());
  write_file(out, text);
}

void inform(std::string_view text) {
  write_error(fmt::format("{}{}\n", bar_is_drawn.exchange(false) ? "\n" : "", text));
}

void warn(std::string_view text) { inform(fmt::format("warning: {}", text)); }

ProgressDisplay::ProgressDisplay() : terminal_(::isatty(STDERR_FILENO) != 0) {}

void ProgressDisplay::show(const Progress& progress) {
  const double now = watch_.seconds();
  const double share = static_cast<double>(progress.done) / static_cast<double>(progress.total);
  std::string text = fmt::format("{} of {} fits", progress.done, progress.total);
  if (progress.failed > 0) text += fmt::format(", {} failed", progress.failed);
  if (progress.done == progress.total) {
    text += " in " + duration(now);
  } else if (progress.done > 0) {
    text += ", " + duration(now * (1 - share) / share) + " left";
  }
  if (terminal_) {
    constexpr int width = 30;
    write_error(fmt::format("\r[{:<{}}] {}\033[K",
                            std::string(static_cast<std::size_t>(share * width), '#'), width,
                            text));
    bar_is_drawn = true;
    return;
  }
  const std::size_t tenth = 10 * progress.done / progress.total;
  if (tenth == last_tenth_ && now < last_time_ + 60) return;
  last_tenth_ = tenth;
  last_time_ = now;
  inform(text);
}

}  // namespace covlab::cli
