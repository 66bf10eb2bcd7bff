// The raw record of a run: in records/, a file for each shard, and in it a line for each fit.
// A line is a checksum, a space and JSON. Lines are only ever appended.
#pragma once

#include <atomic>
#include <exception>
#include <mutex>

#include "os/lock.hpp"
#include "study/store/results.hpp"

namespace covlab {

struct Shard {
  int index = 1;  ///< from 1
  int count = 1;

  /// The shard of a data set. It does not depend on the number of replications, so a run can be
  /// extended shard by shard.
  static int owner(int design, int replication, int count) {
    return (design + replication - 1) % count + 1;
  }
  [[nodiscard]] std::string text() const { return fmt::format("{}/{}", index, count); }
};

class Journal {
 public:
  /// Takes the shard's lock, or throws InputError when another process has it. Cuts off a last
  /// line that was not finished.
  Journal(const Path& folder, const Shard& shard);

  /// The line is safe from the death of this process on return, and from a power cut after sync().
  void append(const std::string& line);
  /// One thread may call this while another appends. After it fails, so does every append().
  void sync();
  /// Until this returns, a shared file system may still lose the lines. The lock is kept.
  void close();

 private:
  /// For a handler. Whichever thread's error reaches the user, it must give the reason.
  [[noreturn]] void keep_and_rethrow();

  std::unique_ptr<Lock> lock_;
  Path path_;
  Descriptor file_;
  std::mutex mutex_;
  std::exception_ptr failure_;
  std::atomic<bool> has_news_{false};  // since the last sync
};

/// The process that is writing this shard now, if any.
std::optional<LockHolder> writer_of(const Path& folder, const Shard& shard);

/// Ties a method's records to the study that made them, so that one copied in from another is
/// recognised.
std::string study_key(const Manifest& manifest, int method);

std::string journal_line(const Manifest& manifest, const Slot& slot, const Fit& fit,
                         const Values& truth);

struct JournalSummary {
  std::vector<Shard> shards;  ///< those that have a file
  Names warnings;             ///< about lines that were passed over
};

/// Adds every intact record in the folder to `results`.
JournalSummary read_journals(const Path& folder, Results& results);

/// Appends to `target` the lines of `folder` that it does not have yet.
void copy_journals(const Path& folder, const Path& target);

}  // namespace covlab
