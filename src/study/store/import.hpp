// Estimates that another program made, as a study's results.
#pragma once

#include "study/store/results.hpp"

namespace covlab {

/// Which column holds what.
struct ImportOptions {
  std::string estimate, se, method, replication;
  std::string lower, upper, df;  ///< of a method's own intervals; each may be empty
  std::string p;                 ///< of a test that is named as the parameter is; may be empty
  std::optional<double> level;
  std::string parameter;  ///< empty when the file has one parameter
  std::string truth;      ///< a number, or a column, which may vary by replication
  Names by;               ///< the columns that tell designs apart
  std::string reference;  ///< empty for the first method in sorted order
};

/// The order of the rows does not matter. A row without an estimate is a failed fit.
Results import_estimates(const Table& table, const ImportOptions& options);

}  // namespace covlab
