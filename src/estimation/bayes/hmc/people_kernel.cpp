#include "estimation/bayes/hmc/people_kernel.hpp"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/bayes/hmc/people_kernel.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "models/mixed_logit/strip-inl.hpp"
#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::bayes::HWY_NAMESPACE {
namespace {

using namespace normal::HWY_NAMESPACE;
using mixed_logit::HWY_NAMESPACE::Strip;

/// The steps whose cost is cubic in the coefficients that vary between people. `Known` is how many
/// those are, so that the loops unroll, or else 0. R has the reciprocals of its diagonal.
template <int Known>
struct Cubic {
  /// A row times the matrix, which is stored by columns.
  static HWY_INLINE void multiply(Index n, const Lanes* row, const double* matrix, Strip out,
                                  Index first) {
    for (Index j = 0; j < n; ++j) {
      Vec entry = all(0);
#pragma GCC unroll 12
      for (Index k = 0; k < n; ++k)
        entry = hn::MulAdd(out.of(row, k), all(matrix[j * n + k]), entry);
      out.set(first + j, entry);
    }
  }

  /// HL and R.
  static void factorise(Index size, const double* l, const Lanes* h, Index width, Strip hl,
                        Strip r) {
    const Index n = Known > 0 ? Known : size;
    for (Index i = 0; i < n; ++i) multiply(n, h + i * width, l, hl, i * n);
#pragma GCC unroll 12
    for (Index j = 0; j < n; ++j) {
      Vec inverse = all(0);
      for (Index i = j; i < n; ++i) {
        Vec entry = all(i == j ? 1 : 0);
#pragma GCC unroll 12
        for (Index k = 0; k < n; ++k) entry = hn::MulAdd(all(l[i * n + k]), hl[k * n + j], entry);
#pragma GCC unroll 12
        for (Index k = 0; k < j; ++k)
          entry = hn::NegMulAdd(r[triangle_size(i) + k], r[triangle_size(j) + k], entry);
        if (i == j) inverse = all(1) / hn::Sqrt(entry);
        r.set(triangle_size(i) + j, i == j ? inverse : entry * inverse);
      }
    }
  }

  /// `slopes` are by R, and become twice the symmetric slopes N by RR', which solve NR = those in
  /// the lower triangle. Then HLN is added to `by_factor`.
  static void reverse(Index size, Strip hl, Strip r, Strip slopes, Strip by_factor) {
    const Index n = Known > 0 ? Known : size;
#pragma GCC unroll 12
    for (Index j = n - 1; j >= 0; --j) {
#pragma GCC unroll 12
      for (Index i = n - 1; i >= j; --i) {
        Vec entry = slopes[triangle_size(i) + j];
#pragma GCC unroll 12
        for (Index k = n - 1; k > j; --k)
          entry = hn::NegMulAdd(slopes[triangle_index(i, k)], r[triangle_size(k) + j], entry);
        slopes.set(triangle_size(i) + j, entry * r[triangle_size(j) + j]);
      }
    }
#pragma GCC unroll 12
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i) {
        Vec entry = by_factor[j * n + i];
#pragma GCC unroll 12
        for (Index k = 0; k < n; ++k)
          entry = hn::MulAdd(hl[i * n + k], slopes[triangle_index(k, j)], entry);
        by_factor.set(j * n + i, entry);
      }
    }
  }
};

/// Narrow vectors are rare, and not worth the time to compile.
constexpr int most_unrolled = lanes >= 4 ? 12 : 0;

template <int Known = most_unrolled>
auto cubic_steps(Index size) {
  if constexpr (Known > 0) {
    if (size != Known) return cubic_steps<Known - 1>(size);
  }
  return std::pair(&Cubic<Known>::factorise, &Cubic<Known>::reverse);
}

/// R⁻¹x.
HWY_INLINE void solve(Index size, Strip r, Strip x, Strip out) {
  for (Index i = 0; i < size; ++i) {
    Vec entry = x[i];
    for (Index k = 0; k < i; ++k) entry = hn::NegMulAdd(r[triangle_size(i) + k], out[k], entry);
    out.set(i, entry * r[triangle_size(i) + i]);
  }
}

/// R⁻ᵀx.
HWY_INLINE void solve_transposed(Index size, Strip r, Strip x, Strip out) {
  for (Index i = size - 1; i >= 0; --i) {
    Vec entry = x[i];
    for (Index k = size - 1; k > i; --k)
      entry = hn::NegMulAdd(r[triangle_size(k) + i], out[k], entry);
    out.set(i, entry * r[triangle_size(i) + i]);
  }
}

/// One group in one class, for the lanes from `at`.
class Placement {
 public:
  HWY_INLINE Placement(const PeopleTask& task, int group, int label, Strip room)
      : task_(task),
        point_(task.classes[label]),
        surrogate_(task.surrogates[group * task.classes.size() + label].data()),
        u_(task.position + task.offsets[group] + room.at),
        size_(point_.between.rows()),
        all_(point_.mean.size()),
        within_(point_.within.rows()),
        normals_((task.offsets[group + 1] - task.offsets[group]) / group_size - size_) {
    value = room.take(1);
    slopes = room.take(slopes_of_class(task.setup.mixture) + size_ + normals_);
    coefficients = room.take(all_);
    by_coefficient = room.take(all_);
    deviations = room.take(normals_);
    by_deviation = room.take(normals_);
    residual_ = room.take(size_);
    a_ = room.take(size_);
    v_ = room.take(size_);
    t_ = room.take(size_);
    s_ = room.take(size_);

    r_ = room.take(triangle_size(size_));
    by_r_ = room.take(triangle_size(size_));
    hl_ = room.take(size_ * size_);
  }

  /// At least the Lanes that one takes.
  static Index room_for(const Mixture& mixture, Index latents) {
    const Index size = std::ssize(mixture.between);
    return 1 + slopes_of_class(mixture) + 2 * Index{mixture.coefficients} + 3 * latents +
           2 * size * (size + 3);
  }

  /// From u to the coefficients and the deviations.
  HWY_INLINE void place() const {
    cubic_steps(size_).first(size_, point_.between.data(), surrogate_, all_ + 1, hl_, r_);
    const Strip r = r_;
    const Strip a = a_;
    const Strip v = v_;
    for (Index i = 0; i < size_; ++i) {
      Vec residual = h(i, all_);
      for (Index k = 0; k < all_; ++k)
        residual = hn::NegMulAdd(h(i, k), all(point_.mean[k]), residual);
      residual_.set(i, residual);
    }
    for (Index i = 0; i < size_; ++i) a.set(i, transposed_times(i, residual_));
    solve(size_, r, a, a);
    for (Index i = 0; i < size_; ++i) v.set(i, a[i] + latent(i));
    solve_transposed(size_, r, v, v);
    Vec squares = all(0);
    Vec log_determinant = all(0);
    Vec determinant = all(1);
    for (Index i = 0; i < all_; ++i) {
      Vec beta = all(point_.mean[i]);
      for (Index j = 0; i < size_ && j < size_; ++j) beta = hn::MulAdd(l(i, j), v[j], beta);
      coefficients.set(task_.order[i], beta);
    }
    for (Index i = 0; i < size_; ++i) {
      squares = hn::MulAdd(v[i], v[i], squares);
      determinant = determinant * r[triangle_size(i) + i];
      if (i % 16 == 15 || i + 1 == size_)
        log_determinant = log_determinant + hn::Log(Tag(), std::exchange(determinant, all(1)));
    }
    for (Index first = 0; first < normals_; first += within_) {
      for (Index i = 0; i < within_; ++i) {
        Vec deviation = all(0);
        for (Index j = 0; j <= i; ++j)
          deviation = hn::MulAdd(all(point_.within(i, j)), latent(size_ + first + j), deviation);
        deviations.set(first + i, deviation);
        squares = hn::MulAdd(latent(size_ + first + i), latent(size_ + first + i), squares);
      }
    }
    value.set(0, hn::NegMulAdd(all(0.5), squares, log_determinant));
  }

  /// From the likelihood's slopes to `slopes`: the class's, and then those by u and the normals.
  HWY_INLINE void differentiate() const {
    Strip out = slopes;
    const Strip by_mean = out.take(all_);
    const Strip by_between = out.take(size_ * size_);
    const Strip by_within = out.take(triangle_size(within_));
    const Strip t = t_;
    const Strip s = s_;
    const Strip v = v_;
    for (Index k = 0; k < all_; ++k) by_mean.set(k, by_coefficient[task_.order[k]]);
    for (Index i = 0; i < size_; ++i) t.set(i, transposed_times(i, by_mean) - v[i]);
    solve(size_, r_, t, t);
    solve_transposed(size_, r_, t, s);
    for (Index i = 0; i < size_; ++i) {
      for (Index j = 0; j <= i; ++j)
        by_r_.set(triangle_size(i) + j, hn::NegMulSub(v[i], t[j], s[i] * a_[j]));
      for (Index j = 0; j < size_; ++j)
        by_between.set(j * size_ + i, hn::MulAdd(by_mean[i], v[j], residual_[i] * s[j]));
      by_r_.add(triangle_size(i) + i, hn::Neg(r_[triangle_size(i) + i]));
    }
    cubic_steps(size_).second(size_, hl_, r_, by_r_, by_between);
    for (Index i = 0; i < size_; ++i) {
      out.set(i, t[i]);
      Vec ls = all(0);
      for (Index j = 0; j < size_; ++j) ls = hn::MulAdd(l(i, j), s[j], ls);
      for (Index k = 0; k < all_; ++k) by_mean.set(k, hn::NegMulAdd(h(i, k), ls, by_mean[k]));
    }
    by_within.clear(triangle_size(within_));
    for (Index first = 0; first < normals_; first += within_) {
      for (Index j = 0; j < within_; ++j) {
        const Vec normal = latent(size_ + first + j);
        Vec slope = hn::Neg(normal);
        for (Index i = j; i < within_; ++i) {
          slope = hn::MulAdd(all(point_.within(i, j)), by_deviation[first + i], slope);
          by_within.add(triangle_size(i) + j, by_deviation[first + i] * normal);
        }
        out.set(size_ + first + j, slope);
      }
    }
  }

  Strip value, slopes, coefficients, by_coefficient, deviations, by_deviation;

 private:
  [[nodiscard]] HWY_INLINE Vec l(Index i, Index j) const {
    return all(point_.between.data()[j * size_ + i]);
  }
  [[nodiscard]] HWY_INLINE Vec h(Index i, Index k) const {
    return value.of(surrogate_, i * (all_ + 1) + k);
  }
  [[nodiscard]] HWY_INLINE Vec latent(Index k) const { return load(u_ + k * group_size); }

  /// Element i of L'x.
  [[nodiscard]] HWY_INLINE Vec transposed_times(Index i, Strip x) const {
    Vec total = all(0);
    for (Index k = 0; k < size_; ++k) total = hn::MulAdd(l(k, i), x[k], total);
    return total;
  }

  const PeopleTask& task_;
  const ClassPoint& point_;
  const Lanes* surrogate_;
  const double* u_;
  Index size_, all_, within_, normals_;
  Strip residual_, a_, v_, t_, s_, r_, by_r_, hl_;
};

/// Leaves in `room` the group's log density in one class, and then its slopes.
void evaluate_class(const PeopleTask& task, int group, int label, Lanes* room) {
  for (std::size_t at = 0; at < group_size; at += lanes)
    Placement(task, group, label, {room, at}).place();
  const Placement whole(task, group, label, {room, 0});
  Lanes likelihood;
  task.setup.panel.log_likelihood(
      group, whole.coefficients.first, likelihood,
      {task.setup.mixture.within, whole.deviations.first},
      {.slopes = whole.by_coefficient.first, .menu_slopes = whole.by_deviation.first});
  for (std::size_t at = 0; at < group_size; at += lanes) {
    const Placement placement(task, group, label, {room, at});
    placement.value.add(0, load(&likelihood.of[at]));
    placement.differentiate();
  }
}

/// Sums over the classes, whose rooms are `stride` apart. Their values become their probabilities.
Vec mix_classes(const PeopleTask& task, int group, Strip rooms, Index stride) {
  const Index count = std::ssize(task.classes);
  if (count == 1) {
    const Vec value = rooms[0];
    rooms.set(0, all(1));
    return value;
  }
  const auto share = [&](Index c) {
    return &task.shares(Index{group} * group_size + static_cast<Index>(rooms.at), c);
  };
  Vec largest = all(-infinity);
  Vec poison = all(0);  // NaN unless all are finite
  for (Index c = 0; c < count; ++c) {
    rooms.add(c * stride, load(share(c)));
    largest = hn::Max(largest, rooms[c * stride]);
    poison = hn::MulAdd(rooms[c * stride], all(0), poison);
  }
  Vec total = all(0);
  for (Index c = 0; c < count; ++c) {
    rooms.set(c * stride,
              exp2<true>((rooms[c * stride] - largest) * all(std::numbers::log2e), -900));
    total = total + rooms[c * stride];
  }
  for (Index c = 0; c < count; ++c) {
    rooms.set(c * stride, rooms[c * stride] / total);
    store(rooms[c * stride], share(c));
  }
  return largest + hn::Log(Tag(), total) + poison;
}

}  // namespace

double add_groups(const PeopleTask& task, int first, int last, double* totals) {
  const Mixture& mixture = task.setup.mixture;
  const Index count = std::ssize(task.classes);
  const Index own = slopes_of_class(mixture);
  // The first group has the most menus.
  const Index stride =
      Placement::room_for(mixture, (task.offsets[1] - task.offsets[0]) / group_size);
  static thread_local std::vector<Lanes> storage;
  storage.assign(1 + count * (own + stride), Lanes());
  Lanes* sums = storage.data() + 1;
  Lanes* rooms = sums + count * own;
  for (int g = first; g < last; ++g) {
    // Memory is slower than the arithmetic here.
    if (g + 1 < last) {
      for (const Lanes& entry : task.surrogates[(g + 1) * count]) hwy::Prefetch(&entry);
    }
    for (int c = 0; c < count; ++c) evaluate_class(task, g, c, rooms + c * stride);
    const Index latents = (task.offsets[g + 1] - task.offsets[g]) / group_size;
    for (std::size_t at = 0; at < group_size; at += lanes) {
      Strip{storage.data(), at}.add(0, mix_classes(task, g, {rooms, at}, stride));
      double* by_latent = task.slopes + task.offsets[g] + at;
      for (Index c = 0; c < count; ++c) {
        const Strip room{rooms + c * stride, at};
        const Strip sum{sums + c * own, at};
        const Vec weight = room[0];
        for (Index k = 0; k < own; ++k) sum.set(k, hn::MulAdd(weight, room[1 + k], sum[k]));
        for (Index k = 0; k < latents; ++k) {
          double* slope = by_latent + k * group_size;
          store(hn::MulAdd(weight, room[1 + own + k], c == 0 ? all(0) : load(slope)), slope);
        }
      }
    }
    for (int c = 0; task.observe && c < count; ++c) {
      const Placement placed(task, g, c, {rooms + c * stride, 0});
      task.observe({g, c, placed.coefficients.first, placed.deviations.first, *placed.value.first});
    }
  }
  for (Index k = 0; k < count * own; ++k) totals[k] = sums[k].total();
  return storage[0].total();
}

}  // namespace covlab::bayes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::bayes {

HWY_EXPORT(add_groups);

double add_people(const PeopleTask& task, int first, int last, double* totals) {
  return HWY_DYNAMIC_DISPATCH(add_groups)(task, first, last, totals);
}

}  // namespace covlab::bayes
#endif
