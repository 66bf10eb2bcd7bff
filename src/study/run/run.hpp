// A study's run from its folder to its folder: what is stored is kept, and the rest is done.
#pragma once

#include "study/run/redo.hpp"
#include "study/run/runner.hpp"

namespace covlab {

struct RunOptions {
  Path folder;
  Shard shard{};
  bool extend = false;  ///< the study may have more methods and designs than the folder
  Redo redo{};
};

/// Hears what a run has to say.
struct RunListener {
  std::function<void(const std::string&)> inform, warn;
  std::function<void(const Progress&)> progress;
};

/// Throws InputError, having changed nothing, when the folder cannot take this study.
Results run_in_folder(const Study& study, Manifest manifest, const RunOptions& options,
                      const RunListener& listener);

}  // namespace covlab
