// The formats behind reader.hpp.
#pragma once

#include "readers/reader.hpp"

namespace covlab {

Table read_delimited(std::string_view text, const std::string& source, const ReadOptions& options);
Table read_workbook(std::string_view bytes, const std::string& source, const ReadOptions& options);

inline bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }
/// What an xz, bzip2, zstd or zip file holds. Nothing for a zip that may be a workbook.
std::optional<std::string> only_file_in(std::string_view bytes, const std::string& source);

enum class StatisticalFormat { none, stata, spss, spss_portable, sas, sas_transport };

StatisticalFormat statistical_format(std::string_view bytes);
Table read_statistical_file(std::string_view bytes, const std::string& source,
                            const ReadOptions& options);

}  // namespace covlab
