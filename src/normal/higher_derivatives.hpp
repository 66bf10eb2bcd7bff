// Derivatives of rectangle probabilities by their limits, up to the fourth order. A derivative by a
// correlation is a second one by the limits, so these give a likelihood's whole Hessian.
#pragma once

#include <cstdint>
#include <map>

#include "normal/corners.hpp"

namespace covlab::normal {

enum class Side { both, lower, upper };

/// How often a derivative is taken in each of up to 21 directions: at most 7 times.
class Orders {
 public:
  static Orders once(int direction) { return Orders(std::uint64_t{1} << (width * direction)); }
  /// Along a move of one variable's limits.
  static Orders once(int variable, Side side) { return once(direction(variable, side)); }
  static int direction(int variable, Side side) {
    return static_cast<int>(side) * most_quadrature_dimensions + variable;
  }

  Orders() = default;
  [[nodiscard]] bool empty() const { return bits_ == 0; }
  int operator[](int direction) const {
    return static_cast<int>(bits_ >> (width * direction)) & ((1 << width) - 1);
  }
  Orders operator+(Orders other) const { return Orders(bits_ + other.bits_); }
  Orders operator-(Orders other) const { return Orders(bits_ - other.bits_); }
  bool operator<(Orders other) const { return bits_ < other.bits_; }

 private:
  static constexpr int width = 3;
  explicit Orders(std::uint64_t bits) : bits_(bits) {}

  std::uint64_t bits_ = 0;
};

class HigherDerivatives {
 public:
  /// `rectangles` must outlive this, and have few enough dimensions for quadrature.
  HigherDerivatives(const Rectangles& rectangles, Precision first);

  /// False when some probability is too small for the ratios to be accurate.
  [[nodiscard]] bool are_accurate() const { return accurate_; }
  /// For each row, that derivative of its probability, over the probability.
  const Vector& ratio(Orders shifts);

 private:
  void add_batch(Precision precision, std::span<const Corner> corners, const Orthants& points);
  void add_deeper_faces(const Orthants& points, Precision precision, int i, int j, Index first);
  Eigen::VectorBlock<Vector> part_of(std::initializer_list<int> face, Index first,
                                     std::size_t count);
  /// Each corner's term of a ratio. The directions are the variables.
  const Vector& at_corners(Orders variables);

  const Rectangles& rectangles_;
  std::vector<Corner> corners_;
  Matrix limits_;                      // a row for each corner
  std::vector<unsigned> upper_sides_;  // for each corner, a bit for each variable
  std::map<Orders, Vector> by_corner_;
  std::map<Orders, Vector> by_row_;
  bool accurate_ = true;
};

}  // namespace covlab::normal
