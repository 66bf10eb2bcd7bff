// Starts for spreads and classes. Equal classes, or a variance of 0, are a stationary point, so
// both start apart by a share of each coefficient's unit.
#pragma once

#include "models/problem.hpp"
#include "models/system/start.hpp"

namespace covlab::systems {

/// For each coefficient, the change that moves the latent values by about the standard deviation of
/// their errors; 1 where that says nothing.
Vector coefficient_units(const Layout& layout, const Table& table,
                         const std::vector<Observed>& observed, const Vector& natural);
using UnitsOf = std::function<Vector(const Vector& natural)>;

/// Completes a start that has the values of a model with everyone alike.
void start_heterogeneity(const Layout& layout, const UnitsOf& units_of, Start& start);

/// As Problem::pooled.
Pooled pooled_problem(const std::shared_ptr<const Layout>& layout, const Problem& whole,
                      const std::shared_ptr<const std::vector<Observed>>& observed,
                      const LikelihoodOptions& options);

}  // namespace covlab::systems
