#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace covlab {

using Path = std::filesystem::path;

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  [[nodiscard]] int get() const { return number_; }
  /// For a file that was written. Throws if that turns out to have failed, as it may on NFS.
  void close(const Path& path);

 private:
  int number_;
};

/// Throws std::runtime_error with the action, the path and what errno says.
[[noreturn]] void throw_system_error(std::string_view action, const Path& path);

/// The whole file, or standard input for "-". Throws InputError when it cannot be read or is
/// longer than `most` bytes.
std::string read_file(const Path& path, std::size_t most = std::string::npos);
void write_all(const Descriptor& file, std::string_view bytes, const Path& path);
/// Returns when what was written is on the disk, and throws if it cannot be.
void sync_file(const Descriptor& file, const Path& path);
/// The same for the name of a new file.
void sync_folder_of(const Path& path);
/// Throws when the file system cannot say.
bool is_present(const Path& path);
/// False when either is absent.
bool is_same_file(const Path& first, const Path& second);
/// Throws InputError if read_file() has read that file, under any name.
void require_no_input(const Path& path);
void make_folder(const Path& path);

/// A file that appears whole, at commit(), or not at all.
class AtomicFile {
 public:
  explicit AtomicFile(Path path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  void commit();

 private:
  Path path_;
  Path temporary_;           // empty when `path_` is a device or a pipe, which is written directly
  bool is_unnamed_ = false;  // it gets that name only at commit()
  Descriptor file_;
  std::string buffer_;
};

void write_file(const Path& path, std::string_view bytes);

}  // namespace covlab
