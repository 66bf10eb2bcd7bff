// The files of a study and of a fit, written to a folder.
#pragma once

#include "estimation/saved_fit.hpp"
#include "study/results.hpp"

namespace covlab {

struct Published {
  std::string table;  ///< for the terminal
  Names warnings;
};

/// Writes every table and the report.
Published publish(const Path& folder, const Results& results);

/// Throws InputError when publish() would overwrite a run folder's tables, or the file `input`.
void require_nothing_lost(const Path& folder, const Path& input);

/// Writes fit.json, and the tables and plots beside it.
void save_fit(const Path& folder, const SavedFit& saved, const Method& method);

}  // namespace covlab
