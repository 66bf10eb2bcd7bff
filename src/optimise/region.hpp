// The domain's geometry among the natural parameters: how far its edges are, and how long a step
// is. Neither depends on a parameterization or on the order of the variables.
#pragma once

#include "optimise/domain.hpp"
#include "optimise/result.hpp"

namespace covlab::optimise {

/// A symmetric matrix that is linear in some parameters and must stay positive definite: their
/// correlations, or their shares on a diagonal. Matrices that share a parameter are blocks of one.
struct Cone {
  struct Entry {
    int position;  ///< in `parameters`
    Index row, column;
    double sign = 1;
  };
  Matrix constant{};  ///< the matrix with the parameters at 0
  std::vector<int> parameters{};
  std::vector<Entry> entries{};
  Edge edge{};  ///< where an eigenvalue is 0
  bool is_density = false;

  double floor = 0;      ///< the eigenvalues stay above this
  bool guarded = false;  ///< by the barrier, since the search has come near
  double pull = 0;       ///< a reward for each e-fold by which the determinant falls

  [[nodiscard]] Matrix change(const Vector& step) const;
  [[nodiscard]] Matrix at(const Vector& natural) const { return constant + change(natural); }
  [[nodiscard]] double least(const Vector& natural) const {
    return smallest_eigenvalue(at(natural));
  }
  /// F'·change·F for a unit change of each parameter: a column for each, with the lower triangle as
  /// its rows. They are scaled so that inner products of columns are traces of matrix products.
  [[nodiscard]] Matrix slopes(const Matrix& factor) const;
};

struct Range : Interval {
  double pull = 0;  ///< a reward for each e-fold by which its size grows

  [[nodiscard]] bool is_half_open() const { return kind == Kind::half_open; }
  [[nodiscard]] double size(const Vector& natural) const { return bounds.size(natural[parameter]); }
};

/// Coordinates z for the steps from one point. One unit of z is a large step in any direction: one
/// by the criterion's metric, or one that changes a scale or an eigenvalue by its own size.
struct Frame {
  Matrix basis;  ///< a step is basis·z; its last columns are one for each Range
  /// The first column of each Cone, and then that of the first Range.
  std::vector<Index> firsts;

  [[nodiscard]] int column_of_range(std::size_t range) const {
    return static_cast<int>(firsts.back()) + static_cast<int>(range);
  }
};

struct Region {
  /// `held`, if that is a parameter, stays at its value in `natural`.
  Region(const Domain& whole, const Vector& natural, int held = -1);

  [[nodiscard]] Frame frame_at(const Criterion& criterion, const Vector& natural) const;

  /// The multiple of `step` that goes `fraction` of the way to the nearest edge, or the whole way
  /// to a limit that may be reached. It is infinite when there is none.
  [[nodiscard]] double room(const Vector& natural, const Vector& step, double fraction) const;

  /// natural + step, but for a parameter ρ in [0, 1). That stops at its limits, and moves evenly in
  /// √(1 - ρ): coefficients that shrink in step with that then have a straight ridge.
  [[nodiscard]] Vector moved(const Vector& natural, const Vector& step) const;

  const Domain& domain;
  std::vector<int> unbounded;
  std::vector<Cone> cones;
  std::vector<Range> ranges;
};

/// `natural` with any matrix that is all but singular drawn a little way toward `centre`.
Vector clear_of_edges(const Domain& domain, Vector natural, Vector centre);

}  // namespace covlab::optimise
