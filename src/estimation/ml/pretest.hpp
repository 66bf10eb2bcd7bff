// The search for zeros of Saxena, Bhat and Pinjari's section 4: fit the pairs of outcomes, hold at
// 0 each correlation that they leave in doubt, and fit the whole. The errors of that last fit do
// not allow for the choice.
#pragma once

#include "estimation/ml/options.hpp"

namespace covlab {

struct Pretest {
  std::shared_ptr<const Model> model;
  std::string model_text;     ///< the same, as JSON
  MaximumLikelihood options;  ///< of the last fit
  double limit;               ///< for |t|
};

/// Those of the pairs' fit, whose errors are Godambe's.
MaximumLikelihood pairs_options(MaximumLikelihood whole);

Fit fit_after_pretest(const Pretest& pretest, const Table& data, Random& random, bool detailed);

}  // namespace covlab
