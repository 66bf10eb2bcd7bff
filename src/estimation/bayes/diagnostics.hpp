#pragma once

#include "base/matrix.hpp"

namespace covlab::bayes {

struct Mixed {
  double r_hat;
  double effective_size;
};

/// Split R-hat and the effective sample size (Gelman et al. 2013, section 11.5) of one parameter,
/// from a column of at least four draws for each chain. The autocorrelations are summed by Geyer's
/// initial monotone sequence.
Mixed diagnose(const Matrix& chains);

}  // namespace covlab::bayes
