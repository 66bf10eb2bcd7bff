// Where the natural parameters may go, and how long a step among them is. Neither depends on a
// parameterization or on the order of the outcomes.
#pragma once

#include <vector>

#include "models/problem.hpp"

namespace covlab {

/// A symmetric matrix of parameters that must stay positive definite: a group's correlations, or a
/// set of shares on a diagonal.
struct Cone {
  struct Entry {
    int parameter, row, column;
  };
  Matrix constant{};             ///< the matrix with its entries at 0
  std::vector<Entry> entries{};  ///< the parameters that move
  std::vector<Entry> copies{};   ///< further places of those, under equality constraints
  bool adds_up = false;          ///< their sum is held
  Limit limit{};                 ///< what an eigenvalue of 0 means

  bool is_density = false;  ///< of exact values alone, so no maximum can be at its edge

  double floor = 5e-7;   ///< the eigenvalues stay above this
  bool guarded = false;  ///< by a barrier, since the search has come near
  double pull = 0;       ///< a reward for each e-fold by which the determinant falls

  [[nodiscard]] Matrix change(const Vector& step) const;
  [[nodiscard]] Matrix at(const Vector& natural) const { return constant + change(natural); }
  /// F'·change·F for a unit change of each entry: a column for each, with the lower triangle as its
  /// rows. They are scaled so that inner products of columns are traces of products of matrices.
  [[nodiscard]] Matrix slopes(const Matrix& factor) const;
  [[nodiscard]] std::vector<int> parameters() const;
};

/// One parameter between two limits.
struct Range {
  int parameter;
  double low, high;
  /// Those are then of its size within `bounds`, and it may pass them: they only mark where that
  /// begins to look like 0 or infinity.
  bool is_positive;
  Bounds bounds{.low = 0};
  double pull = 0;  ///< a reward for each e-fold by which its size grows

  /// What `low` and `high` are compared with.
  [[nodiscard]] double size(const Vector& natural) const { return bounds.size(natural[parameter]); }
};

/// Coordinates z for the steps from one point. One unit of z is a large step in any direction: it
/// moves the latent values by a standard deviation, or a variance or an eigenvalue by its own size.
struct Frame {
  Matrix basis;  ///< a step is basis·z; its last columns are one for each Range
  /// The first column of each Cone, and then that of the first Range.
  std::vector<Index> firsts;

  [[nodiscard]] int column_of_range(std::size_t range) const {
    return static_cast<int>(firsts.back()) + static_cast<int>(range);
  }
};

struct Region {
  /// Without the fixed parameters, and with `held`, if that is one, at its value in `natural`.
  Region(const Problem& bound, const Vector& natural, int held = -1);

  [[nodiscard]] Frame frame_at(const Vector& natural) const;

  /// The multiple of `step` that goes `fraction` of the way to the nearest edge, or the whole way
  /// to a limit that may be reached. It is infinite when there is none.
  [[nodiscard]] double room(const Vector& natural, const Vector& step, double fraction) const;

  /// natural + step, but for a dependence ρ. That stops at its limits, and moves evenly in √(1 -
  /// ρ), since the coefficients shrink in step with that and their ridge is then straight.
  [[nodiscard]] Vector moved(const Vector& natural, const Vector& step) const;

  /// Whether each dependence is within its limits.
  [[nodiscard]] bool allows(const Vector& natural) const;

  const Problem& problem;
  std::vector<int> unbounded;
  std::vector<Cone> cones;
  std::vector<Range> ranges;
};

/// What those edges mean.
Limit singularity(const CorrelatedGroup& group);
Limit vanishing(const ParameterSet& parameters, int p);

/// `natural` with any matrix that is all but singular drawn a little way toward the start.
Vector clear_of_edges(const Problem& problem, Vector natural);

}  // namespace covlab
