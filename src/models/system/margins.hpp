// A row's margins are how far its latent values lie inside their limits: a limit less the mean, the
// mean less a limit, or the chosen utility less another. Its probability rises with each of them.
// An exact value has a residual in their place.
#pragma once

#include <vector>

#include "models/likelihood.hpp"
#include "models/system/equations.hpp"

namespace covlab::systems {

/// One kind of margin, with its derivatives by the free coefficients, cuts and shifts.
struct Margin {
  int equation;
  bool is_exact;
  Jacobian slopes;  ///< a row for each row that has this margin
};

std::vector<Margin> margins_of(const Layout& layout, const std::vector<Observed>& observed,
                               const Linearisation& equations);

/// As Likelihood::separation(), from the margins of all rows.
std::optional<Limit> find_separation(const Layout& layout, const std::vector<Margin>& margins);

}  // namespace covlab::systems
