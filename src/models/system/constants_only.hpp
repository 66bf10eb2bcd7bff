#pragma once
// The model of the same outcomes with constants alone, which a fit is compared with.

#include "models/system/layout.hpp"

namespace covlab::systems {

Spec with_constants_only(const Layout& layout, const Table& table);

/// Whether each outcome has free constants, and nothing is held away from that model. The
/// parameters of a choice's errors, and latent variables, are not identified there.
bool nests_constants_only(const Layout& layout);

}  // namespace covlab::systems
