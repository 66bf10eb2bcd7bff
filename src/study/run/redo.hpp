// Making one method's fits again, in a run folder that keeps the others'.
#pragma once

#include "study/store/manifest.hpp"

namespace covlab {

/// The names of methods.
struct Redo {
  Names all{};
  Names failed{};  ///< only their failed fits
};

/// Gives `wanted` the editions that the folder has, and a new one for each method in `redo`, unless
/// that same redo is under way. It changes no file. Throws InputError.
void take_editions(const Path& folder, const Redo& redo, Manifest& wanted, int shards = 1);

}  // namespace covlab
