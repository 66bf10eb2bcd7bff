// For k = 1, 2, ..., with μ the tilt and u a point of the unit cube:
//
//   (α, β) = ((lowerₖ, upperₖ) - Σⱼ Lₖⱼzⱼ)/Lₖₖ - μₖ      p = Φ(β) - Φ(α)
//   y = Φ⁻¹(Φ(α) + uₖp)       zₖ = μₖ + y       weight ×= p exp(-μₖy - μₖ²/2)
//
// Every probability of a step is carried times exp(depth), depth = min(β, 0)²/2, so that none
// underflows. A reverse sweep gives the derivatives.
#include "normal/sequential_kernel.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "normal/sequential_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {
namespace {

constexpr std::size_t batch = 128;  // points at a time, so that a sweep stays in the cache
using Row = std::array<double, batch>;

struct alignas(64) Step {
  Row z, d_z;
  Row log_p_by_alpha, log_p_by_beta;
  Row y_by_alpha, y_by_beta;
};

/// A point's weight is product · exp(exponent).
struct alignas(64) Weights {
  Row product, exponent;
};

/// exp(depth - x²/2), with depth = nearest²/2.
HWY_INLINE Vec scaled_bell(Vec x, Vec nearest) {
  return exp2<true>((nearest - x) * (nearest + x) * all(half_log2e));
}

template <bool Closed>
void forward(const SequentialProblem& problem, int k, const double* coordinates, std::size_t count,
             Step* steps, Weights& weights) {
  const double inverse = 1 / problem.factor[k * problem.size + k];
  const Vec tilt = all(problem.tilt[k]);
  const Vec zero = all(0);
  const Vec one = all(1);
  const bool last = k + 1 == problem.size;
  Step& step = steps[k];
  for (std::size_t n = 0; n < count; n += lanes) {
    Vec centre = zero;
    for (int j = 0; j < k; ++j) {
      centre = hn::MulAdd(all(problem.factor[j * problem.size + k]), load(&steps[j].z[n]), centre);
    }
    Vec beta = (all(problem.upper[k]) - centre) * all(inverse) - tilt;
    Vec alpha = zero;
    auto mirrored = zero > one;
    if constexpr (Closed) {
      alpha = (all(problem.lower[k]) - centre) * all(inverse) - tilt;
      mirrored = alpha + beta > zero;
      const Vec negated_beta = hn::Neg(beta);
      beta = hn::IfThenElse(mirrored, hn::Neg(alpha), beta);
      alpha = hn::IfThenElse(mirrored, negated_beta, alpha);
    }
    const Vec nearest = hn::Min(beta, zero);
    const Vec depth = nearest * nearest * all(0.5);
    const Vec bell_beta = scaled_bell(beta, nearest);
    const Vec bell_alpha = Closed ? scaled_bell(alpha, nearest) : zero;
    const Vec tail_beta = bell_beta * scaled_tail<true>(hn::Abs(beta));
    const Vec below = Closed ? bell_alpha * scaled_tail<true>(hn::Abs(alpha)) : zero;
    const Vec p = hn::IfThenElse(beta < zero, tail_beta, one - tail_beta) - below;
    const Vec hazard = all(density_at_zero) / p;
    store(hn::Neg(hazard) * hn::IfThenElse(mirrored, bell_beta, bell_alpha),
          &step.log_p_by_alpha[n]);
    store(hazard * hn::IfThenElse(mirrored, bell_alpha, bell_beta), &step.log_p_by_beta[n]);
    store(load(&weights.product[n]) * p, &weights.product[n]);
    store(zero, &step.d_z[n]);
    if (last) {
      store(load(&weights.exponent[n]) - depth, &weights.exponent[n]);
      store(zero, &step.y_by_alpha[n]);
      store(zero, &step.y_by_beta[n]);
      continue;
    }
    const Vec drawn = hn::Xor(load(coordinates + n), all(std::bit_cast<double>(problem.shifts[k])));
    const Vec u = hn::IfThenElse(mirrored, all(2) - drawn, drawn - one);
    const Vec left = hn::MulAdd(u, p, below);
    const Vec right = hn::MulAdd(one - u, p, tail_beta);
    const auto positive = hn::And(beta > zero, right < left);
    const Vec size = tail_quantile(depth - hn::Log(Tag(), hn::IfThenElse(positive, right, left)));
    const Vec y = hn::IfThenElse(hn::Xor(positive, mirrored), size, hn::Neg(size));
    const Vec stretch = exp2<true>((size - nearest) * (size + nearest) * all(half_log2e));
    const Vec by_near = u * bell_beta * stretch;
    const Vec by_far = (one - u) * bell_alpha * stretch;
    store(hn::IfThenElse(mirrored, by_near, by_far), &step.y_by_alpha[n]);
    store(hn::IfThenElse(mirrored, by_far, by_near), &step.y_by_beta[n]);
    store(tilt + y, &step.z[n]);
    store(load(&weights.exponent[n]) - depth - tilt * hn::MulAdd(all(0.5), tilt, y),
          &weights.exponent[n]);
  }
}

/// Adds the derivatives of Σ weight, from step k, and passes the rest on to the earlier steps.
void backward(const SequentialProblem& problem, int k, std::size_t count, const Row& weight,
              Step* steps) {
  const double inverse = 1 / problem.factor[k * problem.size + k];
  const Step& step = steps[k];
  alignas(64) Row d_centre;
  Vec d_lower = all(0);
  Vec d_upper = all(0);
  for (std::size_t n = 0; n < count; n += lanes) {
    const Vec w = load(&weight[n]);
    const Vec d_y = hn::NegMulAdd(all(problem.tilt[k]), w, load(&step.d_z[n]));
    const Vec d_alpha =
        hn::MulAdd(w, load(&step.log_p_by_alpha[n]), d_y * load(&step.y_by_alpha[n]));
    const Vec d_beta = hn::MulAdd(w, load(&step.log_p_by_beta[n]), d_y * load(&step.y_by_beta[n]));
    d_lower = d_lower + d_alpha;
    d_upper = d_upper + d_beta;
    store((d_alpha + d_beta) * all(-inverse), &d_centre[n]);
  }
  problem.d_lower[k] += sum(d_lower) * inverse;
  problem.d_upper[k] += sum(d_upper) * inverse;
  for (int j = 0; j < k; ++j) {
    const Vec entry = all(problem.factor[j * problem.size + k]);
    Vec d_entry = all(0);
    for (std::size_t n = 0; n < count; n += lanes) {
      d_entry = hn::MulAdd(load(&d_centre[n]), load(&steps[j].z[n]), d_entry);
      store(hn::MulAdd(load(&d_centre[n]), entry, load(&steps[j].d_z[n])), &steps[j].d_z[n]);
    }
    problem.d_factor[j * problem.size + k] += sum(d_entry);
  }
}

void scale_derivatives(const SequentialProblem& problem, double factor) {
  for (int i = 0; i < problem.size * problem.size; ++i) problem.d_factor[i] *= factor;
  for (int i = 0; i < problem.size; ++i) {
    problem.d_lower[i] *= factor;
    problem.d_upper[i] *= factor;
  }
}

}  // namespace

double sum_points(const SequentialProblem& problem, const PointSet& points) {
  static thread_local std::vector<Step> steps;
  if (std::ssize(steps) < problem.size) steps.resize(problem.size);
  double total = 0;  // times exp(level), like the derivatives
  double level = -std::numeric_limits<double>::infinity();
  for (std::size_t first = 0; first < points.count; first += batch) {
    const std::size_t count = std::min(batch, points.count - first);
    Weights weights;
    std::copy_n(&points.weights[first], count, weights.product.begin());
    weights.exponent.fill(0);
    for (int k = 0; k < problem.size; ++k) {
      const double* u =
          k + 1 < problem.size ? &points.coordinates[k * points.count + first] : nullptr;
      if (std::isfinite(problem.lower[k])) {
        forward<true>(problem, k, u, count, steps.data(), weights);
      } else {
        forward<false>(problem, k, u, count, steps.data(), weights);
      }
    }
    Vec largest = all(level);
    for (std::size_t n = 0; n < count; n += lanes) {
      largest = hn::Max(largest, load(&weights.exponent[n]));
    }
    const double highest = hn::GetLane(hn::MaxOfLanes(Tag(), largest));
    if (highest > level) {
      const double shrink = std::exp(level - highest);
      total *= shrink;
      scale_derivatives(problem, shrink);
      level = highest;
    }
    Vec added = all(0);
    for (std::size_t n = 0; n < count; n += lanes) {
      const Vec exponent = (load(&weights.exponent[n]) - all(level)) * all(std::numbers::log2e);
      const Vec weight = load(&weights.product[n]) * exp2<true>(exponent);
      store(weight, &weights.product[n]);
      added = added + weight;
    }
    total += sum(added);
    for (int k = problem.size - 1; k >= 0; --k) {
      backward(problem, k, count, weights.product, steps.data());
    }
  }
  scale_derivatives(problem, 1 / total);
  return level + std::log(total);
}

}  // namespace covlab::normal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::normal {

HWY_EXPORT(sum_points);

double sum_over_points(const SequentialProblem& problem, const PointSet& points) {
  return HWY_DYNAMIC_DISPATCH(sum_points)(problem, points);
}

}  // namespace covlab::normal
#endif
