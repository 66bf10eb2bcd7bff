#include "models/heterogeneity/mixing/points.hpp"

#include <cmath>
#include <utility>

#include "formula/column_math.hpp"
#include "linalg/columns.hpp"

namespace covlab::mixing {
namespace {

// A logistic variable of this scale has the standard deviation 1.27.
constexpr double logistic_scale = 0.7;

}  // namespace

Points::Points(const PointRule& rule, int dimensions, std::vector<int> people, Index copies)
    : rule_(rule),
      dimensions_(dimensions),
      people_(std::move(people)),
      copies_(copies),
      count_(rule.points(dimensions)) {
  if (!rule.is_random()) {
    grid_ = &grid_of(rule, dimensions);
    return;
  }
  const int distinct = rule.antithetic ? (rule.count + 1) / 2 : rule.count;
  uniforms_ = uniforms_of({rule.kind, distinct, rule.stream}, dimensions);
}

void Points::store() {
  std::vector<Matrix> all(passes());
  Vector log_weights;
  for (Index pass = 0; pass < passes(); ++pass) fill(pass, all[pass], log_weights);
  stored_ = std::move(all);
  uniforms_.reset();
}

void Points::deal(const double* by_point, Index first, double* by_slot) const {
  const Index slots = std::ssize(people_) * copies_;
  if (copies_ == 1) return static_cast<void>(std::fill_n(by_slot, slots, by_point[first]));
  for (Index copy = 0; copy < copies_; ++copy)
    by_slot[copy] = by_point[std::min(first + copy, count_ - 1)];
  for (Index slot = copies_; slot < slots; ++slot) by_slot[slot] = by_slot[slot - copies_];
}

void Points::fill_uniform(Index first, int dimension, double* out) const {
  const Index count = std::min(copies_, count_ - first);
  for (const int person : people_) {
    if (rule_.antithetic) {
      uniforms_->fill(person, dimension, first / 2, (first + count + 1) / 2 - first / 2, out);
      for (Index r = count; r-- > 0;) {
        const double own = out[(first + r) / 2 - first / 2];
        out[r] = (first + r) % 2 == 0 ? own : 1 - own;
      }
    } else {
      uniforms_->fill(person, dimension, first, count, out);
    }
    std::fill(out + count, out + copies_, out[count - 1]);
    out += copies_;
  }
}

/// The weight is the normal density over the logistic one, which goes as p(1 - p).
void Points::fill_logistic(Index first, Matrix& points, Vector& log_weights) const {
  Eigen::ArrayXd densities = Eigen::ArrayXd::Ones(points.rows());
  for (int k = 0; k < dimensions_; ++k) {
    auto column = points.col(k).array();
    fill_uniform(first, k, column.data());
    densities *= 4 * column * (1 - column);
    column /= 1 - column;
    take_logs(column.data(), column.size());
    column *= logistic_scale;
    add_products(-0.5, column.data(), column.data(), column.size(), log_weights.data());
  }
  take_logs(densities.data(), densities.size());
  log_weights.array() -= densities;
}

void Points::fill(Index pass, Matrix& points, Vector& log_weights) const {
  const Index first = pass * copies_;
  const Index slots = std::ssize(people_) * copies_;
  points.resize(slots, dimensions_);
  log_weights.setConstant(slots, -std::log(count_));
  if (grid_ != nullptr) {
    deal(grid_->log_weights.data(), first, log_weights.data());
    for (int k = 0; k < dimensions_; ++k)
      deal(grid_->points.col(k).data(), first, points.col(k).data());
  } else if (rule_.kind == PointRule::Kind::logistic) {
    fill_logistic(first, points, log_weights);
  } else if (!stored_.empty()) {
    points = stored_[pass];
  } else {
    for (int k = 0; k < dimensions_; ++k) fill_uniform(first, k, points.col(k).data());
    transform_column(Expression::Kind::quantile, points.data(), points.size());
  }
  for (Index copy = count_ - first; copy < copies_; ++copy) {
    for (Index slot = copy; slot < slots; slot += copies_) log_weights[slot] = -infinity;
  }
}

}  // namespace covlab::mixing
