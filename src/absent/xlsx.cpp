#include "readers/formats.hpp"

namespace covlab {

Table read_workbook(std::string_view /*bytes*/, const std::string& source,
                    const ReadOptions& /*options*/) {
  reject(
      "{} is a workbook or another zip file, and this covlab was built without libzip and Expat, "
      "which read those. Save it as CSV, or install them and build again.",
      source);
}

}  // namespace covlab
