#include "readers/workbook_dates.hpp"

#include <chrono>
#include <map>
#include <utility>

#include "base/text.hpp"

namespace covlab {
namespace {

/// It has a day or a year outside its quotes and brackets. An m may be a minute, unless it is
/// tripled.
bool shows_date(std::string_view format) {
  std::string letters;
  for (std::size_t at = 0; at < format.size(); ++at) {
    if (format[at] == '"' || format[at] == '[') {
      at = std::min(format.size(), format.find(format[at] == '[' ? ']' : '"', at + 1));
    } else if (format[at] == '\\' || format[at] == '_' || format[at] == '*') {
      ++at;
    } else {
      letters += format[at];
    }
  }
  letters = lower_case(letters);
  return letters.find_first_of("dy") != letters.npos || letters.find("mmm") != letters.npos;
}

/// ECMA-376, part 1, 18.8.30. Those from 27 on are East Asian, and 32 to 35 of them are times.
bool is_built_in_date(double id) {
  return (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31) || id == 36 ||
         (id >= 50 && id <= 58);
}

}  // namespace

std::vector<bool> date_styles(const XmlArchive& archive, const std::string& part) {
  std::map<std::string, bool> own_formats;
  std::vector<bool> styles;
  bool is_of_cells = false;
  const auto open = [&](std::string_view name, const Attributes& attributes) {
    const std::string id(attributes["numFmtId"]);
    if (name == "numFmt") own_formats.try_emplace(id, shows_date(attributes["formatCode"]));
    is_of_cells = is_of_cells || name == "cellXfs";
    if (name == "xf" && is_of_cells)
      styles.push_back(at_or(own_formats, id, is_built_in_date(parse_number(id).value_or(0))));
  };
  archive.parse(part, {.open = open, .close = [](std::string_view name, std::string_view) {
                         return name != "cellXfs";
                       }});
  return styles;
}

std::optional<double> day_number(std::string_view text) {
  const auto field = [&](std::size_t first, std::size_t length) {
    return parse_number(text.substr(std::min(first, text.size()), length)).value_or(-1);
  };
  double days = 0;
  if (text.size() >= 10 && text[4] == '-' && text[7] == '-') {
    const double year = field(0, 4);
    const double month = field(5, 2);
    const double day = field(8, 2);
    const std::chrono::year_month_day date(
        std::chrono::year(static_cast<int>(std::clamp(year, -1.0, 9999.0))),
        std::chrono::month(static_cast<unsigned>(std::max(month, 0.0))),
        std::chrono::day(static_cast<unsigned>(std::max(day, 0.0))));
    if (year < 0 || !date.ok()) return {};
    constexpr double day_of_1970 = 25569;
    days =
        day_of_1970 + static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
    text.remove_prefix(10);
    if (text.empty()) return days;
  }
  if (text.starts_with('T')) text.remove_prefix(1);
  if (text.ends_with('Z')) text.remove_suffix(1);
  if (text.size() < 5 || text[2] != ':') return {};
  const double seconds = text.size() > 5 ? field(6, text.npos) : 0;
  if (std::min({field(0, 2), field(3, 2), seconds}) < 0) return {};
  return days + (field(0, 2) + (field(3, 2) + seconds / 60) / 60) / 24;
}

}  // namespace covlab
