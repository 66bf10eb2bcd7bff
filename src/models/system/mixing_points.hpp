// The points over which a unit's likelihood is mixed; see models/mixture.hpp.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

class MixingPoints {
 public:
  virtual ~MixingPoints() = default;

  [[nodiscard]] virtual Index count() const = 0;
  [[nodiscard]] virtual Index parameters() const = 0;
  [[nodiscard]] virtual double log_weight(Index r) const = 0;
  /// The parameters of a unit that is at this point.
  [[nodiscard]] virtual Vector natural(Index r) const = 0;
  /// From derivatives by those, a row for each unit, to derivatives of log wᵣ + log P by the
  /// population's parameters.
  [[nodiscard]] virtual Matrix chain_rule(Index r, Matrix scores) const = 0;
};

/// βᵣ = μ + Lzᵣ for the random coefficients, with z on Sobol points. Null where their covariance is
/// not positive definite. chain_rule() needs `with_slopes`.
std::unique_ptr<MixingPoints> normal_draws(const Layout& layout, const Vector& natural, int count,
                                           bool with_slopes);

}  // namespace covlab::systems
