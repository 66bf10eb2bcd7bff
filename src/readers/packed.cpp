// Files packed with xz, bzip2 or zstd, and a zip of one file, through libarchive.
#include <archive.h>
#include <archive_entry.h>

#include <memory>

#include "base/encoding.hpp"
#include "readers/formats.hpp"

namespace covlab {
namespace {

using Archive = std::unique_ptr<archive, int (*)(archive*)>;

/// Null when it is damaged.
Archive opened(std::string_view bytes) {
  Archive reader(archive_read_new(), archive_read_free);
  if (!reader) throw std::bad_alloc();
  if (is_zip(bytes)) {
    archive_read_support_format_zip_seekable(reader.get());
  } else {
    archive_read_support_filter_xz(reader.get());
    archive_read_support_filter_bzip2(reader.get());
    archive_read_support_filter_zstd(reader.get());
    archive_read_support_format_raw(reader.get());
  }
  if (archive_read_open_memory(reader.get(), bytes.data(), bytes.size()) != ARCHIVE_OK)
    reader.reset();
  return reader;
}

/// Moves to the next file, past folders and what macOS adds to a zip, and gives its name.
std::optional<std::string> next_file(const Archive& reader) {
  archive_entry* entry = nullptr;
  while (reader) {
    const int status = archive_read_next_header(reader.get(), &entry);
    // A name that the locale cannot spell gets a warning.
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) break;
    const char* spelt = archive_entry_pathname(entry);
    const std::string name = spelt != nullptr ? spelt : "a file";
    const std::string_view own = std::string_view(name).substr(name.rfind('/') + 1);
    if (archive_entry_filetype(entry) == AE_IFREG && !own.starts_with("._") && own != ".DS_Store")
      return name;
  }
  return {};
}

template <typename Receive>
void read_first_file(std::string_view bytes, const std::string& source, Receive receive) {
  const Archive reader = opened(bytes);
  std::string buffer(1U << 16U, '\0');
  la_ssize_t count = next_file(reader) ? 1 : -1;
  while (count > 0 && (count = archive_read_data(reader.get(), buffer.data(), buffer.size())) > 0)
    receive(std::string_view(buffer).substr(0, count));
  if (count < 0) {
    reject("{} cannot be unpacked: it is damaged, cut short or has a password. Copy it again.",
           source);
  }
}

}  // namespace

std::optional<std::string> only_file_in(std::string_view bytes, const std::string& source) {
  if (is_zip(bytes)) {
    const Archive reader = opened(bytes);
    Names names;
    while (const auto name = next_file(reader)) names.push_back(*name);
    const auto is_of_workbook = [](const std::string& name) {
      return name.ends_with(".rels") || name == "[Content_Types].xml";
    };
    if (names.empty() || std::ranges::any_of(names, is_of_workbook)) return {};
    if (names.size() > 1) {
      reject("{} is a zip of several files: {}. Unpack it, and give the one with the data.", source,
             join_some(names));
    }
  }
  return gathered([&](const auto& receive) { read_first_file(bytes, source, receive); }, source);
}

}  // namespace covlab
