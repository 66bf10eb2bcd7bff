#include "normal/sequential.hpp"

#include <cmath>

#include "normal/sequential_kernel.hpp"

namespace covlab::normal {
namespace {

/// Replaces the lower triangle by its Cholesky factor; false unless it is positive definite. For
/// these small matrices plain loops are several times quicker than Eigen's blocked routine.
bool factorise(Matrix& a) {
  for (Index j = 0; j < a.rows(); ++j) {
    for (Index i = j; i < a.rows(); ++i) {
      double entry = a(i, j);
      for (Index k = 0; k < j; ++k) entry -= a(i, k) * a(j, k);
      if (i == j && !(entry > 0)) return false;
      a(i, j) = i == j ? std::sqrt(entry) : entry / a(j, j);
    }
  }
  return true;
}

/// factorise() in reverse: from derivatives by the factor to derivatives by the lower triangle.
void unfactorise(const Matrix& factor, Matrix& d) {
  for (Index j = factor.rows() - 1; j >= 0; --j) {
    for (Index i = factor.rows() - 1; i >= j; --i) {
      d(i, j) /= i == j ? 2 * factor(j, j) : factor(j, j);
      if (i != j) d(j, j) -= d(i, j) * factor(i, j);
      for (Index k = 0; k < j; ++k) {
        d(i, k) -= d(i, j) * factor(j, k);
        d(j, k) -= d(i, j) * factor(i, k);
      }
    }
  }
}

struct Workspace {
  Matrix factor, d_factor;
  Vector sign, lower, upper, tilt, d_lower, d_upper;
  std::vector<std::uint64_t> shifts;
};

}  // namespace

void integrate_sequentially(const Rectangles& rectangles, Index row, const Plan& plan,
                            const PointSet& points, std::uint64_t shift, LogProbabilities& out) {
  const int size = static_cast<int>(plan.order.size());
  if (size == 0) return;
  static thread_local Workspace storage;
  Workspace& w = storage;
  for (Vector* v : {&w.sign, &w.lower, &w.upper, &w.tilt, &w.d_lower, &w.d_upper}) v->setZero(size);
  w.factor.resize(size, size);
  w.d_factor.setZero(size, size);
  w.shifts.resize(size);
  // A variable that is open above is negated, so that every upper limit is finite.
  for (int k = 0; k < size; ++k) {
    const int variable = plan.order[k];
    const double lower = rectangles.lower(row, variable);
    const double upper = rectangles.upper(row, variable);
    w.sign[k] = upper < infinity ? 1 : -1;
    w.lower[k] = w.sign[k] > 0 ? lower : -upper;
    w.upper[k] = w.sign[k] > 0 ? upper : -lower;
    w.tilt[k] = w.sign[k] * plan.tilt[k];
    w.shifts[k] = shift == 0 ? 0 : digital_shift(shift, k);
    for (int j = 0; j <= k; ++j) {
      w.factor(k, j) =
          w.sign[k] * w.sign[j] * rectangles.correlation_in(row, variable, plan.order[j]);
    }
  }
  if (!(w.lower.array() < w.upper.array()).all() || !factorise(w.factor)) {
    out.value[row] = -infinity;
    return;
  }
  out.value[row] = sum_over_points({.size = size,
                                    .factor = w.factor.data(),
                                    .lower = w.lower.data(),
                                    .upper = w.upper.data(),
                                    .tilt = w.tilt.data(),
                                    .shifts = w.shifts.data(),
                                    .d_factor = w.d_factor.data(),
                                    .d_lower = w.d_lower.data(),
                                    .d_upper = w.d_upper.data()},
                                   points);
  for (int k = 0; k < size; ++k) {
    // Scaling a row of the factor together with its limits changes nothing.
    double scaling =
        w.d_upper[k] * w.upper[k] + w.d_factor.row(k).head(k).dot(w.factor.row(k).head(k));
    if (w.lower[k] > -infinity) scaling += w.d_lower[k] * w.lower[k];
    w.d_factor(k, k) = -scaling / w.factor(k, k);
    out.d_lower(row, plan.order[k]) = w.sign[k] > 0 ? w.d_lower[k] : -w.d_upper[k];
    out.d_upper(row, plan.order[k]) = w.sign[k] > 0 ? w.d_upper[k] : 0;
  }
  unfactorise(w.factor, w.d_factor);
  for (int k = 0; k < size; ++k) {
    for (int j = 0; j < k; ++j) {
      out.d_correlation(row, pair_index(plan.order[k], plan.order[j])) =
          w.sign[k] * w.sign[j] * w.d_factor(k, j);
    }
  }
}

void integrate_in_logs(const Rectangles& rectangles, Index row, LogProbabilities& out) {
  const Plan plan = make_plan(rectangles, row);
  const int drawn = static_cast<int>(plan.order.size()) - 1;
  if (drawn < 0) return;
  if (drawn <= 3) {
    integrate_sequentially(rectangles, row, plan, trapezoid_points(drawn), 0, out);
  } else {
    integrate_sequentially(rectangles, row, plan, sobol_points(drawn, 16384), 1, out);
  }
}

}  // namespace covlab::normal
