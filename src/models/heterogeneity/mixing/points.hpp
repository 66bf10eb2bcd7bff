// Points u and weights w such that Σ w f(u) is near the mean of f over standard normal variables.
#pragma once

#include <cstdint>

#include "linalg/matrix.hpp"

namespace covlab::mixing {

struct PointRule {
  enum class Kind {
    hermite,   ///< a product of Gauss-Hermite rules
    logistic,  ///< Sobol points with logistic tails, which keep importance weights bounded
    halton,    ///< each person takes the next stretch of the sequences
    sobol,     ///< each person has a digital shift
    common     ///< the same Sobol points for all
  };
  Kind kind;
  int count;                 ///< of the points; for `hermite`, of the nodes in each dimension
  std::uint64_t stream = 0;  ///< another gives independent errors

  [[nodiscard]] bool is_random() const { return kind != Kind::hermite && kind != Kind::common; }
  /// The next that is worth its cost.
  [[nodiscard]] PointRule finer() const;
  /// One whose difference from this estimates its error.
  [[nodiscard]] PointRule second() const;
  [[nodiscard]] Index points(int dimensions) const;
};

/// No rule may have more points, nor more nodes in one dimension.
inline constexpr int most_points = 1 << 20;
inline constexpr int most_hermite_nodes = 300;

struct Grid {
  Matrix points;  ///< a row for each; the heaviest come first
  Vector log_weights;
};

/// Without the corners that have no weight to speak of.
const Grid& hermite_grid(int dimensions, int nodes);

/// The points of some people, dealt among `copies` consecutive slots for each. A pass gives every
/// slot one point.
class Points {
 public:
  /// `people` tell their random points apart.
  Points(const PointRule& rule, int dimensions, const std::vector<int>& people, Index copies);

  [[nodiscard]] Index passes() const { return (count_ + copies_ - 1) / copies_; }
  /// A row for each slot. The weights need not add up to 1.
  void fill(Index pass, Matrix& points, Vector& log_weights) const;
  /// Whether they do.
  [[nodiscard]] bool are_normalised() const { return rule_.kind != PointRule::Kind::logistic; }

 private:
  void fill_uniform(Index first, int dimension, double* out) const;

  PointRule rule_;
  int dimensions_;
  const std::vector<int>& people_;
  Index copies_;
  Index count_;
  const Grid* grid_ = nullptr;
  const double* sobol_ = nullptr;
  Index sobol_count_ = 0;
  std::vector<std::uint64_t> shifts_;  // by dimension, then by person
};

}  // namespace covlab::mixing
