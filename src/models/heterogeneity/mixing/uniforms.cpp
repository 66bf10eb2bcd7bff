#include "models/heterogeneity/mixing/uniforms.hpp"

#include <bit>
#include <cmath>
#include <optional>
#include <utility>

#include "base/text.hpp"
#include "normal/integration.hpp"
#include "normal/point_set.hpp"

namespace covlab::mixing {
namespace {

using Bits = std::uint64_t;

/// The number at that place of the SplitMix64 stream with that key.
Bits random_bits(Bits key, Bits place) {
  constexpr Bits golden = 0x9e3779b97f4a7c15U;
  return normal::scramble(normal::scramble(key) + (place + 1) * golden);
}

/// Strictly between 0 and 1.
double to_uniform(Bits bits) { return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52; }

Bits key_of(const PointRule& rule, int person, int dimension) {
  return random_bits(random_bits(rule.stream, person), dimension);
}

/// A random permutation of the numbers below `count`, without a table: Feistel's rounds on enough
/// bits, repeated until the result is in range (Black and Rogaway 2002).
Bits permuted(Bits number, Bits count, Bits key) {
  constexpr int rounds = 6;
  const auto half = static_cast<unsigned>(std::bit_width(count - 1) + 1) / 2;
  const Bits mask = (Bits{1} << half) - 1;
  do {
    for (Bits round = 0; round < rounds; ++round) {
      const Bits right = number & mask;
      number = (right << half) | (((number >> half) ^ random_bits(key + round, right)) & mask);
    }
  } while (number >= count);
  return (number + random_bits(key, count) % count) % count;
}

class PseudoRandom : public Uniforms {
 public:
  explicit PseudoRandom(const PointRule& rule) : rule_(rule) {}

  void fill(int person, int dimension, Index first, Index count, double* out) const override {
    const Bits key = key_of(rule_, person, dimension);
    for (Index r = 0; r < count; ++r) out[r] = to_uniform(random_bits(key, first + r));
  }

 private:
  PointRule rule_;
};

/// Evenly spaced numbers with one random shift, in a random order (Hess, Train and Polak 2006).
class LatinHypercube : public Uniforms {
 public:
  explicit LatinHypercube(const PointRule& rule) : rule_(rule) {}

  void fill(int person, int dimension, Index first, Index count, double* out) const override {
    const Bits key = key_of(rule_, person, dimension);
    const double shift = to_uniform(key);
    for (Index r = 0; r < count; ++r) {
      const auto cell = static_cast<double>(permuted(first + r, rule_.count, key));
      out[r] = std::min((cell + shift) / rule_.count, to_uniform(~Bits{0}));
    }
  }

 private:
  PointRule rule_;
};

class Sobol : public Uniforms {
 public:
  Sobol(const PointRule& rule, int dimensions)
      : rule_(rule),
        stored_(std::bit_ceil(static_cast<unsigned>(std::max(8, rule.count)))),
        points_(normal::sobol_points(dimensions, static_cast<int>(stored_)).coordinates.data()) {}

  void fill(int person, int dimension, Index first, Index count, double* out) const override {
    const double* from = points_ + dimension * stored_ + first;
    if (rule_.kind == PointRule::Kind::scrambled_sobol) {
      const Bits key = key_of(rule_, person, dimension);
      for (Index r = 0; r < count; ++r) out[r] = nested_scramble(from[r], key);
      return;
    }
    const Bits shift = normal::digital_shift((rule_.stream << 32U) + person, dimension);
    for (Index r = 0; r < count; ++r)
      out[r] = std::bit_cast<double>(std::bit_cast<Bits>(from[r]) ^ shift) - 1;
  }

 private:
  /// Each digit is flipped or not by a coin that depends on those before it (Owen 1995). No two
  /// points share all the digits that are stored, so the later ones are simply random.
  [[nodiscard]] double nested_scramble(double point, Bits key) const {
    const auto digits = static_cast<unsigned>(std::countr_zero(static_cast<Bits>(stored_)));
    // The point is 1 + u, so its leading 1 tells prefixes of different lengths apart.
    const auto cell = static_cast<Bits>(point * static_cast<double>(stored_));
    Bits flips = 0;
    for (unsigned left = digits; left > 0; --left)
      flips = (flips << 1U) | (random_bits(key, cell >> left) & 1U);
    return to_uniform(((cell ^ flips) << (64 - digits)) | (random_bits(key, cell) >> digits));
  }

  PointRule rule_;
  Index stored_;
  const double* points_;
};

int prime(int dimension) {
  static const std::vector<int> primes = [] {
    std::vector<int> found;
    for (int number = 2; std::ssize(found) < 3 * normal::most_dimensions; ++number) {
      if (std::ranges::none_of(found, [&](int factor) { return number % factor == 0; }))
        found.push_back(number);
    }
    return found;
  }();
  return primes.at(dimension);
}

// The first elements of Halton sequences rise together, and are left out (Train 2009, 9.3.3).
constexpr Bits halton_skipped = 100;

/// The digits of a number in a prime base, mirrored in the point. A table has several at a time.
class RadicalInverse {
 public:
  /// With a `key`, the digits in each place go through a random permutation of their own
  /// (Matoušek 1998).
  RadicalInverse(int base, std::optional<Bits> key) {
    constexpr std::size_t least_size = 256;
    constexpr double least_place = 0x1p-40;
    double place = 1;
    for (Bits position = 0; place > least_place;) {
      std::vector<double>& table = tables_.emplace_back(1, 0.0);
      for (; table.size() < least_size; ++position) {
        place /= base;
        const std::vector<double> lower = std::exchange(table, {});
        for (Bits digit = 0; std::cmp_less(digit, base); ++digit) {
          const Bits taken = key ? permuted(digit, base, random_bits(*key, position)) : digit;
          for (const double value : lower)
            table.push_back(value + static_cast<double>(taken) * place);
        }
      }
    }
    // What the digits 0 add, from each table on.
    tails_.assign(tables_.size() + 1, key ? place / 2 : 0);
    for (std::size_t k = tables_.size(); k-- > 0;) tails_[k] = tails_[k + 1] + tables_[k][0];
  }

  /// For consecutive numbers, which share all but their last digits.
  void fill(Bits number, Index count, double* out) const {
    const std::vector<double>& last = tables_[0];
    while (count > 0) {
      const double shared = of_higher_digits(number / last.size());
      for (Bits k = number % last.size(); k < last.size() && count > 0; ++k, ++number, --count)
        *out++ = last[k] + shared;
    }
  }

 private:
  [[nodiscard]] double of_higher_digits(Bits number) const {
    double sum = 0;
    std::size_t k = 1;
    for (; number > 0 && k < tables_.size(); number /= tables_[k++].size())
      sum += tables_[k][number % tables_[k].size()];
    return sum + tails_[k];
  }

  std::vector<std::vector<double>> tables_;
  std::vector<double> tails_;
};

class Halton : public Uniforms {
 public:
  Halton(const PointRule& rule, int dimensions) : count_(rule.count) {
    const bool is_scrambled = rule.kind == PointRule::Kind::scrambled_halton;
    for (int k = 0; k < dimensions; ++k)
      sequences_.emplace_back(prime(k),
                              is_scrambled ? std::optional(key_of(rule, 0, k)) : std::nullopt);
  }

  void fill(int person, int dimension, Index first, Index count, double* out) const override {
    sequences_[dimension].fill(halton_skipped + person * count_ + first, count, out);
  }

 private:
  Index count_;
  std::vector<RadicalInverse> sequences_;
};

}  // namespace

std::unique_ptr<const Uniforms> uniforms_of(const PointRule& rule, int dimensions) {
  switch (rule.kind) {
    case PointRule::Kind::pseudo_random:
      return std::make_unique<PseudoRandom>(rule);
    case PointRule::Kind::latin_hypercube:
      return std::make_unique<LatinHypercube>(rule);
    case PointRule::Kind::halton:
    case PointRule::Kind::scrambled_halton:
      return std::make_unique<Halton>(rule, dimensions);
    default:
      return std::make_unique<Sobol>(rule, dimensions);
  }
}

}  // namespace covlab::mixing
