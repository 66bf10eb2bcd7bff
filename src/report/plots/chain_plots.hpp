// Pictures of how a posterior's chains have mixed, for the quantities that did so worst.
#pragma once

#include "covlab/fit.hpp"

namespace covlab {

/// Whether the fit has draws by chain, and their diagnostics.
bool has_chains(const Fit& fit);

std::string traces_as_svg(const Fit& fit);

/// Each chain's histogram of its draws' ranks among all the draws (Vehtari et al. 2021).
std::string ranks_as_svg(const Fit& fit);

}  // namespace covlab
