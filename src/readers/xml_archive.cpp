#include "readers/xml_archive.hpp"

#include <expat.h>
#include <zip.h>

#include <exception>

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace covlab {
namespace {

std::string_view local(std::string_view name) { return name.substr(name.find(':') + 1); }

struct Parsing {
  /// Runs a handler's work, through which nothing may be thrown.
  template <typename Work>
  static void guarded(void* data, Work work) {
    Parsing& self = *static_cast<Parsing*>(data);
    if (self.stopped) return;
    try {
      self.stopped = !work(self);
    } catch (...) {
      self.failure = std::current_exception();
      self.stopped = true;
    }
    if (self.stopped) XML_StopParser(self.parser, XML_FALSE);
  }

  XML_Parser parser;
  const XmlHandlers& handlers;
  std::string text{};
  bool stopped = false;
  std::exception_ptr failure{};
};

void listen(Parsing& parsing) {
  XML_SetUserData(parsing.parser, &parsing);
  XML_SetElementHandler(
      parsing.parser,
      [](void* data, const char* name, const char** attributes) {
        Parsing::guarded(data, [&](Parsing& self) {
          self.text.clear();
          if (self.handlers.open) self.handlers.open(local(name), {attributes});
          return true;
        });
      },
      [](void* data, const char* name) {
        Parsing::guarded(data, [&](Parsing& self) {
          const bool goes_on = !self.handlers.close || self.handlers.close(local(name), self.text);
          self.text.clear();
          return goes_on;
        });
      });
  XML_SetCharacterDataHandler(parsing.parser, [](void* data, const char* text, int length) {
    Parsing::guarded(data, [&](Parsing& self) {
      self.text.append(text, length);
      return true;
    });
  });
}

}  // namespace

std::string_view Attributes::operator[](std::string_view name) const {
  for (const char** pair = pairs; *pair != nullptr; pair += 2) {
    if (local(pair[0]) == name && !std::string_view(pair[0]).starts_with("xmlns")) return pair[1];
  }
  return {};
}

XmlArchive::XmlArchive(std::string_view bytes, std::string source)
    : source_(std::move(source)), archive_(nullptr, zip_discard) {
  zip_source_t* buffer = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  archive_.reset(zip_open_from_source(buffer, ZIP_RDONLY, nullptr));
  if (archive_) return;
  zip_source_free(buffer);
  damaged("it cannot be unpacked");
}

bool XmlArchive::has(const std::string& part) const {
  return zip_name_locate(archive_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
}

void XmlArchive::parse(const std::string& part, const XmlHandlers& handlers) const {
  if (!has(part)) damaged("it has no " + shortened(part));
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_fopen(archive_.get(), part.c_str(), ZIP_FL_NOCASE), zip_fclose);
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr),
                                                                       XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  Parsing parsing{parser.get(), handlers};
  listen(parsing);
  std::string piece(1U << 16U, '\0');
  for (std::size_t total = 0;;) {
    const zip_int64_t count = file ? zip_fread(file.get(), piece.data(), piece.size()) : -1;
    const bool is_well_formed =
        count >= 0 && XML_Parse(parser.get(), piece.data(), static_cast<int>(count),
                                count == 0 ? 1 : 0) == XML_STATUS_OK;
    if (parsing.failure) std::rethrow_exception(parsing.failure);
    if (!is_well_formed && !parsing.stopped) damaged(shortened(part) + " is damaged");
    if (count == 0 || parsing.stopped) return;
    total += count;
    if (total > most_unpacked_bytes)
      reject("{} unpacks to more than the limit of 1 GB. Save it as CSV.", source_);
  }
}

void XmlArchive::damaged(std::string_view why) const {
  reject("{} is not a readable .xlsx workbook: {}. Save it again as .xlsx or CSV.", source_, why);
}

}  // namespace covlab
