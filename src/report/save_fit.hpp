// The files of one fit, written to a folder.
#pragma once

#include "estimation/method.hpp"
#include "estimation/saved_fit.hpp"
#include "os/files.hpp"

namespace covlab {

/// Writes fit.json, and the tables and plots beside it. Throws InputError, having written nothing,
/// when one of them would replace one of the `inputs`.
void save_fit(const Path& folder, const SavedFit& saved, const Method& method,
              const std::vector<Path>& inputs);

}  // namespace covlab
