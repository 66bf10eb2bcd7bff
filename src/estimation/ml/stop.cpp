#include "estimation/ml/stop.hpp"

#include <numeric>
#include <utility>

namespace covlab {
namespace {

// Newton's method squares the criterion, so one this far below the tolerance has had its step.
constexpr double polished = 1e-6;
// So many steps that gain only noise, or so many more that gain only this, are a stall.
constexpr std::size_t idle_steps = 6;
constexpr std::size_t crawling_steps = 40;
constexpr double crawling_gain = 1e-4;
// Within a hundredth of a standard error of the maximum.
constexpr double near_enough = 1e-4;

}  // namespace

bool Convergence::is_stationary(const Quadratic& model) {
  const double criterion = model.criterion();
  const bool twice = std::exchange(was_stationary_, criterion < tolerance_);
  const bool is_curved = model.least_curvature() > 100 * flat_curvature;
  return was_stationary_ && (is_curved || twice || criterion < polished * tolerance_);
}

bool Convergence::gained_under(std::size_t steps, double amount) const {
  return gains_.size() >= steps &&
         std::accumulate(gains_.end() - steps, gains_.end(), 0.0) < amount;
}

bool Convergence::has_stalled(double noise) const {
  return gained_under(idle_steps, noise) || gained_under(crawling_steps, crawling_gain);
}

bool Convergence::is_near_enough(const Quadratic& model, bool is_beside_edge) {
  return (is_beside_edge || model.least_curvature() < flat_curvature) &&
         model.criterion() < near_enough;
}

}  // namespace covlab
