// A small matrix for each of many people, with the algebra of one. Each entry is a column over the
// people, so every step runs down whole columns.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab {

class Matrices {
 public:
  Matrices() = default;
  /// Each row of `entries` holds a matrix with so many `rows`, column after column. By default it
  /// holds a vector.
  explicit Matrices(Matrix entries, Index rows = -1);

  static Matrices repeated(const Matrix& one, Index count);
  /// From lower triangles, as linalg/triangles.hpp has them.
  static Matrices lower(const Matrix& triangles, Index size);
  static Matrices symmetric(const Matrix& triangles, Index size);

  [[nodiscard]] Index count() const { return entries_.rows(); }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return entries_.cols() / rows_; }
  [[nodiscard]] const Matrix& entries() const { return entries_; }
  [[nodiscard]] Matrix::ColXpr at(Index i, Index j) { return entries_.col(j * rows_ + i); }
  [[nodiscard]] Matrix::ConstColXpr at(Index i, Index j) const {
    return entries_.col(j * rows_ + i);
  }

  [[nodiscard]] Matrix triangles() const;
  [[nodiscard]] Matrices transposed() const;
  /// The lower triangles, with the diagonals multiplied by that.
  [[nodiscard]] Matrices lower_part(double of_diagonal = 1) const;
  [[nodiscard]] Matrices plus_identity() const;
  /// Of lower triangular matrices.
  [[nodiscard]] Matrices inverse() const;
  /// Of symmetric matrices A: the lower triangular F with F'F = A. The inverse of F is then the
  /// Cholesky factor of the inverse of A. A pivot below `least` counts as that.
  [[nodiscard]] Matrices reverse_factor(double least) const;

  friend Matrices operator*(const Matrices& a, const Matrices& b);
  friend Matrices operator+(const Matrices& a, const Matrices& b);
  friend Matrices operator-(const Matrices& a, const Matrices& b);

 private:
  Matrix entries_;
  Index rows_ = 1;
};

}  // namespace covlab
