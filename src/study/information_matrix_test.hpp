// Whether a likelihood is that of the data which a design draws. If so, then at the truth its
// scores s have mean 0, and so has ss' + H, with H a unit's second derivatives (White 1982). A few
// huge scores would hide in their own standard errors. But no other point then fits much better
// either: a ratio of likelihoods has mean 1, so it passes k once in k times at most.
#pragma once

#include "study/study.hpp"

namespace covlab {

struct InformationMatrixTest {
  std::size_t rows =
      0;                ///< that were drawn; 0 where the truth lacks one of the method's parameters
  std::string fault{};  ///< names the parameters; empty when both tests pass
};

/// The method maximises a full likelihood.
InformationMatrixTest information_matrix_test(const Method& method, const DataSource& source);

}  // namespace covlab
