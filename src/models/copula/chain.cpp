// A forward and a backward recursion over Gauss-Legendre nodes. Each variable is measured from the
// most probable path that stays below the thresholds, as d = x - mode. With r and σ² the
// coefficient and the innovation variance of a link, the log density is then
//
//   its value on that path - Σ (d_s - r_s d_(s-1))²/2σ_s² + Σ pressure_s d_s
//
// where the pressure is 0 unless the path touches that threshold. Nothing in it under- or
// overflows.
#include "models/copula/chain.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "linalg/columns.hpp"
#include "models/copula/kernels.hpp"
#include "normal/gauss_legendre.hpp"
#include "normal/scalar.hpp"

namespace covlab::copula {
namespace {

using Nodes = std::array<double, normal::most_nodes + 8>;

// The density is negligible this many standard deviations from the mode.
constexpr double reach = 6.4;

struct Step {
  double r, by_rho, variance;  // by_rho is the derivative of r
  double mode, innovation, pressure;
  bool touches;
  // The first `count` nodes carry weights. One more stands at the threshold, and `padded` fill
  // vectors.
  Size count, padded;
  Nodes d, weight, forward, backward;
  std::vector<double>
      kernel;  // a row for each of these nodes, a column for each of the step before
};

/// The mode with the touching steps held at their thresholds, by the Thomas algorithm.
void solve_path(double start, std::span<const ChainLink> links, std::span<Step> steps) {
  double slope = 0;  // mode_s = offset_s + slope_s mode_(s-1), given the later steps
  double offset = 0;
  for (Size s = std::ssize(steps) - 1; s >= 0; --s) {
    Step& step = steps[s];
    const double next = s + 1 < std::ssize(steps) ? steps[s + 1].r / steps[s + 1].variance : 0;
    const double diagonal = 1 / step.variance + (next == 0 ? 0 : next * (steps[s + 1].r - slope));
    step.mode = offset = step.touches ? links[s].threshold : next * offset / diagonal;
    step.innovation = slope = step.touches ? 0 : step.r / step.variance / diagonal;
  }
  for (Step& step : steps) {
    step.mode += step.innovation * start;
    step.innovation = step.mode - step.r * start;
    start = step.mode;
  }
  for (std::size_t s = 0; s < steps.size(); ++s) {
    const double pull =
        s + 1 < steps.size() ? steps[s + 1].r * steps[s + 1].innovation / steps[s + 1].variance : 0;
    steps[s].pressure = pull - steps[s].innovation / steps[s].variance;
  }
}

/// An active-set search, which ends in a few rounds because the precision matrix is an M-matrix.
void find_mode(double start, std::span<const ChainLink> links, std::span<Step> steps) {
  for (std::size_t round = 0; round <= 2 * steps.size(); ++round) {
    solve_path(start, links, steps);
    bool changed = false;
    for (std::size_t s = 0; s < steps.size(); ++s) {
      const bool touches =
          steps[s].touches ? steps[s].pressure > 0 : steps[s].mode > links[s].threshold;
      changed = std::exchange(steps[s].touches, touches) != touches || changed;
    }
    if (!changed) return;
  }
}

/// `sd` is the step's standard deviation given the start alone, which thresholds only reduce.
void place_nodes(Step& step, double threshold, double sd, double finest, bool fine) {
  const double push = std::max(0.0, step.pressure) * sd;
  const double low = -sd * reach * reach / (push + std::hypot(push, reach));
  const double room = threshold - step.mode;
  const double length = std::min(room, sd * reach) - low;
  const double needed = (fine ? 1.5 : 1) * std::max(1.75 * length / finest + 3, 15.0);
  step.count = needed < normal::most_nodes ? static_cast<Size>(needed) : normal::most_nodes;
  step.padded = step.count / 8 * 8 + 8;
  std::fill_n(step.d.begin(), step.padded, std::min(room, 2 * sd * reach));
  std::fill_n(step.weight.begin(), step.padded, 0.0);
  const auto rule = normal::gauss_legendre(static_cast<int>(step.count));
  for (Size i = 0; i < step.count; ++i) {
    step.d[i] = low + length * rule[i].point;
    step.weight[i] =
        length * rule[i].weight * (step.touches ? std::exp(step.pressure * step.d[i]) : 1);
  }
}

/// Returns the log of the step's share of the probability; `forward` is scaled to integrate to 1.
double go_forward(const Step& before, Step& step) {
  const double scale = 1 / std::sqrt(2 * step.variance);
  Nodes own;
  Nodes earlier;
  Nodes mass;
  for (Size i = 0; i < step.padded; ++i) own[i] = scale * step.d[i];
  for (Size j = 0; j <= before.count; ++j) {
    earlier[j] = scale * step.r * before.d[j];
    mass[j] = before.forward[j] * before.weight[j];
  }
  step.kernel.resize(step.padded * (before.count + 1));
  gaussian_kernel(own.data(), step.padded, earlier.data(), before.count + 1, step.kernel.data());
  std::fill_n(step.forward.begin(), step.padded, 0.0);
  add_combination(step.kernel.data(), step.padded, before.count, mass.data(), step.forward.data());
  double total = 0;
  for (Size i = 0; i < step.count; ++i) total += step.forward[i] * step.weight[i];
  for (Size i = 0; i <= step.count; ++i) step.forward[i] /= total;
  return std::log(total * scale * std::numbers::inv_sqrtpi) -
         step.innovation * step.innovation / (2 * step.variance);
}

/// Returns the expected derivative by ρ of the log density of the step's transition.
double go_backward(Step& before, const Step& step, ChainLink& link) {
  Nodes mass;
  Nodes earlier;
  Nodes moment;
  double total = 0;
  double own = 0;
  double own_squared = 0;
  for (Size i = 0; i < step.padded; ++i) {
    mass[i] = step.weight[i] * step.backward[i];
    const double posterior = mass[i] * step.forward[i];
    total += posterior;
    own += posterior * step.d[i];
    own_squared += posterior * step.d[i] * step.d[i];
  }
  link.by_threshold = step.forward[step.count] * step.backward[step.count] / total;

  // The same sums over the nodes of the step before, and the one at its threshold.
  double other_total = 0;
  double other = 0;
  double other_squared = 0;
  double crossed = 0;
  weighted_dots(step.kernel.data(), step.padded, before.count + 1, step.weight.data(),
                step.backward.data(), earlier.data());
  weighted_dots(step.kernel.data(), step.padded, before.count + 1, mass.data(), step.d.data(),
                moment.data());
  for (Size j = 0; j <= before.count; ++j) {
    const double prior = before.forward[j] * before.weight[j];
    other_total += prior * earlier[j];
    other += prior * earlier[j] * before.d[j];
    other_squared += prior * earlier[j] * before.d[j] * before.d[j];
    crossed += prior * moment[j] * before.d[j];
  }
  for (Size j = 0; j <= before.count; ++j) before.backward[j] = earlier[j] / other_total;
  other /= other_total;
  const double mean = step.innovation + own / total - step.r * other;
  const double other_variance = other_squared / other_total - other * other;
  const double covariance = crossed / other_total - own / total * other;
  const double variance = own_squared / total - own * own / (total * total) -
                          2 * step.r * covariance + step.r * step.r * other_variance;
  const double with_earlier = covariance - step.r * other_variance + mean * (before.mode + other);
  return step.by_rho * (step.r + with_earlier - step.r * (variance + mean * mean) / step.variance) /
         step.variance;
}

}  // namespace

ChainProbability integrate_chain(double start, double rho, std::span<ChainLink> links, bool fine) {
  static thread_local std::vector<Step> storage;
  if (storage.size() <= links.size()) storage.resize(links.size() + 1);
  Step& origin = storage[0];
  origin.mode = start;
  origin.count = 1;
  origin.d[0] = origin.d[1] = origin.weight[1] = origin.forward[1] = 0;
  origin.weight[0] = origin.forward[0] = 1;
  const std::span<Step> steps(storage.data() + 1, links.size());
  for (std::size_t s = 0; s < links.size(); ++s) {
    const double shorter = links[s].lag == 1 ? 1 : std::pow(rho, links[s].lag - 1);
    steps[s].r = shorter * rho;
    steps[s].by_rho = shorter * links[s].lag;
    steps[s].variance = (1 - steps[s].r) * (1 + steps[s].r);
    steps[s].touches = false;
  }
  find_mode(start, links, steps);

  ChainProbability result;
  double variance = 0;
  for (std::size_t s = 0; s < links.size(); ++s) {
    Step& step = steps[s];
    variance = step.r * step.r * variance + step.variance;
    const double onward =
        s + 1 < links.size() ? steps[s + 1].r * steps[s + 1].r / steps[s + 1].variance : 0;
    place_nodes(step, links[s].threshold, std::sqrt(variance),
                1 / std::sqrt(1 / step.variance + onward), fine);
    std::fill_n(step.backward.begin(), step.padded, 1.0);
    result.log_probability += go_forward(storage[s], step);
  }
  for (Size s = std::ssize(links) - 1; s >= 0; --s)
    result.by_rho += go_backward(storage[s], steps[s], links[s]);
  return result;
}

}  // namespace covlab::copula
