// Points u and weights w such that Σ w f(u) is near the mean of f over standard normal variables.
#pragma once

#include <cstdint>

#include "linalg/matrix.hpp"

namespace covlab::mixing {

struct PointRule {
  enum class Kind {
    // Grids, which are the same for everyone.
    hermite,  ///< a product of Gauss-Hermite rules
    even,     ///< a product of trapezoid rules, which resolves a peak wherever it lies
    axes,     ///< two points on each axis, exact for polynomials up to the third degree
    common,   ///< Sobol points

    logistic,  ///< Sobol points with logistic tails, which keep importance weights bounded
    // Plain draws.
    halton,  ///< each person takes the next stretch of the sequences
    sobol,   ///< each person has a digital shift
    pseudo_random,
    latin_hypercube,
    scrambled_halton,
    scrambled_sobol
  };
  Kind kind;
  int count;                 ///< of the points; for a product, of the nodes in each dimension
  std::uint64_t stream = 0;  ///< another gives independent errors
  bool antithetic = false;   ///< every second draw is minus the one before

  [[nodiscard]] bool is_product() const { return kind == Kind::hermite || kind == Kind::even; }
  [[nodiscard]] bool is_random() const { return kind >= Kind::logistic; }
  /// Whether its points are taken as they are, and not placed for each person.
  [[nodiscard]] bool is_plain() const { return kind == Kind::common || kind >= Kind::halton; }

  /// The next that is worth its cost.
  [[nodiscard]] PointRule finer() const;
  /// Whether that one has at most about so many points.
  [[nodiscard]] bool can_refine(int dimensions, Index most) const;
  /// One whose difference from this estimates its error: a much finer grid, or other random points.
  [[nodiscard]] PointRule second(int dimensions) const;
  [[nodiscard]] Index points(int dimensions) const;
};

/// No rule may have more points, nor more nodes in one dimension.
inline constexpr int most_points = 1 << 20;
inline constexpr int most_hermite_nodes = 300;
/// An even grid goes this far from 0.
inline constexpr double even_reach = 7;

struct Grid {
  Matrix points;  ///< a row for each; the heaviest come first
  Vector log_weights;
};

/// For a rule that is not random. A product lacks the corners that have no weight to speak of.
const Grid& grid_of(const PointRule& rule, int dimensions);

}  // namespace covlab::mixing
