// The files of a study, written to a folder.
#pragma once

#include "study/store/results.hpp"

namespace covlab {

struct Published {
  std::string table;  ///< for the terminal
  Names warnings;
};

/// Writes every table and the report.
Published publish(const Path& folder, const Results& results);

/// Throws InputError when publish() would overwrite a run folder's tables, the file `input`, or
/// files that no summary wrote.
void require_nothing_lost(const Path& folder, const Path& input);

}  // namespace covlab
