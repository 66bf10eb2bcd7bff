#include "os/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <mutex>
#include <random>
#include <set>
#include <system_error>

#include "base/text.hpp"
#include "os/memory.hpp"

namespace covlab {
namespace {

std::string last_error() { return std::generic_category().message(errno); }

std::mutex inputs_mutex;
std::set<Path> inputs;  // what read_file() has read

std::string link_to(const Descriptor& file) { return fmt::format("/proc/self/fd/{}", file.get()); }

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

void Descriptor::close(const Path& path) {
  if (::close(std::exchange(number_, -1)) != 0 && errno != EINTR) throw_system_error("write", path);
}

void throw_system_error(std::string_view action, const Path& path) {
  const bool is_full = errno == ENOSPC || errno == EDQUOT;
  const std::string why = last_error();
  throw std::runtime_error(fmt::format("cannot {} {}: {}{}", action, path.string(), why,
                                       is_full ? ". Free some space there" : ""));
}

std::string read_file(const Path& path, std::size_t most) {
  const Descriptor file(path == "-" ? ::dup(0) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) reject("cannot open {}: {}. Check the path.", path.string(), last_error());
  {
    const std::lock_guard lock(inputs_mutex);
    inputs.insert(path == "-" ? Path("/dev/stdin") : path);
  }
  std::string bytes;
  std::error_code unknown;
  const std::uintmax_t size = std::filesystem::file_size(path, unknown);
  if (!unknown) reserve_at_once(bytes, std::min<std::uintmax_t>(size, most));
  std::array<char, 65536> buffer{};
  while (true) {
    const ssize_t count = ::read(file.get(), buffer.data(), buffer.size());
    if (count == 0) return bytes;
    if (count < 0) reject("cannot read {}: {}. Check the path.", path.string(), last_error());
    bytes.append(buffer.data(), count);
    if (bytes.size() > most) {
      reject("{} is longer than the limit of {} MB. Check that it is the file you meant.",
             path.string(), most >> 20U);
    }
  }
}

void write_all(const Descriptor& file, std::string_view bytes, const Path& path) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(file.get(), bytes.data(), bytes.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) throw_system_error("write", path);
    bytes.remove_prefix(count);
  }
}

void sync_file(const Descriptor& file, const Path& path) {
  while (::fsync(file.get()) != 0) {
    // Some file systems have nothing to sync.
    if (errno == EINVAL || errno == ENOTSUP || errno == ENOSYS) return;
    if (errno != EINTR) throw_system_error("write", path);
  }
}

void sync_folder_of(const Path& path) {
  const Path folder = path.has_parent_path() ? path.parent_path() : ".";
  const Descriptor opened(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (opened.get() >= 0) sync_file(opened, path);
}

bool is_same_file(const Path& first, const Path& second) {
  std::error_code absent;
  return std::filesystem::equivalent(first, second, absent);
}

void require_no_input(const Path& path) {
  const std::lock_guard lock(inputs_mutex);
  std::error_code absent;
  if (!std::filesystem::is_regular_file(path, absent)) return;
  for (const Path& input : inputs) {
    if (is_same_file(path, input))
      reject("{} is an input of this command, and would be lost. Choose another --out.",
             path.string());
  }
}

bool is_present(const Path& path) {
  if (::access(path.c_str(), F_OK) == 0) return true;
  if (errno != ENOENT && errno != ENOTDIR)
    reject("cannot look for {}: {}. Check the path.", path.string(), last_error());
  return false;
}

void make_folder(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) {
    reject("cannot make the folder {}: {}. Choose another with --out.", path.string(),
           error.message());
  }
}

AtomicFile::AtomicFile(Path path) : path_(std::move(path)) {
  std::error_code absent;
  if (std::filesystem::is_other(path_, absent)) {
    file_ = Descriptor(::open(path_.c_str(), O_WRONLY | O_CLOEXEC));
  } else {
    if (std::filesystem::is_symlink(path_, absent) && std::filesystem::exists(path_, absent))
      path_ = std::filesystem::canonical(path_);
    // Process ids repeat across the nodes of a cluster, so the name is random.
    temporary_ = path_.parent_path() /
                 fmt::format(".{}.{:08x}.tmp", path_.filename().string(), std::random_device()());
    // A file without a name leaves nothing after a kill. Not every file system has those.
    const Path folder = path_.has_parent_path() ? path_.parent_path() : ".";
    file_ = Descriptor(::open(folder.c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666));
    is_unnamed_ = file_.get() >= 0 && ::access(link_to(file_).c_str(), F_OK) == 0;
    if (!is_unnamed_)
      file_ = Descriptor(::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  }
  if (file_.get() < 0) throw_system_error("write", path_);
}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
  buffer_ += bytes;
  if (buffer_.size() < (1U << 20U)) return;
  write_all(file_, buffer_, path_);
  buffer_.clear();
}

void AtomicFile::commit() {
  write_all(file_, buffer_, path_);
  if (!temporary_.empty()) sync_file(file_, path_);
  if (is_unnamed_ && ::linkat(AT_FDCWD, link_to(file_).c_str(), AT_FDCWD, temporary_.c_str(),
                              AT_SYMLINK_FOLLOW) != 0)
    throw_system_error("write", path_);
  file_.close(path_);
  if (temporary_.empty()) return;
  if (::rename(temporary_.c_str(), path_.c_str()) != 0) throw_system_error("write", path_);
  temporary_.clear();
}

void write_file(const Path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace covlab
