// The XML parts of a zip archive, through libzip and expat. No part is ever held whole.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct zip;

namespace covlab {

/// An element's attributes. Names are without the prefix of their name space, here and below.
struct Attributes {
  /// Empty when there is none of that name.
  std::string_view operator[](std::string_view name) const;

  const char** pairs;
};

struct XmlHandlers {
  std::function<void(std::string_view name, const Attributes& attributes)> open{};
  /// Receives the text since the last tag, and returns false to stop.
  std::function<bool(std::string_view name, std::string_view text)> close{};
};

class XmlArchive {
 public:
  /// `bytes` must outlive it.
  XmlArchive(std::string_view bytes, std::string source);

  [[nodiscard]] bool has(const std::string& part) const;
  void parse(const std::string& part, const XmlHandlers& handlers) const;

  /// Throws InputError.
  [[noreturn]] void damaged(std::string_view why) const;

 private:
  std::string source_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
};

}  // namespace covlab
