#include "base/encoding.hpp"

#include <iconv.h>

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <memory>

#include "base/text.hpp"

namespace covlab {
namespace {

/// Hands each unpacked piece to `receive`. A gzip file may be several, one after another.
template <typename Receive>
void inflate_all(std::string_view bytes, const std::string& source, Receive receive) {
  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> owner(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = static_cast<uInt>(std::min(bytes.size(), most_unpacked_bytes));
  std::string buffer(1U << 16U, '\0');
  // Tapes and some archivers pad a file with zeros.
  const auto has_more = [&] {
    return std::any_of(stream.next_in, stream.next_in + stream.avail_in,
                       [](Bytef byte) { return byte != 0; });
  };
  for (int status = Z_OK; status != Z_STREAM_END || has_more();) {
    if (status == Z_STREAM_END) inflateReset(&stream);
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = static_cast<uInt>(buffer.size());
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END)
      reject("{} is a gzip file that is damaged or cut short. Copy it again.", source);
    receive(std::string_view(buffer).substr(0, buffer.size() - stream.avail_out));
  }
}

/// Text that is UTF-8 only in part is refused: either reading would spell one name in two ways.
bool is_utf8(std::string_view text, const std::string& source) {
  std::size_t first_fault = text.npos;
  bool has_utf8 = false;
  for (std::size_t at = 0; at < text.size();) {
    constexpr std::uint64_t high_bits = 0x8080808080808080U;
    std::uint64_t eight = high_bits;
    if (text.size() - at >= sizeof eight) std::memcpy(&eight, text.data() + at, sizeof eight);
    if ((eight & high_bits) == 0) {
      at += sizeof eight;
      continue;
    }
    const std::size_t length =
        static_cast<unsigned char>(text[at]) < 0x80 ? 1 : character_length(text.substr(at));
    if (length == 0) first_fault = std::min(first_fault, at);
    has_utf8 = has_utf8 || length > 1;
    at += std::max<std::size_t>(length, 1);
  }
  if (has_utf8 && first_fault != text.npos && text.find('\0') == text.npos) {
    reject(
        "{}, line {} is not UTF-8 text, though other parts of the file are. Save the file as "
        "UTF-8, or name a data file's encoding with --encoding.",
        source, 1 + std::count(text.begin(), text.begin() + first_fault, '\n'));
  }
  return first_fault == text.npos;
}

std::string guess_encoding(std::string_view bytes, const std::string& source) {
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0))
    return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0))
    return "UTF-16BE";
  return is_utf8(bytes, source) ? "" : "WINDOWS-1252";
}

std::string converted(std::string& bytes, const std::string& source, const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    reject("'{}' is not a known encoding. `iconv -l` lists them.", shortened(encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  std::array<char, 65536> buffer{};
  char* from = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    char* to = buffer.data();
    std::size_t room = buffer.size();
    const bool stopped =
        iconv(opened, &from, &left, &to, &room) == std::string::npos && errno != E2BIG;
    text.append(buffer.data(), to);
    if (!stopped) continue;
    reject(
        "{}, line {} is not {} text. Save the file as UTF-8, or name a data file's encoding with "
        "--encoding.",
        source, 1 + std::count(text.begin(), text.end(), '\n'), encoding);
  }
  // A code page with combining accents holds the last letter back, in case one follows.
  char* to = buffer.data();
  std::size_t room = buffer.size();
  iconv(opened, nullptr, nullptr, &to, &room);
  text.append(buffer.data(), to);
  return text;
}

}  // namespace

std::size_t character_length(std::string_view text) {
  const auto byte = [&](std::size_t k) { return static_cast<unsigned char>(text[k]); };
  std::size_t length = 1;
  for (const unsigned least : {0xC2U, 0xE0U, 0xF0U}) length += byte(0) >= least ? 1 : 0;
  if ((byte(0) >= 0x80 && byte(0) < 0xC2) || byte(0) > 0xF4 || length > text.size()) return 0;
  for (std::size_t k = 1; k < length; ++k) {
    if ((byte(k) & 0xC0U) != 0x80U) return 0;
  }
  // Forms that are too long, surrogates, and what lies past the last character.
  const unsigned first_two = length > 2 ? 256U * byte(0) + byte(1) : 0xE0A0;
  const bool barred = first_two < 0xE0A0 || (first_two >= 0xEDA0 && first_two < 0xEE00) ||
                      (first_two >= 0xF000 && first_two < 0xF090) || first_two >= 0xF490;
  return barred ? 0 : length;
}

std::string gathered(const std::function<void(const Receiver&)>& unpack,
                     const std::string& source) {
  std::size_t size = 0;
  unpack([&](std::string_view piece) {
    size += piece.size();
    if (size > most_unpacked_bytes)
      reject("{} unpacks to more than the limit of 1 GB. Unpack it first.", source);
  });
  std::string text;
  text.reserve(size);
  unpack([&](std::string_view piece) { text += piece; });
  return text;
}

std::string unpacked(std::string bytes, const std::string& source) {
  if (!bytes.starts_with("\x1F\x8B")) return bytes;
  return gathered([&](const Receiver& receive) { inflate_all(bytes, source, receive); }, source);
}

std::string to_utf8(std::string bytes, const std::string& source, std::string encoding) {
  if (encoding.empty()) encoding = guess_encoding(bytes, source);
  if (!encoding.empty()) bytes = converted(bytes, source, encoding);
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // DOS's end-of-file mark
  if (bytes.find('\0') != std::string::npos) {
    reject("{} is not text, nor a Stata, SPSS, SAS or .xlsx file. Save it as one of those.",
           source);
  }
  return bytes;
}

}  // namespace covlab
