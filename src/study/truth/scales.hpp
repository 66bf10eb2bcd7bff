// A parameter has a true value by its name. Under another normalisation the same name measures
// something else.
#pragma once

#include "models/model.hpp"

namespace covlab {

struct OtherScales {
  Names doubts;         ///< each completes "METHOD: ..."
  Names without_truth;  ///< the keys of errors' parameters that the DGP has only in name
};

/// `truth` is the DGP's. What the study states for this method, in `stated`, raises no doubt.
OtherScales compare_scales(const Structure& method, const Structure& dgp, const Values& truth,
                           const Names& stated);

}  // namespace covlab
