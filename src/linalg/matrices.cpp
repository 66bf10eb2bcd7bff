#include "linalg/matrices.hpp"

#include <utility>

#include "linalg/columns.hpp"
#include "linalg/triangles.hpp"

namespace covlab {

Matrices::Matrices(Matrix entries, Index rows)
    : entries_(std::move(entries)), rows_(rows < 0 ? entries_.cols() : rows) {}

Matrices Matrices::repeated(const Matrix& one, Index count) {
  Matrix entries(count, one.size());
  for (Index k = 0; k < one.size(); ++k) entries.col(k).setConstant(one(k));
  return Matrices(std::move(entries), one.rows());
}

Matrices Matrices::symmetric(const Matrix& triangles, Index size) {
  Matrices result(Matrix(triangles.rows(), size * size), size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) result.at(i, j) = triangles.col(triangle_index(i, j));
  }
  return result;
}

Matrices Matrices::lower(const Matrix& triangles, Index size) {
  return symmetric(triangles, size).lower_part();
}

Matrix Matrices::triangles() const {
  Matrix result(count(), triangle_size(rows_));
  for (Index i = 0; i < rows_; ++i) {
    for (Index j = 0; j <= i; ++j) result.col(triangle_index(i, j)) = at(i, j);
  }
  return result;
}

Matrices Matrices::transposed() const {
  Matrices result(Matrix(count(), entries_.cols()), cols());
  for (Index j = 0; j < cols(); ++j) {
    for (Index i = 0; i < rows_; ++i) result.at(j, i) = at(i, j);
  }
  return result;
}

Matrices Matrices::lower_part(double of_diagonal) const {
  Matrices result = *this;
  for (Index j = 0; j < rows_; ++j) {
    result.entries_.middleCols(j * rows_, j).setZero();
    result.at(j, j) *= of_diagonal;
  }
  return result;
}

Matrices Matrices::plus_identity() const {
  Matrices result = *this;
  for (Index j = 0; j < rows_; ++j) result.at(j, j).array() += 1;
  return result;
}

Matrices Matrices::inverse() const { return lower(invert_triangles(triangles(), rows_), rows_); }

Matrices Matrices::reverse_factor(double least) const {
  // Reversing all the entries reverses both the rows and the columns.
  const Matrices reversed(entries_.rowwise().reverse(), rows_);
  const Matrices factor = lower(factor_triangles(reversed.triangles(), rows_, least), rows_);
  return Matrices(factor.entries_.rowwise().reverse(), rows_).transposed();
}

Matrices operator*(const Matrices& a, const Matrices& b) {
  const Index count = a.count();
  Matrices result(Matrix(count, a.rows() * b.cols()), a.rows());
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) {
      sum_of_products({a.at(i, 0).data(), count * a.rows()}, {b.at(0, j).data(), count}, a.cols(),
                      count, result.at(i, j).data());
    }
  }
  return result;
}

Matrices operator+(const Matrices& a, const Matrices& b) {
  return Matrices(a.entries_ + b.entries_, a.rows_);
}

Matrices operator-(const Matrices& a, const Matrices& b) {
  return Matrices(a.entries_ - b.entries_, a.rows_);
}

}  // namespace covlab
