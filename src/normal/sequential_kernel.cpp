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

/// One step for a batch of points. It runs in short passes, because each is one long chain of
/// dependent operations and the processor can overlap only a few hundred of those at a time.
/// An interval that is Closed on both sides is mirrored where that brings β nearer to 0 than α.
template <bool Closed>
class Forward {
 public:
  Forward(const SequentialProblem& problem, int k, std::size_t count, Step* steps, Weights& weights)
      : problem_(problem),
        k_(k),
        count_(count),
        steps_(steps),
        step_(steps[k]),
        weights_(weights) {}

  /// `coordinates` is null in the last step, which draws nothing.
  void run(const double* coordinates) {
    standardise();
    find_tails();
    weigh();
    if (coordinates == nullptr) return;
    choose_tails(coordinates);
    for (std::size_t n = 0; n < count_; n += lanes)
      store(tail_quantile(load(&size_[n])), &size_[n]);
    draw();
  }

 private:
  /// `usual`, or `mirrored` in the lanes that are.
  [[nodiscard]] HWY_INLINE Vec either(std::size_t n, Vec usual, Vec mirrored) const {
    return Closed ? hn::IfThenElse(load(&mirror_[n]) > all(0), mirrored, usual) : usual;
  }

  [[nodiscard]] HWY_INLINE Vec if_closed(const Row& row, std::size_t n) const {
    return Closed ? load(&row[n]) : all(0);
  }

  [[nodiscard]] HWY_INLINE Vec nearest(std::size_t n) const {
    return hn::Min(load(&beta_[n]), all(0));
  }

  void standardise() {
    const Vec inverse = all(1 / problem_.factor[k_ * problem_.size + k_]);
    for (std::size_t n = 0; n < count_; n += lanes) {
      Vec centre = all(0);
      for (int j = 0; j < k_; ++j) {
        centre =
            hn::MulAdd(all(problem_.factor[j * problem_.size + k_]), load(&steps_[j].z[n]), centre);
      }
      const Vec alpha = (all(problem_.lower[k_]) - centre) * inverse - all(problem_.tilt[k_]);
      const Vec beta = (all(problem_.upper[k_]) - centre) * inverse - all(problem_.tilt[k_]);
      if constexpr (Closed) {
        store(alpha + beta, &mirror_[n]);
        store(either(n, alpha, hn::Neg(beta)), &alpha_[n]);
      }
      store(either(n, beta, hn::Neg(alpha)), &beta_[n]);
    }
  }

  void find_tails() {
    for (std::size_t n = 0; n < count_; n += lanes) {
      const Vec bell = scaled_bell(load(&beta_[n]), nearest(n));
      store(bell, &bell_beta_[n]);
      store(bell * scaled_tail<true>(hn::Abs(load(&beta_[n]))), &tail_beta_[n]);
    }
    for (std::size_t n = 0; Closed && n < count_; n += lanes) {
      const Vec bell = scaled_bell(load(&alpha_[n]), nearest(n));
      store(bell, &bell_alpha_[n]);
      store(bell * scaled_tail<true>(hn::Abs(load(&alpha_[n]))), &tail_alpha_[n]);
    }
  }

  void weigh() {
    for (std::size_t n = 0; n < count_; n += lanes) {
      const Vec tail = load(&tail_beta_[n]);
      const Vec p =
          hn::IfThenElse(load(&beta_[n]) < all(0), tail, all(1) - tail) - if_closed(tail_alpha_, n);
      const Vec hazard = all(density_at_zero) / p;
      const Vec near = hazard * load(&bell_beta_[n]);
      const Vec far = hazard * if_closed(bell_alpha_, n);
      store(p, &p_[n]);
      store(hn::Neg(either(n, far, near)), &step_.log_p_by_alpha[n]);
      store(either(n, near, far), &step_.log_p_by_beta[n]);
      store(load(&weights_.product[n]) * p, &weights_.product[n]);
      store(load(&weights_.exponent[n]) - nearest(n) * nearest(n) * all(0.5),
            &weights_.exponent[n]);
      for (Row* row : {&step_.d_z, &step_.y_by_alpha, &step_.y_by_beta}) store(all(0), &(*row)[n]);
    }
  }

  /// Leaves in `size_` minus the log of the smaller tail of y, and in `sign_` the side of that
  /// tail.
  void choose_tails(const double* coordinates) {
    for (std::size_t n = 0; n < count_; n += lanes) {
      const Vec drawn =
          hn::Xor(load(coordinates + n), all(std::bit_cast<double>(problem_.shifts[k_])));
      const Vec u = either(n, drawn - all(1), all(2) - drawn);
      const Vec left = hn::MulAdd(u, load(&p_[n]), if_closed(tail_alpha_, n));
      const Vec right = hn::MulAdd(all(1) - u, load(&p_[n]), load(&tail_beta_[n]));
      const auto positive = hn::And(load(&beta_[n]) > all(0), right < left);
      const Vec sign = hn::IfThenElse(positive, all(1), all(-1));
      store(u, &u_[n]);
      store(either(n, sign, hn::Neg(sign)), &sign_[n]);
      store(hn::IfThenElse(positive, right, left), &size_[n]);
    }
    for (std::size_t n = 0; n < count_; n += lanes) {
      store(nearest(n) * nearest(n) * all(0.5) - hn::Log(Tag(), load(&size_[n])), &size_[n]);
    }
  }

  void draw() {
    const Vec tilt = all(problem_.tilt[k_]);
    for (std::size_t n = 0; n < count_; n += lanes) {
      const Vec y = load(&sign_[n]) * load(&size_[n]);
      const Vec stretch = scaled_bell(nearest(n), y);
      const Vec near = load(&u_[n]) * load(&bell_beta_[n]) * stretch;
      const Vec far = (all(1) - load(&u_[n])) * if_closed(bell_alpha_, n) * stretch;
      store(either(n, far, near), &step_.y_by_alpha[n]);
      store(either(n, near, far), &step_.y_by_beta[n]);
      store(tilt + y, &step_.z[n]);
      store(load(&weights_.exponent[n]) - tilt * hn::MulAdd(all(0.5), tilt, y),
            &weights_.exponent[n]);
    }
  }

  alignas(64) Row alpha_, beta_, mirror_, bell_alpha_, bell_beta_, tail_alpha_,
      tail_beta_, p_, u_, size_, sign_;
  const SequentialProblem& problem_;
  int k_;
  std::size_t count_;
  const Step* steps_;
  Step& step_;
  Weights& weights_;
};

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

HWY_INLINE void one_vector(const Intervals& at, std::size_t n) {
  const Vec open = all(1e10);
  const Vec lower = hn::Min(hn::Max(load(at.lower + n), hn::Neg(open)), open);
  const Vec upper = hn::Min(hn::Max(load(at.upper + n), hn::Neg(open)), open);
  const auto mirrored = lower + upper > all(0);
  const Vec alpha = hn::IfThenElse(mirrored, hn::Neg(upper), lower);
  const Vec beta = hn::IfThenElse(mirrored, hn::Neg(lower), upper);
  const Vec nearest = hn::Min(beta, all(0));
  const Vec bell_beta = hn::IfThenElseZero(beta < open, scaled_bell(beta, nearest));
  const Vec tail = bell_beta * scaled_tail<true>(hn::Abs(beta));
  Vec p = hn::IfThenElse(beta < all(0), tail, all(1) - tail);
  Vec bell_alpha = all(0);
  if (const auto closed = alpha > hn::Neg(open); !hn::AllFalse(Tag(), closed)) {
    bell_alpha = hn::IfThenElseZero(closed, scaled_bell(alpha, nearest));
    p = p - bell_alpha * scaled_tail<true>(hn::Abs(alpha));
  }
  const auto has_room = hn::And(p > all(0), alpha < beta);
  const Vec hazard = hn::IfThenElseZero(has_room, all(density_at_zero) / p);
  store(hn::IfThenElse(has_room, hn::Log(Tag(), p) - nearest * nearest * all(0.5),
                       all(-std::numeric_limits<double>::infinity())),
        at.value + n);
  store(hn::Neg(hazard * hn::IfThenElse(mirrored, bell_beta, bell_alpha)), at.d_lower + n);
  store(hazard * hn::IfThenElse(mirrored, bell_alpha, bell_beta), at.d_upper + n);
}

}  // namespace

void all_intervals(const Intervals& at) {
  const std::size_t whole = at.count / lanes * lanes;
  for (std::size_t n = 0; n < whole; n += lanes) one_vector(at, n);
  std::array<std::array<double, lanes>, 5> last{};
  std::copy(at.lower + whole, at.lower + at.count, last[0].begin());
  std::copy(at.upper + whole, at.upper + at.count, last[1].begin());
  one_vector(
      {lanes, last[0].data(), last[1].data(), last[2].data(), last[3].data(), last[4].data()}, 0);
  std::copy_n(last[2].begin(), at.count - whole, at.value + whole);
  std::copy_n(last[3].begin(), at.count - whole, at.d_lower + whole);
  std::copy_n(last[4].begin(), at.count - whole, at.d_upper + whole);
}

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
        Forward<true>(problem, k, count, steps.data(), weights).run(u);
      } else {
        Forward<false>(problem, k, count, steps.data(), weights).run(u);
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
HWY_EXPORT(all_intervals);

void integrate_intervals(const Intervals& intervals) {
  HWY_DYNAMIC_DISPATCH(all_intervals)(intervals);
}

double sum_over_points(const SequentialProblem& problem, const PointSet& points) {
  return HWY_DYNAMIC_DISPATCH(sum_points)(problem, points);
}

}  // namespace covlab::normal
#endif
