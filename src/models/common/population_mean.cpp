#include "models/common/population_mean.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "covlab/covlab.hpp"
#include "models/heterogeneity/mixing/points.hpp"

namespace covlab {
namespace {

using Function = Population::AtCoefficients;
using mixing::PointRule;

constexpr int most_grid_dimensions = 5;
constexpr Index most_mean_points = 1 << 15;
// A function that needs more of Hermite's nodes is steep, and an even grid resolves that sooner.
constexpr int most_smooth_nodes = 32;
// A mean is settled when a finer rule changes it by this share. The finer one is kept, and a grid's
// error falls so fast that it has several digits more.
constexpr std::array<double, most_grid_dimensions> settled_on_a_grid{1e-7, 1e-6, 1e-5, 1e-4, 1e-3};
constexpr double settled_on_points = 1e-3;

RowValues on_points(const Normals& normals, const Vector& natural, const Function& of,
                    const PointRule& rule) {
  const std::vector<int> targets = normals.targets();
  const auto entries = normals.entries();
  const Matrix factor = normals.factor(natural).value();
  const std::vector one_person{0};
  const mixing::Points points(rule, normals.size(), one_person, 1);
  RowValues sum = of(natural);
  sum.values.setZero();
  sum.slopes.setZero();
  Matrix by_factor = Matrix::Zero(sum.slopes.rows(), std::ssize(entries));
  Matrix z;
  Vector log_weight;
  for (Index pass = 0; pass < points.passes(); ++pass) {
    check_interrupt();
    points.fill(pass, z, log_weight);
    const double weight = std::exp(log_weight[0]);
    Vector own = natural;
    for (int i = 0; i < z.cols(); ++i) own[targets[i]] += factor.row(i).dot(z.row(0));
    const RowValues there = of(own);
    sum.values += weight * there.values;
    if (sum.slopes.size() == 0) continue;
    sum.slopes += weight * there.slopes;
    for (Index e = 0; e < by_factor.cols(); ++e)
      by_factor.col(e) +=
          weight * z(0, entries[e].second) * there.slopes.col(targets[entries[e].first]);
  }
  if (sum.slopes.size() > 0)
    sum.slopes(Eigen::indexing::all, normals.parameters()) +=
        product(by_factor, normals.factor_slopes(natural));
  return sum;
}

/// Rows that have no value have no say.
bool is_settled(const Vector& before, const Vector& after, double share) {
  const auto has_value = (before - after).array().isFinite();
  return has_value.select((before - after).cwiseAbs(), 0).sum() <=
         share * has_value.select(after.cwiseAbs(), 0).sum();
}

std::pair<RowValues, PointRule> refined(const Normals& normals, const Vector& natural,
                                        const Function& of, bool is_smooth) {
  const int size = normals.size();
  const bool is_grid = is_smooth && size <= most_grid_dimensions;
  PointRule rule = is_grid ? PointRule{PointRule::Kind::hermite, std::max(3, 12 / size)}
                           : PointRule{PointRule::Kind::common, 2048};
  RowValues mean = on_points(normals, natural, of, rule);
  while (rule.can_refine(size, most_mean_points)) {
    rule = rule.finer();
    if (rule.kind == PointRule::Kind::hermite && rule.count > most_smooth_nodes)
      rule.kind = PointRule::Kind::even;
    const Vector before = std::exchange(mean, on_points(normals, natural, of, rule)).values;
    if (is_settled(before, mean.values, is_grid ? settled_on_a_grid[size - 1] : settled_on_points))
      break;
  }
  return {std::move(mean), rule};
}

}  // namespace

RowValues population_mean(const CommonLayout& layout, const Table& table, const Vector& natural,
                          bool is_linear, const Function& of, MeanPoints& points) {
  return population_mean(is_linear ? Normals() : layout.between + layout.within,
                         layout.classes ? &*layout.classes : nullptr, table, natural, of, points);
}

RowValues population_mean(const Normals& normals, const Classes* classes, const Table& table,
                          const Vector& natural, const Function& of, MeanPoints& points) {
  const auto in_class = [&](int c, const Vector& own) {
    if (normals.empty()) return of(own);
    if (points.by_class.contains(c)) return on_points(normals, own, of, points.by_class.at(c));
    auto [mean, rule] = refined(normals, own, of, points.is_smooth);
    points.by_class.emplace(c, rule);
    return std::move(mean);
  };
  if (classes == nullptr) return in_class(0, natural);
  const Matrix design = classes->design(table);
  const Matrix shares = classes->log_shares(natural, design).array().exp();
  RowValues sum;
  for (int c = 0; c < classes->count(); ++c) {
    RowValues own = in_class(c, classes->of_class(natural, c));
    if (own.slopes.size() > 0) {
      own.slopes = shares.col(c).asDiagonal() * classes->scores(natural, design, c, own.slopes);
      for (const int p : classes->membership()) own.slopes.col(p).array() *= own.values.array();
    }
    own.values.array() *= shares.col(c).array();
    sum = c == 0 ? own : RowValues{sum.values + own.values, sum.slopes + own.slopes};
  }
  return sum;
}

}  // namespace covlab
