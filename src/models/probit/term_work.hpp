// What the parts of a term's computation share. term.cpp has the notation.
#pragma once

#include "models/probit/term.hpp"

namespace covlab::probit {

struct Term::Work {
  Matrix regression;  // K
  Matrix basis;       // U
  Matrix precision;   // Ω_cc⁻¹
  double log_root_determinant = 0;
  Vector sd;         // of the variables, given the exact values
  Matrix residuals;  // e, a row for each row
  Matrix weighted;   // v
  normal::Rectangles rectangles;
  normal::LogProbabilities probabilities;
  Matrix by_mean;        // derivatives by the conditional means
  Matrix by_covariance;  // derivatives by the lower triangle of UΣU'
};

/// Adds `block` at those rows and columns, which may repeat.
void add_block(const std::vector<int>& rows, const std::vector<int>& columns, const Matrix& block,
               bool also_transposed, Matrix& hessian);

}  // namespace covlab::probit
