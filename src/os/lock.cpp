#include "os/lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <sstream>

#include "base/text.hpp"
#include "os/interrupt.hpp"
#include "os/parallel.hpp"
#include "os/versions.hpp"

namespace covlab {
namespace {

constexpr std::chrono::seconds between_renewals(4);
constexpr double longest_silence = 20;  // seconds; five renewals
constexpr double longest_blank = 2;     // a mark is written as soon as it is made
constexpr std::chrono::milliseconds between_looks(100);

Path mark_of(const Path& path) { return path.string() + ".held"; }

struct Mark {
  LockHolder holder{};  ///< without a host, if it is not written yet
  time_t renewed = 0;

  [[nodiscard]] bool is_here() const { return holder.host == host_name(); }
  [[nodiscard]] bool has_ended() const {
    const bool is_gone = is_here() && ::kill(holder.process, 0) != 0 && errno == ESRCH;
    return is_gone || std::difftime(std::time(nullptr), renewed) >
                          (holder.host.empty() ? longest_blank : longest_silence);
  }
};

/// NFS fetches a file's time anew when it is opened, and not for a plain stat().
std::optional<Mark> read_mark(const Path& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat facts {};
  if (file.get() < 0 || ::fstat(file.get(), &facts) != 0) return {};
  std::array<char, 512> text{};
  Mark mark{.renewed = facts.st_mtime};
  if (::read(file.get(), text.data(), text.size() - 1) > 0)
    std::istringstream(text.data()) >> mark.holder.process >> mark.holder.threads >>
        mark.holder.host;
  return mark;
}

/// Removes a mark that no living process keeps, and returns whether the place is free. With the
/// flock in hand, no process on this node keeps it.
bool clear_mark(const Path& path, bool has_flock) {
  const std::optional<Mark> first = read_mark(path);
  // The nodes' clocks may differ, so the wait is by this one's.
  for (const Stopwatch watch; watch.seconds() < longest_silence;) {
    const std::optional<Mark> now = read_mark(path);
    if (!first || !now) return true;
    if (now->has_ended() || (now->is_here() && has_flock)) break;
    if (now->is_here() || now->renewed != first->renewed) return false;
    check_interrupt();
    std::this_thread::sleep_for(between_looks);
  }
  if (::unlink(path.c_str()) != 0 && errno != ENOENT) throw_system_error("remove", path);
  return true;
}

void renew(const std::stop_token& stop, int mark) {
  std::mutex mutex;
  std::condition_variable_any never;
  std::unique_lock lock(mutex);
  while (!never.wait_for(lock, stop, between_renewals, [&] { return stop.stop_requested(); }))
    ::futimens(mark, nullptr);
}

}  // namespace

std::unique_ptr<Lock> Lock::take(const Path& path) {
  make_folder(path.parent_path());
  Descriptor locked(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
  if (locked.get() < 0) throw_system_error("write", path);
  const bool has_flock = ::flock(locked.get(), LOCK_EX | LOCK_NB) == 0;
  if (!has_flock && errno == EWOULDBLOCK) return nullptr;

  const Path mark_path = mark_of(path);
  for (bool is_cleared = false;; is_cleared = true) {
    Descriptor mark(::open(mark_path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (mark.get() >= 0) {
      auto lock = std::make_unique<Lock>(std::move(locked), std::move(mark), mark_path);
      write_all(lock->mark_, fmt::format("{} {} {}\n", ::getpid(), thread_count(), host_name()),
                mark_path);
      sync_file(lock->mark_, mark_path);
      return lock;
    }
    if (errno != EEXIST) throw_system_error("write", mark_path);
    if (is_cleared || !clear_mark(mark_path, has_flock)) return nullptr;
  }
}

std::unique_ptr<Lock> Lock::wait_for(const Path& path) {
  for (;; std::this_thread::sleep_for(between_looks)) {
    if (auto lock = take(path)) return lock;
    check_interrupt();
  }
}

std::optional<LockHolder> Lock::holder(const Path& path) {
  const std::optional<Mark> mark = read_mark(mark_of(path));
  if (!mark || mark->holder.host.empty() || mark->has_ended()) return {};
  return mark->holder;
}

Lock::Lock(Descriptor locked, Descriptor mark, Path mark_path)
    : locked_(std::move(locked)),
      mark_(std::move(mark)),
      mark_path_(std::move(mark_path)),
      renewer_(renew, mark_.get()) {}

Lock::~Lock() {
  renewer_ = {};
  // After a long suspension the mark may be another's. NFS would keep an open file under a new
  // name.
  const std::optional<Mark> mark = read_mark(mark_path_);
  mark_ = Descriptor();
  if (mark &&
      (mark->holder.host.empty() || (mark->is_here() && mark->holder.process == ::getpid())))
    ::unlink(mark_path_.c_str());
}

}  // namespace covlab
