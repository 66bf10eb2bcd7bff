#include "models/heterogeneity/mixing/points.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include "base/text.hpp"
#include "formula/column_math.hpp"
#include "linalg/columns.hpp"
#include "normal/integration.hpp"
#include "normal/point_set.hpp"

namespace covlab::mixing {
namespace {

using Kind = PointRule::Kind;

// A logistic variable of this scale has the standard deviation 1.27.
constexpr double logistic_scale = 0.7;
// The first elements of Halton sequences rise together, and are left out (Train 2009, 9.3.3).
constexpr std::uint64_t halton_skipped = 100;
constexpr std::uint64_t halton_stream_length = std::uint64_t{1} << 40U;

template <typename Make>
const Grid& remembered(Kind kind, int dimensions, int count, Make make) {
  static std::recursive_mutex mutex;
  static std::map<std::tuple<Kind, int, int>, Grid> grids;
  const std::lock_guard lock(mutex);
  Grid& grid = grids[{kind, dimensions, count}];
  if (grid.points.size() == 0) grid = make();
  return grid;
}

/// The orthonormal polynomials of degree n and n - 1 at x, and the sum of the squares below n.
struct Hermite {
  Hermite(const Vector& roots_of_integers, double x) {
    for (Index k = 0; k + 1 < roots_of_integers.size(); ++k) {
      squares += value * value;
      before = std::exchange(
          value, (x * value - roots_of_integers[k] * before) / roots_of_integers[k + 1]);
    }
  }

  double value = 1, before = 0, squares = 0;
};

/// Newton's method from each change of sign. A weight is 1/Σ p(x)², which keeps the digits of the
/// small ones.
Grid hermite_line(int nodes) {
  const Vector roots = Vector::LinSpaced(nodes + 1, 0, nodes).cwiseSqrt();
  const double step = 0.5 / roots[nodes];  // a sixth of the least distance between two nodes
  Grid line{Matrix::Zero(nodes, 1), Vector::Constant(nodes, -std::log(Hermite(roots, 0).squares))};
  double left = step;
  for (int n = (nodes + 1) / 2; n < nodes; ++n) {
    const bool is_positive = Hermite(roots, left).value > 0;
    while ((Hermite(roots, left += step).value > 0) == is_positive) {
    }
    double x = left - step / 2;
    for (int round = 0; round < 8; ++round) {
      const Hermite at(roots, x);
      x -= at.value / (roots[nodes] * at.before);
    }
    line.points(nodes - 1 - n, 0) = -(line.points(n, 0) = x);
    line.log_weights[nodes - 1 - n] = line.log_weights[n] = -std::log(Hermite(roots, x).squares);
  }
  return line;
}

Grid hermite_product(int dimensions, int nodes) {
  constexpr double negligible = -25;
  const Grid line = hermite_line(nodes);
  const double least = std::min(
      negligible, line.log_weights[0] + (dimensions - 1) * line.log_weights[nodes / 2] - 1);
  std::multimap<double, Vector, std::greater<>> kept;
  for (Index number = 0; number < std::llround(std::pow(nodes, dimensions)); ++number) {
    Vector point(dimensions);
    double log_weight = 0;
    for (Index k = 0, digits = number; k < dimensions; ++k, digits /= nodes) {
      point[k] = line.points(digits % nodes, 0);
      log_weight += line.log_weights[digits % nodes];
    }
    if (log_weight > least) kept.emplace(log_weight, point);
  }
  Grid grid{Matrix(kept.size(), dimensions), Vector(kept.size())};
  Index next = 0;
  for (const auto& [log_weight, point] : kept) {
    grid.points.row(next) = point;
    grid.log_weights[next++] = log_weight;
  }
  return grid;
}

/// The digits of a number in a prime base, mirrored in the point; a table has several at a time.
class RadicalInverse {
 public:
  explicit RadicalInverse(int base) {
    constexpr std::size_t least_size = 256;
    for (double place = 1.0 / base; table_.size() < least_size; place /= base) {
      const std::vector<double> lower = table_;
      for (int digit = 1; digit < base; ++digit) {
        for (const double value : lower) table_.push_back(value + digit * place);
      }
    }
  }

  double operator()(std::uint64_t number) const {
    const std::uint64_t size = table_.size();
    return table_[number % size] +
           (number < size ? 0 : (*this)(number / size) / static_cast<double>(size));
  }

 private:
  std::vector<double> table_{0};
};

const RadicalInverse& halton_sequence(int dimension) {
  static const std::vector<RadicalInverse> sequences = [] {
    std::vector<RadicalInverse> all;
    std::vector<int> primes;
    for (int base = 2; std::ssize(all) < 3 * normal::most_dimensions; ++base) {
      if (std::any_of(primes.begin(), primes.end(), [&](int prime) { return base % prime == 0; }))
        continue;
      primes.push_back(base);
      all.emplace_back(base);
    }
    return all;
  }();
  return sequences.at(dimension);
}

}  // namespace

PointRule PointRule::finer() const {
  return {kind, count + (kind == Kind::hermite ? std::max(2, count / 3) : count), stream + 2};
}

PointRule PointRule::second() const {
  if (is_random()) return {kind, count, stream + 1};
  return {kind,
          kind == Kind::hermite ? std::min(finer().count, most_hermite_nodes + 2) : 2 * count};
}

Index PointRule::points(int dimensions) const {
  return kind == Kind::hermite ? hermite_grid(dimensions, count).points.rows() : count;
}

const Grid& hermite_grid(int dimensions, int nodes) {
  return remembered(Kind::hermite, dimensions, nodes,
                    [&] { return hermite_product(dimensions, nodes); });
}

Points::Points(const PointRule& rule, int dimensions, const std::vector<int>& people, Index copies)
    : rule_(rule),
      dimensions_(dimensions),
      people_(people),
      copies_(copies),
      count_(rule.points(dimensions)) {
  if (rule.kind == Kind::hermite) grid_ = &hermite_grid(dimensions, rule.count);
  if (rule.kind == Kind::common) {
    grid_ = &remembered(rule.kind, dimensions, rule.count, [&] {
      return Grid{normal::sobol_normals(dimensions, rule.count).transpose(),
                  Vector::Constant(rule.count, -std::log(rule.count))};
    });
  }
  if (rule.kind != Kind::logistic && rule.kind != Kind::sobol) return;
  sobol_count_ = std::bit_ceil(static_cast<unsigned>(std::max(8, rule.count)));
  sobol_ = normal::sobol_points(dimensions, static_cast<int>(sobol_count_)).coordinates.data();
  for (int k = 0; k < dimensions; ++k) {
    for (const int person : people)
      shifts_.push_back(normal::digital_shift((rule.stream << 32U) + person, k));
  }
}

void Points::fill_uniform(Index first, int dimension, double* out) const {
  for (std::size_t n = 0; n < people_.size(); ++n) {
    for (Index copy = 0; copy < copies_; ++copy) {
      const Index r = std::min(first + copy, count_ - 1);
      if (rule_.kind == Kind::halton) {
        *out++ = halton_sequence(dimension)(rule_.stream % 2 * halton_stream_length +
                                            halton_skipped + people_[n] * count_ + r);
        continue;
      }
      const auto bits = std::bit_cast<std::uint64_t>(sobol_[dimension * sobol_count_ + r]);
      *out++ = std::bit_cast<double>(bits ^ shifts_[dimension * people_.size() + n]) - 1;
    }
  }
}

void Points::fill(Index pass, Matrix& points, Vector& log_weights) const {
  const Index first = pass * copies_;
  const Index slots = std::ssize(people_) * copies_;
  points.resize(slots, dimensions_);
  log_weights.setConstant(slots, -std::log(count_));
  const auto deal = [&](const double* from, double* to) {
    if (copies_ == 1) return static_cast<void>(std::fill_n(to, slots, from[first]));
    for (Index copy = 0; copy < copies_; ++copy)
      to[copy] = from[std::min(first + copy, count_ - 1)];
    for (Index slot = copies_; slot < slots; ++slot) to[slot] = to[slot - copies_];
  };
  if (grid_ != nullptr) deal(grid_->log_weights.data(), log_weights.data());
  for (int k = 0; k < dimensions_; ++k) {
    auto column = points.col(k).array();
    if (grid_ != nullptr) {
      deal(grid_->points.col(k).data(), column.data());
      continue;
    }
    fill_uniform(first, k, column.data());
    if (rule_.kind != Kind::logistic) {
      transform_column(Expression::Kind::quantile, column.data(), slots);
      continue;
    }
    // The weight is the normal density over the logistic one, which goes as p(1 - p).
    Eigen::ArrayXd above = 1 - column;
    take_logs(above.data(), slots);
    take_logs(column.data(), slots);
    log_weights.array() -=
        column + above + logistic_scale * logistic_scale / 2 * (column - above).square();
    column = logistic_scale * (column - above);
  }
  for (Index copy = count_ - first; copy < copies_; ++copy) {
    for (Index slot = copy; slot < slots; slot += copies_) log_weights[slot] = -infinity;
  }
}

}  // namespace covlab::mixing
