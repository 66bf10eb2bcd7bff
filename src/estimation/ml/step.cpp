#include "estimation/ml/step.hpp"

#include <algorithm>

namespace covlab {
namespace {

// A step goes at most this share of the way to an edge.
constexpr double toward_edge = 0.9;
// What a step gains, as a share of what the model promised: enough to take it, enough to trust the
// model further, and so much that the likelihood is evidently levelling off toward a limit.
constexpr double acceptable = 0.05;
constexpr double trusted = 0.7;
constexpr double levelling = 1.15;
// Beside a nearly flat ridge the curvature along it is mostly error, and the next step would be far
// too short. So a good step is corrected too, for this share of its promise.
constexpr double nearly_flat = 0.1;
constexpr double beside_ridge = 0.005;
// Gains this small are measured better by the slopes at both ends than by the two values.
constexpr double slight_gain = 1e-5;
constexpr double least_radius = 1e-12;

Vector natural_step(const Stepper& stepper, const Vector& y) {
  return product(stepper.frame.basis, product(stepper.model.directions, y));
}

/// Goes along y, or as much of it as the region allows.
Trial go(const Stepper& stepper, const Vector& y) {
  const auto& [objective, region, frame, model, from, weight, barrier_here] = stepper;
  const Vector step = natural_step(stepper, y);
  const double share = std::min(1.0, region.room(from.natural, step, toward_edge));
  Trial trial{objective.at(region.moved(from.natural, share * step), Want::opg), share * y};
  if (!trial.point.valid()) return trial;
  const Barrier barrier = barrier_at(region, frame, trial.point.natural, weight, false);
  Matrix gradient =
      product(trial.point.gradient.transpose(), frame.basis) + barrier.gradient.transpose();
  for (std::size_t r = 0; r < region.ranges.size(); ++r) {
    if (region.ranges[r].is_positive) continue;
    const int p = region.ranges[r].parameter;
    gradient(0, frame.column_of_range(r)) *=
        std::sqrt((1 - trial.point.natural[p]) / (1 - from.natural[p]));
  }
  trial.slopes = product(gradient, model.directions).transpose();
  trial.gain = trial.point.value - from.value + barrier.value - barrier_here;
  if (std::abs(trial.gain) < slight_gain && model.gain(trial.y) < slight_gain) {
    const double by_slopes = (model.slopes + trial.slopes).dot(trial.y) / 2;
    if (std::abs(by_slopes - trial.gain) < 100 * noise_of(from.value)) trial.gain = by_slopes;
  }
  return trial;
}

/// A straight step falls off a curved ridge. The slopes that the model did not foresee lead back,
/// which is tried if it promises more than `worthwhile`.
Trial back_to_ridge(const Stepper& stepper, const Trial& trial, double worthwhile = 0) {
  if (std::isnan(trial.gain)) return trial;
  const Quadratic& model = stepper.model;
  const Vector unforeseen = trial.slopes - model.slopes + model.curvatures.cwiseProduct(trial.y);
  const Vector back = model.answer(unforeseen, trial.y.norm() / 2);
  if (!(back.dot(unforeseen) / 2 > worthwhile)) return trial;
  const Trial corrected = go(stepper, trial.y + back);
  return corrected.gain > trial.gain ? corrected : trial;
}

/// Doubles the step for as long as that pays.
Trial extended(const Stepper& stepper, Trial trial) {
  constexpr int most_doublings = 4;
  for (int round = 0; round < most_doublings && trial.slopes.dot(trial.y) > 0; ++round) {
    Trial further = go(stepper, 2 * trial.y);
    if (!(further.gain > trial.gain + noise_of(stepper.from.value))) break;
    trial = std::move(further);
  }
  return trial;
}

}  // namespace

std::optional<Trial> Stepper::ascend(double& radius) const {
  while (radius > least_radius) {
    Trial trial = go(*this, model.step(radius));
    const double promised = model.gain(trial.y);
    const double length = trial.y.norm();
    if (!(promised > 0)) break;
    if (!(trial.gain > trusted * promised)) {
      trial = back_to_ridge(*this, trial);
    } else if (model.least_curvature() < nearly_flat) {
      trial = back_to_ridge(*this, trial, beside_ridge * promised);
    }
    if (trial.gain > acceptable * promised) {
      if (trial.gain > levelling * promised) trial = extended(*this, std::move(trial));
      const bool is_trusted = trial.gain > trusted * promised;
      radius = is_trusted ? std::max(radius, 2.5 * trial.y.norm()) : std::min(radius, 2 * length);
      return trial;
    }
    radius = length / 4;
  }
  return {};
}

std::optional<Trial> Stepper::leave_saddle() const {
  const double least_gain = 10 * noise_of(from.value);
  for (double length = 1; - model.curvatures[0] * length * length > 4 * least_gain; length /= 3) {
    std::optional<Trial> best;
    for (const double sign : {1.0, -1.0}) {
      const Trial trial =
          back_to_ridge(*this, go(*this, sign * length * Vector::Unit(model.slopes.size(), 0)));
      if (trial.gain > (best ? best->gain : 0) + least_gain) best = trial;
    }
    if (best) return best;
  }
  return {};
}

}  // namespace covlab
