// A workbook's dates, as the day numbers of Excel's usual system, in which 1 March 1900 is day 61.
#pragma once

#include <optional>
#include <vector>

#include "readers/xml_archive.hpp"

namespace covlab {

/// Day 0 of the other system, which Excel for the Mac began with.
inline constexpr double first_day_of_1904 = 1462;

/// For each style of cells in that part, whether it shows a date.
std::vector<bool> date_styles(const XmlArchive& archive, const std::string& part);

/// Of a date, a time or both, as ISO 8601 writes them.
std::optional<double> day_number(std::string_view text);

}  // namespace covlab
