#pragma once

#include "models/system/observed.hpp"

namespace covlab::systems {

struct StartingValues {
  Vector values;
  Vector typical;  ///< what the data suggest, whatever the user gave
};

/// Starting values from the data alone: a least-squares fit of each equation by itself, the cuts of
/// the marginal shares, and independent errors. `start` and `fixed` override them.
StartingValues starting_values(const Layout& layout, const Sample& sample,
                               const std::vector<Observed>& observed);

/// The same without data: zeros, unit scales and evenly spaced cuts.
StartingValues starting_values(const Layout& layout);

/// Throws InputError, with `place`, when the error model cannot have those of `values` that are
/// given.
void require_valid_errors(const Layout& layout, const std::vector<Fixed>& values,
                          const std::string& place, bool to_simulate);

/// Throws InputError, with `place` and `what`, unless the cuts increase and every correlation
/// matrix is positive definite.
void require_valid(const Layout& layout, const Vector& natural, const std::string& place,
                   std::string_view what);

}  // namespace covlab::systems
