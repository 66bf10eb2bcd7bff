#include "estimation/bayes/gibbs/sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/bayes/gibbs/sweep.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::bayes::HWY_NAMESPACE {
namespace {

using namespace normal::HWY_NAMESPACE;

/// Uniform on (0, 1), and symmetric about a half.
HWY_INLINE Vec uniform(People& people, std::size_t at) {
  const hn::RebindToUnsigned<Tag> words;
  const auto s0 = hn::LoadU(words, &people.generator[0][at]);
  const auto s1 = hn::LoadU(words, &people.generator[1][at]);
  const auto s2 = hn::Xor(hn::LoadU(words, &people.generator[2][at]), s0);
  const auto last = hn::LoadU(words, &people.generator[3][at]);
  const auto s3 = hn::Xor(last, s1);
  hn::StoreU(hn::Xor(s0, s3), words, &people.generator[0][at]);
  hn::StoreU(hn::Xor(s1, s2), words, &people.generator[1][at]);
  hn::StoreU(hn::Xor(s2, hn::ShiftLeft<17>(s1)), words, &people.generator[2][at]);
  hn::StoreU(hn::Or(hn::ShiftLeft<45>(s3), hn::ShiftRight<19>(s3)), words,
             &people.generator[3][at]);
  const auto mantissa = hn::Or(hn::ShiftRight<12>(s0 + last), hn::Set(words, 1));
  return hn::Or(hn::BitCast(Tag(), mantissa), all(1)) - all(1);
}

/// The means of each person's class, and then the lower triangle of its precision.
void set_population(const Sweep& sweep, const Lanes& labels, Lanes* population) {
  const auto size = std::ssize(sweep.random);
  for (std::size_t lane = 0; lane < group_size; ++lane) {
    const auto c = static_cast<std::size_t>(labels.of[lane]);
    Lanes* entry = population + size;
    for (Index i = 0; i < size; ++i) {
      population[i].of[lane] = sweep.means[c][i];
      for (Index j = 0; j <= i; ++j) (entry++)->of[lane] = sweep.precisions[c](i, j);
    }
  }
}

/// The step's covariance is the inverse of the person's information plus the population's
/// precision. A random walk needs only a symmetric step, so the noise is uniform, with variance 1.
void propose(const Sweep& sweep, People& people, std::size_t at, const Lanes* precision,
             Lanes* factor, Lanes* noise, Lanes* proposal) {
  const std::size_t size = sweep.random.size();
  const auto entry = [&](std::size_t i, std::size_t j) {
    return &factor[i * (i + 1) / 2 + j].of[at];
  };
  // The Cholesky factor, with the reciprocals of its diagonal.
  for (std::size_t j = 0; j < size; ++j) {
    Vec inverse = all(0);
    for (std::size_t i = j; i < size; ++i) {
      Vec value = load(&people.information[i * (i + 1) / 2 + j].of[at]) +
                  load(&precision[i * (i + 1) / 2 + j].of[at]);
      for (std::size_t k = 0; k < j; ++k)
        value = hn::NegMulAdd(load(entry(i, k)), load(entry(j, k)), value);
      if (i == j) inverse = all(1) / hn::Sqrt(value);
      store(i == j ? inverse : value * inverse, entry(i, j));
    }
  }
  const Vec width = load(&people.step.of[at]) * all(2 * std::numbers::sqrt3);
  for (std::size_t i = size; i-- > 0;) {
    Vec move = (uniform(people, at) - all(0.5)) * width;
    for (std::size_t k = size - 1; k > i; --k)
      move = hn::NegMulAdd(load(entry(k, i)), load(&noise[k].of[at]), move);
    move = move * load(entry(i, i));
    store(move, &noise[i].of[at]);
    store(load(&people.coefficients[sweep.random[i]].of[at]) + move,
          &proposal[sweep.random[i]].of[at]);
  }
}

/// Returns 1 where a person has moved.
Vec decide(const Sweep& sweep, People& people, std::size_t at, const Lanes* population,
           const Lanes* proposal, const Lanes& proposed, Lanes* middle) {
  const std::size_t size = sweep.random.size();
  const auto old_value = [&](std::size_t i) {
    return &people.coefficients[sweep.random[i]].of[at];
  };
  const auto new_value = [&](std::size_t i) { return &proposal[sweep.random[i]].of[at]; };
  for (std::size_t i = 0; i < size; ++i) {
    store(
        hn::MulSub(all(0.5), load(old_value(i)) + load(new_value(i)), load(&population[i].of[at])),
        &middle[i].of[at]);
  }
  Vec log_ratio = load(&proposed.of[at]) - load(&people.log_likelihood.of[at]);
  for (std::size_t i = 0; i < size; ++i) {
    Vec pull = all(0);
    const Lanes* entry = population + size + i * (i + 1) / 2;
    for (std::size_t j = 0; j < size; entry += j < i ? 1 : j + 1, ++j)
      pull = hn::MulAdd(load(&entry->of[at]), load(&middle[j].of[at]), pull);
    log_ratio = hn::MulAdd(load(old_value(i)) - load(new_value(i)), pull, log_ratio);
  }
  const auto accept = hn::Log(Tag(), uniform(people, at)) < log_ratio;
  for (std::size_t i = 0; i < size; ++i)
    store(hn::IfThenElse(accept, load(new_value(i)), load(old_value(i))), old_value(i));
  store(hn::IfThenElse(accept, load(&proposed.of[at]), load(&people.log_likelihood.of[at])),
        &people.log_likelihood.of[at]);
  const Vec accepted = hn::IfThenElseZero(accept, all(1));
  const Vec target = all(best_acceptance(static_cast<double>(size)));

  store(load(&people.step.of[at]) * hn::MulAdd(all(sweep.adaptation), accepted - target, all(1)),
        &people.step.of[at]);
  return accepted * load(&people.present.of[at]);
}

/// Adds `values`, then the triangle of their products, to `sums`.
void add_moments(const Lanes* values, std::size_t size, std::size_t at, Lanes* sums) {
  Lanes* product = sums + size;
  for (std::size_t i = 0; i < size; ++i) {
    const Vec value = load(&values[i].of[at]);
    store(load(&sums[i].of[at]) + value, &sums[i].of[at]);
    for (std::size_t j = 0; j <= i; ++j, ++product)
      store(hn::MulAdd(value, load(&values[j].of[at]), load(&product->of[at])), &product->of[at]);
  }
}

}  // namespace

double sweep_groups(const Sweep& sweep, People* groups, int first, int last, double* moments) {
  const std::size_t size = sweep.random.size();
  const std::size_t count = size + size * (size + 1) / 2;
  const std::size_t classes = sweep.means.size();
  const std::size_t parameters = groups->coefficients.size();
  static thread_local std::vector<Lanes> storage;
  storage.assign((classes + 2) * count + parameters, Lanes());
  Lanes* totals = storage.data();
  Lanes* population = totals + classes * count;
  Lanes* scratch = population + count;
  Lanes* factor = scratch + size;
  Lanes* proposal = scratch + count;
  Vec moved = all(0);
  for (int g = first; g < last; ++g) {
    People& people = groups[g];
    if (g == first || classes > 1) set_population(sweep, people.labels, population);
    if (size < parameters) std::copy_n(people.coefficients.data(), parameters, proposal);
    for (std::size_t at = 0; at < group_size; at += lanes)
      propose(sweep, people, at, population + size, factor, scratch, proposal);
    Lanes proposed;
    sweep.panel.log_likelihood(g, proposal, proposed, {sweep.within, people.deviations.data()});
    for (std::size_t at = 0; at < group_size; at += lanes) {
      moved = moved + decide(sweep, people, at, population, proposal, proposed, scratch);
      for (std::size_t c = 0; c < classes; ++c) {
        const Vec own =
            hn::IfThenElseZero(load(&people.labels.of[at]) == all(static_cast<double>(c)),
                               load(&people.present.of[at]));
        for (std::size_t i = 0; i < size; ++i) {
          const Vec value = load(&people.coefficients[sweep.random[i]].of[at]);
          store((value - load(&population[i].of[at])) * own, &scratch[i].of[at]);
        }
        add_moments(scratch, size, at, totals + c * count);
      }
    }
  }
  for (std::size_t k = 0; k < classes * count; ++k) moments[k] = totals[k].total();
  return sum(moved);
}

}  // namespace covlab::bayes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::bayes {

HWY_EXPORT(sweep_groups);

double sweep_people(const Sweep& sweep, People* groups, int first, int last, double* moments) {
  return HWY_DYNAMIC_DISPATCH(sweep_groups)(sweep, groups, first, last, moments);
}

}  // namespace covlab::bayes
#endif
