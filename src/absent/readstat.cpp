#include "readers/formats.hpp"

namespace covlab {

Table read_statistical_file(std::string_view /*bytes*/, const std::string& source,
                            const ReadOptions& /*options*/) {
  reject(
      "{} is a Stata, SPSS or SAS file, and this covlab was built without ReadStat, which reads "
      "those. Save it as CSV, or install ReadStat and build again.",
      source);
}

}  // namespace covlab
