// Derivatives of rectangle probabilities by their limits, up to the fourth order. A derivative by a
// correlation is a second one by the limits, so these give a likelihood's whole Hessian.
#pragma once

#include <map>

#include "normal/corners.hpp"

namespace covlab::normal {

enum class Side { both, lower, upper };

/// A move of one variable's limits.
struct Shift {
  int variable;
  Side side = Side::both;

  friend bool operator<(const Shift& a, const Shift& b) {
    return std::pair(a.variable, a.side) < std::pair(b.variable, b.side);
  }
};

class HigherDerivatives {
 public:
  /// `rectangles` must outlive this, and have few enough dimensions for quadrature.
  explicit HigherDerivatives(const Rectangles& rectangles);

  /// False when some probability is too small for the ratios to be accurate.
  [[nodiscard]] bool are_accurate() const { return accurate_; }
  /// For each row, the derivative of its probability along all these shifts, over the probability.
  const Vector& ratio(std::vector<Shift> shifts);

 private:
  using Variables = std::vector<int>;  // sorted, and repeated for a higher derivative

  void add_batch(Precision precision, std::span<const Corner> corners, const CornerBatch& batch);
  void add_deeper_faces(const Orthants& points, Precision precision, int i, int j, Index first);
  Eigen::VectorBlock<Vector> part_of(const Variables& face, Index first, std::size_t count);
  /// The derivative of each corner's orthant probability.
  const Vector& at_corners(const Variables& variables);

  const Rectangles& rectangles_;
  std::vector<Corner> corners_;
  Matrix limits_;  // a row for each corner
  Matrix at_upper_;
  Vector weights_;  // each corner's sign, over its row's probability
  std::map<Variables, Vector> by_corner_;
  std::map<std::vector<Shift>, Vector> by_row_;
  bool accurate_ = true;
};

}  // namespace covlab::normal
