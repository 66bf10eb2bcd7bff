#include "models/system/least_squares.hpp"

#include <cmath>

#include "covlab/covlab.hpp"

namespace covlab::systems {
namespace {

constexpr int most_trials = 600;
// The search ends when a step gains less than this share of the sum of squares.
constexpr double least_gain = 1e-13;
// Damping, as a share of each column's length: at first, and where the search gives up.
constexpr double first_damping = 0.03;
constexpr double largest_damping = 1e8;
// So little leaves a regression as it is, unless its columns are collinear.
constexpr double least_damping = 1e-10;

/// The d that minimises |slopes·d - residuals|² + |damping ∘ d|².
Vector damped_step(const Matrix& slopes, const Vector& residuals, const Vector& damping) {
  if (slopes.cols() == 0) return {};
  Matrix rows(slopes.rows() + slopes.cols(), slopes.cols());
  rows << slopes, Matrix((damping.array() > 0).select(damping, 1).matrix().asDiagonal());
  Vector target = Vector::Zero(rows.rows());
  target.head(residuals.size()) = residuals;
  return least_squares(rows, target);
}

}  // namespace

LeastSquares::LeastSquares(const Predictor& formula, Vector response, const Vector& weights,
                           std::vector<int> linear, const std::vector<int>& nonlinear)
    : formula_(formula),
      response_(std::move(response)),
      roots_(weights.cwiseSqrt()),
      linear_(std::move(linear)),
      all_(joined(linear_, nonlinear)) {
  response_ = (weights.array() > 0).select(response_, 0);
}

LeastSquares::Linearised LeastSquares::linearised(const Vector& natural,
                                                  const std::vector<int>& by) const {
  const auto [value, jacobian] = formula_.at(natural);
  Linearised result{roots_.cwiseProduct(response_ - value), Matrix(value.size(), by.size())};
  for (Index k = 0; k < result.slopes.cols(); ++k) {
    result.slopes.col(k) =
        roots_.cwiseProduct(jacobian->values.col(index_of(jacobian->parameters, by[k])));
  }
  return result;
}

LeastSquares::Solution LeastSquares::at(const Vector& natural) const {
  const auto [residuals, slopes] = linearised(natural, all_);
  if (!std::isfinite(residuals.squaredNorm() + slopes.squaredNorm())) return {natural};
  return {natural, residuals.squaredNorm()};
}

LeastSquares::Solution LeastSquares::projected(const Vector& natural) const {
  Vector best = natural;
  best(linear_).setZero();
  const auto [residuals, slopes] = linearised(best, linear_);
  best(linear_) = damped_step(slopes, residuals, least_damping * slopes.colwise().norm());
  return at(best);
}

LeastSquares::Solution LeastSquares::descend(const Vector& natural, bool projects) const {
  Solution best = projects ? projected(natural) : at(natural);
  // Moré (1978): a column counts as long as it ever was, so that no parameter runs off where the
  // formula has ceased to depend on it.
  Vector lengths = Vector::Zero(std::ssize(all_));
  double damping = first_damping;
  for (int trial = 0; trial < most_trials && best.squares < infinity; ++trial) {
    check_interrupt();
    const auto [residuals, slopes] = linearised(best.natural, all_);
    lengths = lengths.cwiseMax(slopes.colwise().norm().transpose());
    Vector dampings = damping * lengths;
    if (projects) {
      const Index count = std::ssize(linear_);
      dampings.head(count) = least_damping * slopes.leftCols(count).colwise().norm();
    }
    Vector moved = best.natural;
    moved(all_) += damped_step(slopes, residuals, dampings);
    const Solution next = projects ? projected(moved) : at(moved);
    const double gain = best.squares - next.squares;
    if (gain > 0) best = next;
    damping = gain > 0 ? std::max(damping / 2, least_damping) : damping * 2.5;
    if (std::abs(gain) <= least_gain * best.squares || damping > largest_damping) break;
  }
  return best;
}

}  // namespace covlab::systems
