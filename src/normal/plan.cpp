#include "normal/plan.hpp"

#include <algorithm>
#include <cmath>

#include "normal/scalar.hpp"

namespace covlab::normal {
namespace {

/// lowerₖ < zₖ + Σⱼ slopeₖⱼ zⱼ < upperₖ over j < k, for independent standard normal z.
struct Steps {
  Matrix slope;
  Vector lower, upper;
  Vector expected;  ///< each z's truncated mean, given the earlier ones at theirs
};

/// Sorts `order` while it builds the Cholesky factor.
Steps sort_variables(const Rectangles& rectangles, Index row, std::vector<int>& order) {
  const Index size = std::ssize(order);
  Matrix factor = Matrix::Zero(size, size);
  Steps steps{Matrix::Zero(size, size), Vector(size), Vector(size), Vector(size)};
  for (Index k = 0; k < size; ++k) {
    Index best = k;
    double best_sd = 1;
    Truncated least{};
    for (Index i = k; i < size; ++i) {
      const double centre = factor.row(i).head(k).dot(steps.expected.head(k));
      const double sd = std::sqrt(std::max(1 - factor.row(i).head(k).squaredNorm(), 1e-16));
      const Truncated step = truncated((rectangles.lower(row, order[i]) - centre) / sd,
                                       (rectangles.upper(row, order[i]) - centre) / sd);
      if (i > k && !(step.log_probability < least.log_probability)) continue;
      best = i;
      best_sd = sd;
      least = step;
    }
    std::swap(order[k], order[best]);
    factor.row(k).swap(factor.row(best));
    for (Index i = k + 1; i < size; ++i) {
      const double explained = factor.row(i).head(k).dot(factor.row(k).head(k));
      factor(i, k) = (rectangles.correlation_in(row, order[i], order[k]) - explained) / best_sd;
    }
    steps.slope.row(k).head(k) = factor.row(k).head(k) / best_sd;
    steps.lower[k] = rectangles.lower(row, order[k]) / best_sd;
    steps.upper[k] = rectangles.upper(row, order[k]) / best_sd;
    steps.expected[k] = least.mean;
  }
  return steps;
}

/// The saddle point of ψ(z, μ) = Σ μₖ²/2 - zₖμₖ + log P(step k | z, μ). With mₖ the mean of step
/// k's truncated normal, it solves z = μ + m and μ = slope' m. Here m is the unknown, and the
/// residual is its difference from the truncated means that it implies.
Vector minimax_tilt(const Steps& steps) {
  const Index size = steps.lower.size();
  const Matrix whole = steps.slope + Matrix::Identity(size, size);
  const Matrix pull = product(whole, whole.transpose()) - Matrix::Identity(size, size);
  Vector variance(size);
  const auto residual_at = [&](const Vector& means) {
    Vector residual(size);
    for (Index k = 0; k < size; ++k) {
      const double centre = pull.col(k).dot(means);
      const Truncated step = truncated(steps.lower[k] - centre, steps.upper[k] - centre);
      residual[k] = step.mean - means[k];
      variance[k] = step.variance;
    }
    return residual;
  };
  // The start that puts z at `expected`.
  Vector means = solve(whole.transpose(), steps.expected);
  Vector residual = residual_at(means);
  for (int iteration = 0; iteration < 60 && residual.norm() > 1e-7; ++iteration) {
    const Matrix jacobian =
        Matrix::Identity(size, size) + (1 - variance.array()).matrix().asDiagonal() * pull;
    Vector move = solve(jacobian, residual);
    Vector next = residual_at(means + move);
    for (int halving = 0; halving < 30 && !(next.norm() < residual.norm()); ++halving) {
      move /= 2;
      next = residual_at(means + move);
    }
    if (!(next.norm() < residual.norm())) break;
    means += move;
    residual = next;
  }
  if (!(residual.norm() < 1e-2 * (1 + means.norm()))) return Vector::Zero(size);
  return product(steps.slope.transpose(), means);
}

}  // namespace

Plan make_plan(const Rectangles& rectangles, Index row) {
  Plan plan;
  for (int i = 0; i < rectangles.dimensions(); ++i) {
    if (rectangles.lower(row, i) > -infinity || rectangles.upper(row, i) < infinity) {
      plan.order.push_back(i);
    }
  }
  if (plan.order.empty()) return plan;
  const Vector tilt = minimax_tilt(sort_variables(rectangles, row, plan.order));
  plan.tilt.assign(tilt.begin(), tilt.end());
  return plan;
}

}  // namespace covlab::normal
