#include "readers/reader.hpp"

#include <array>

#include "base/encoding.hpp"
#include "readers/formats.hpp"
#include "readers/frame.hpp"

namespace covlab {

namespace {

using namespace std::string_view_literals;

struct Unread {
  std::string_view signature, what, remedy;
};

constexpr std::string_view from_r = "Load it in R, and save the data frame as CSV with write.csv";

constexpr std::array unread_formats{
    Unread{"\xD0\xCF\x11\xE0", "an old .xls workbook, or one with a password",
           "Save it as .xlsx or CSV"},
    Unread{"X\n\0\0\0"sv, "an R file, .rds", from_r},
    Unread{"B\n\2\0\0"sv, "an R file, .rds", from_r},
    Unread{"B\n\3\0\0"sv, "an R file, .rds", from_r},
    Unread{"RDX2\n", "an R workspace, .RData", from_r},
    Unread{"RDX3\n", "an R workspace, .RData", from_r},
    Unread{"RDA2\nA\n", "an R workspace, .RData", from_r},
    Unread{"RDA3\nA\n", "an R workspace, .RData", from_r},
    Unread{"PAR1\x15", "a Parquet file", "Save it as CSV"},
    Unread{"ARROW1\0"sv, "an Arrow or Feather file", "Save it as CSV"},
    Unread{"\x93NUMPY", "a numpy array", "Save it with numpy.savetxt, under a header of names"}};

void reject_unread_formats(std::string_view bytes, const std::string& source) {
  for (const auto& [signature, what, remedy] : unread_formats) {
    if (bytes.starts_with(signature)) reject("{} is {}. {}.", source, what, remedy);
  }
  // R's text form begins with an A and three version numbers, of which the last is one of these.
  for (const std::string_view version : {"\n131840\n", "\n197888\n"}) {
    if (bytes.starts_with("A\n") && bytes.substr(0, 20).find(version) != bytes.npos)
      reject("{} is an R file, .rds. {}.", source, from_r);
  }
}

bool is_packed(std::string_view bytes) {
  const bool is_bzip2 =
      bytes.starts_with("BZh") && bytes.size() > 10 && bytes.substr(4, 6) == "1AY&SY";
  return is_bzip2 || is_zip(bytes) || bytes.starts_with("\xFD\x37zXZ\0"sv) ||
         bytes.starts_with("\x28\xB5\x2F\xFD");
}

void reject_json(std::string_view text, const std::string& source) {
  std::string start(text.substr(0, 200));
  std::erase_if(start, [](char letter) { return contains(" \t\r\n"sv, letter); });
  for (const std::string_view opening : {"{\"", "[{", "[[", "[\""}) {
    if (start.starts_with(opening))
      reject("{} is JSON. Save the data as CSV. If it is the config, give it first.", source);
  }
}

}  // namespace

StatisticalFormat statistical_format(std::string_view bytes) {
  using enum StatisticalFormat;
  // Before version 13, a Stata file begins with its release, its byte order and a 1.
  const bool old_stata = bytes.size() > 3 && bytes[0] >= 104 && bytes[0] <= 115 &&
                         (bytes[1] == 1 || bytes[1] == 2) && bytes[2] == 1;
  if (old_stata || bytes.starts_with("<stata_dta>")) return stata;
  if (bytes.starts_with("$FL2") || bytes.starts_with("$FL3")) return spss;
  if (bytes.starts_with("HEADER RECORD*******LIB")) return sas_transport;
  if (bytes.size() > 32 && bytes.substr(12, 4) == "\xC2\xEA\x81\x60") return sas;
  return bytes.substr(0, 210).find("SPSS PORT FILE") != bytes.npos ? spss_portable : none;
}

Table parse_table(std::string bytes, const std::string& source, const ReadOptions& options) {
  bytes = unpacked(std::move(bytes), source);
  if (auto inner = is_packed(bytes) ? only_file_in(bytes, source) : std::nullopt)
    bytes = unpacked(std::move(*inner), source);
  if (is_zip(bytes)) return read_workbook(bytes, source, options);
  if (is_packed(bytes)) reject("{} is packed twice. Unpack it first.", source);
  if (bytes.size() > 262 && bytes.substr(257, 5) == "ustar" && contains(bytes.substr(0, 257), '\0'))
    reject("{} is a tar archive. Unpack it, and give the file with the data.", source);
  reject_unread_formats(bytes, source);
  if (!options.sheet.empty())
    reject("--sheet: {} is not an .xlsx workbook. Leave the option out.", source);
  if (is_frame(bytes)) return table_in(bytes, source, options);
  if (statistical_format(bytes) != StatisticalFormat::none)
    return read_statistical_file(bytes, source, options);
  const std::string text = to_utf8(std::move(bytes), source, options.encoding);
  reject_json(text, source);
  return read_delimited(text, source, options);
}

Table read_table(const Path& path, const ReadOptions& options) {
  return parse_table(read_file(path), path == "-" ? "standard input" : path.string(), options);
}

}  // namespace covlab
