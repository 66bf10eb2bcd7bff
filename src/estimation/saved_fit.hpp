// A fit in a folder, with what predictions and tests need besides the estimates.
#pragma once

#include "covlab/fit.hpp"
#include "os/files.hpp"

namespace covlab {

inline constexpr int fit_format = 1;

struct SavedFit {
  Fit fit;
  std::string method;
  std::string model;  ///< as JSON; empty for an estimator from outside
  /// A fit that was saved without this goes on predicting on the same 1,024 points.
  bool refines_predictions = true;
  std::string data_file{};     ///< as it is found from the fit's folder; may be empty
  std::string read_options{};  ///< of that file, as the JSON of a covariate's `read`
};

/// The object that `fit --json` prints and fit.json holds.
std::string to_json_text(const SavedFit& saved);
/// Reads FOLDER/fit.json. Throws InputError.
SavedFit read_saved_fit(const Path& folder);

}  // namespace covlab
