#include "models/common/population_mean.hpp"

#include <cmath>

#include "models/heterogeneity/mixing/points.hpp"

namespace covlab {
namespace {

using Function = std::function<RowValues(const Vector& natural)>;

mixing::PointRule rule_for(int dimensions, bool is_smooth) {
  constexpr std::array nodes{1, 32, 24, 12, 7, 5};
  constexpr int points_otherwise = 4096;
  return is_smooth && dimensions < std::ssize(nodes)
             ? mixing::PointRule{mixing::PointRule::Kind::hermite, nodes[dimensions]}
             : mixing::PointRule{mixing::PointRule::Kind::common, points_otherwise};
}

RowValues over_normals(const Normals& normals, const Vector& natural, const Function& of,
                       bool is_smooth) {
  const std::vector<int> targets = normals.targets();
  const auto entries = normals.entries();
  const Matrix factor = normals.factor(natural).value();
  const std::vector one_person{0};
  const mixing::Points points(rule_for(normals.size(), is_smooth), normals.size(), one_person, 1);
  RowValues sum = of(natural);
  sum.values.setZero();
  sum.slopes.setZero();
  Matrix by_factor = Matrix::Zero(sum.slopes.rows(), std::ssize(entries));
  Matrix z;
  Vector log_weight;
  for (Index pass = 0; pass < points.passes(); ++pass) {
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

}  // namespace

RowValues population_mean(const CommonLayout& layout, const Table& table, const Vector& natural,
                          bool is_linear, const Function& of, bool is_smooth) {
  return population_mean(is_linear ? Normals() : layout.between + layout.within,
                         layout.classes ? &*layout.classes : nullptr, table, natural, of,
                         is_smooth);
}

RowValues population_mean(const Normals& normals, const Classes* classes, const Table& table,
                          const Vector& natural, const Function& of, bool is_smooth) {
  const auto in_class = [&](const Vector& own) {
    return normals.empty() ? of(own) : over_normals(normals, own, of, is_smooth);
  };
  if (classes == nullptr) return in_class(natural);
  const Matrix design = classes->design(table);
  const Matrix shares = classes->log_shares(natural, design).array().exp();
  RowValues sum;
  for (int c = 0; c < classes->count(); ++c) {
    RowValues own = in_class(classes->of_class(natural, c));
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
