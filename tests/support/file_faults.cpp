// Loaded with LD_PRELOAD, this makes a file system fail as a shared one can.
// FAULT="CALL ERRNO PASSES TEXT": on files whose path holds TEXT, CALL fails after so many passes.
// A failed sync or close loses the second half of the file, as NFS loses what it had cached.
#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

bool fails(const char* call, int file) {
  static std::atomic<int> calls{0};
  const char* fault = std::getenv("FAULT");
  const std::size_t length = std::strlen(call);
  if (fault == nullptr || std::strncmp(fault, call, length) != 0) return false;
  char* rest = nullptr;
  const long error = std::strtol(fault + length, &rest, 10);
  const long passes = std::strtol(rest, &rest, 10);
  std::array<char, 64> link{};
  std::array<char, 4096> path{};
  std::snprintf(link.data(), link.size(), "/proc/self/fd/%d", file);
  if (::readlink(link.data(), path.data(), path.size() - 1) < 0 ||
      std::strstr(path.data(), rest + 1) == nullptr || calls++ < passes)
    return false;
  errno = static_cast<int>(error);
  return true;
}

/// Always -1, with errno as it was.
int lose_half(int file) {
  const int error = errno;
  struct stat facts {};
  if (error != EINVAL && ::fstat(file, &facts) == 0) {
    [[maybe_unused]] const int cut = ::ftruncate(file, facts.st_size / 2);
  }
  errno = error;
  return -1;
}

template <typename... Arguments>
long pass_on(const char* call, Arguments... arguments) {
  return reinterpret_cast<long (*)(Arguments...)>(::dlsym(RTLD_NEXT, call))(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
extern "C" {

ssize_t write(int file, const void* bytes, size_t count) {
  return fails("write", file) ? -1 : pass_on("write", file, bytes, count);
}

int fsync(int file) {
  return fails("fsync", file) ? lose_half(file) : static_cast<int>(pass_on("fsync", file));
}

int close(int file) {
  return fails("close", file) ? lose_half(file) : static_cast<int>(pass_on("close", file));
}

/// A shared file system has no files without a name, so /proc is said to have no link to one.
int access(const char* path, int mode) {
  if (std::strstr(path, "/proc/self/fd/") == path && std::getenv("FAULT") != nullptr) return -1;
  return static_cast<int>(pass_on("access", path, mode));
}

/// With an ERRNO of 0 it succeeds and locks nothing, as between the nodes of some file systems.
int flock(int file, int how) {
  if (fails("flock", file)) return errno == 0 ? 0 : -1;
  return static_cast<int>(pass_on("flock", file, how));
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
