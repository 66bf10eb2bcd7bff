// The columns that the coefficients multiply, where those are the same at every parameter value:
// which are collinear, and which so nearly that they are better recentred.
#pragma once

#include <map>
#include <vector>

#include "models/system/observed.hpp"

namespace covlab::systems {

/// Coefficients whose columns add up to nothing that matters.
struct Collinear {
  std::vector<int> coefficients{};  ///< in order; empty when there are none
  bool first_is_zero = false;       ///< the first one's column is 0 throughout
  bool first_is_shift = false;      ///< it is the same in every alternative, or the cuts absorb it
  int shifted = -1;  ///< an outcome of the first one's in which a common shift has no effect
};

struct DesignCheck {
  Collinear collinear{};
  Centring centring{};
};

/// `natural` gives the loadings, which only scale the columns of a latent variable's mean.
DesignCheck check_design(const Layout& layout, const Table& table,
                         const std::vector<Observed>& observed, const Vector& natural);

/// Gives `visit` some rows at a time of the slopes of differences in utility, at the parameters
/// `natural`, with each column's sum of squares before it was differenced.
using VisitDifferences = std::function<void(const Jacobian& slopes, const Vector& squares)>;
using Differences = std::function<void(const Vector& natural, const VisitDifferences& visit)>;

/// The same for one choice whose rows are not those of a table.
DesignCheck check_design(const Layout& layout, const Differences& differences,
                         const Vector& natural);

}  // namespace covlab::systems
