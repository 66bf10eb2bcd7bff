#include "linalg/triangles.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/columns.hpp"

namespace covlab {
namespace {

const double* entry(const Matrix& triangles, Index i, Index j) {
  return triangles.col(triangle_index(i, j)).data();
}

double* entry(Matrix& triangles, Index i, Index j) {
  return triangles.col(triangle_index(i, j)).data();
}

}  // namespace

Matrix from_triangle(const Vector& triangle, Index size) {
  return Matrix::NullaryExpr(size, size,
                             [&](Index i, Index j) { return triangle[triangle_index(i, j)]; });
}

Matrix unit_triangles(Index rows, Index size) {
  Matrix unit = Matrix::Zero(rows, triangle_size(size));
  for (Index i = 0; i < size; ++i) std::fill_n(entry(unit, i, i), rows, 1.0);
  return unit;
}

Matrix factor_triangles(Matrix symmetric, Index size, double least) {
  Matrix& a = symmetric;
  for (Index j = 0; j < size; ++j) {
    double* pivots = entry(a, j, j);
    for (Index i = j; i < size; ++i) {
      double* own = entry(a, i, j);
      for (Index k = 0; k < j; ++k) add_products(-1, entry(a, i, k), entry(a, j, k), a.rows(), own);
      for (Index n = 0; n < a.rows(); ++n)
        own[n] = i == j ? std::sqrt(own[n] > least ? own[n] : least) : own[n] / pivots[n];
    }
  }
  return symmetric;
}

Matrix raise_eigenvalues(Matrix symmetric, Index size, double least) {
  const Matrix floors = least * unit_triangles(symmetric.rows(), size);
  const Matrix factors = factor_triangles(symmetric - floors, size, 0);
  for (Index n = 0; n < symmetric.rows(); ++n) {
    bool is_above = true;
    for (Index i = 0; i < size; ++i) is_above = is_above && entry(factors, i, i)[n] > 0;
    if (is_above) continue;
    if (!symmetric.row(n).allFinite()) symmetric.row(n) = floors.row(n);
    const auto [values, vectors] = eigensystem(from_triangle(symmetric.row(n), size));
    const Matrix raised = outer_product(vectors.transpose(), values.cwiseMax(least));
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j <= i; ++j) entry(symmetric, i, j)[n] = raised(i, j);
    }
  }
  return symmetric;
}

/// By a Cholesky factor in which no entry takes more than is left of its row's diagonal.
Matrix semidefinite_triangles(Matrix symmetric, Index size) {
  Matrix& a = symmetric;
  for (Index j = 0; j < size; ++j) {
    double* pivots = entry(a, j, j);
    for (Index n = 0; n < a.rows(); ++n)
      pivots[n] = pivots[n] > 0 && pivots[n] < infinity ? std::sqrt(pivots[n]) : 0;
    for (Index i = j + 1; i < size; ++i) {
      double* own = entry(a, i, j);
      double* left = entry(a, i, i);
      for (Index k = 0; k < j; ++k) add_products(-1, entry(a, i, k), entry(a, j, k), a.rows(), own);
      for (Index n = 0; n < a.rows(); ++n) {
        const double most = left[n] > 0 && left[n] < infinity ? std::sqrt(left[n]) : 0;
        const double exact = own[n] / pivots[n];
        own[n] = std::isfinite(exact) ? std::clamp(exact, -most, most) : 0;
        left[n] -= own[n] * own[n];
      }
    }
  }
  return square_triangles(a, size, false);
}

Matrix invert_triangles(const Matrix& lower, Index size) {
  Matrix inverse = unit_triangles(lower.rows(), size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      double* own = entry(inverse, i, j);
      for (Index k = j; k < i; ++k)
        add_products(-1, entry(lower, i, k), entry(inverse, k, j), lower.rows(), own);
      for (Index n = 0; n < lower.rows(); ++n) own[n] /= entry(lower, i, i)[n];
    }
  }
  return inverse;
}

Matrix square_triangles(const Matrix& lower, Index size, bool transposed) {
  Matrix square = Matrix::Zero(lower.rows(), lower.cols());
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      for (Index k = transposed ? i : 0; k < (transposed ? size : j + 1); ++k)
        add_products(1, entry(lower, i, k), entry(lower, j, k), lower.rows(), entry(square, i, j));
    }
  }
  return square;
}

void add_triangle_products(const Matrix& lower, const Matrix& x, bool transposed, Matrix& out) {
  for (Index i = 0; i < x.cols(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      add_products(1, entry(lower, i, j), x.col(transposed ? i : j).data(), x.rows(),
                   out.col(transposed ? j : i).data());
    }
  }
}

Vector log_determinants(const Matrix& lower, Index size) {
  Vector sums = Vector::Zero(lower.rows());
  for (Index i = 0; i < size; ++i) {
    Vector logs = lower.col(triangle_index(i, i));
    take_logs(logs.data(), logs.size());
    sums += logs;
  }
  return sums;
}

}  // namespace covlab
