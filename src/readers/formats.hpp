// The formats behind reader.hpp.
#pragma once

#include "readers/reader.hpp"

namespace covlab {

Table read_delimited(std::string_view text, const std::string& source, const ReadOptions& options);
Table read_workbook(std::string_view bytes, const std::string& source, const ReadOptions& options);

enum class StatisticalFormat { none, stata, spss, spss_portable, sas, sas_transport };

StatisticalFormat statistical_format(std::string_view bytes);
Table read_statistical_file(std::string_view bytes, const std::string& source,
                            const ReadOptions& options);

}  // namespace covlab
