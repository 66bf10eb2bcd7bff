// A fit in a folder, with what predictions and tests need besides the estimates.
#pragma once

#include "base/files.hpp"
#include "covlab/fit.hpp"

namespace covlab {

inline constexpr int fit_format = 1;

struct SavedFit {
  Fit fit;
  std::string method;
  std::string model;  ///< as JSON; empty for an estimator from outside
};

/// The object that `fit --json` prints and fit.json holds.
std::string to_json_text(const SavedFit& saved);
/// Reads FOLDER/fit.json. Throws InputError.
SavedFit read_saved_fit(const Path& folder);

struct RatioTest {
  double statistic;
  int degrees_of_freedom;
  double p;
  std::string caution;  ///< why the χ² distribution may not apply; may be empty
};

/// The likelihood-ratio test of the fit with fewer free parameters against the other. Throws
/// InputError when the two log-likelihoods cannot be compared; the names are for its message.
RatioTest likelihood_ratio_test(const SavedFit& first, const std::string& first_name,
                                const SavedFit& second, const std::string& second_name);

}  // namespace covlab
