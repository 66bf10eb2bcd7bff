#include "data/reader.hpp"

#include "base/encoding.hpp"
#include "data/formats.hpp"

namespace covlab {

Table parse_table(std::string bytes, const std::string& source, const ReadOptions& options) {
  bytes = unpacked(std::move(bytes), source);
  if (bytes.starts_with("PK\x03\x04")) return read_workbook(bytes, source, options);
  if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
    reject("{} is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.", source);
  }
  if (!options.sheet.empty())
    reject("--sheet: {} is not an .xlsx workbook. Leave the option out.", source);
  if (is_statistical_file(bytes)) return read_statistical_file(bytes, source, options);
  return read_delimited(to_utf8(std::move(bytes), source, options.encoding), source, options);
}

Table read_table(const Path& path, const ReadOptions& options) {
  return parse_table(read_file(path), path == "-" ? "standard input" : path.string(), options);
}

}  // namespace covlab
