// A lock among the nodes of a cluster. Shared file systems may have no flock, or one that holds
// within a node only. So the holder also keeps a file, NAME.held, whose time it renews. That tells
// others who is at work, too.
#pragma once

#include <memory>
#include <optional>
#include <thread>

#include "os/files.hpp"

namespace covlab {

struct LockHolder {
  std::string host;
  int process = 0;
  int threads = 0;
};

class Lock {
 public:
  /// Null when another process has it. If a holder on another node has just died, it takes up to
  /// 20 seconds to be sure of that.
  static std::unique_ptr<Lock> take(const Path& path);
  static std::unique_ptr<Lock> wait_for(const Path& path);
  /// Who seems to have it now. This only reads.
  static std::optional<LockHolder> holder(const Path& path);

  Lock(Descriptor locked, Descriptor mark, Path mark_path);
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock();

 private:
  Descriptor locked_, mark_;
  Path mark_path_;
  std::jthread renewer_;
};

}  // namespace covlab
