#include "optimise/region.hpp"

#include <numbers>

#include "base/components.hpp"
#include "optimise/options.hpp"
#include "optimise/quadratic.hpp"

namespace covlab::optimise {
namespace {

/// The directions in which a cone's parameters may move, each changing the matrix by its own size.
Matrix directions_of(const Cone& cone, const Vector& natural) {
  const auto [values, vectors] = eigensystem(cone.at(natural));
  const Matrix slopes = cone.slopes(vectors * values.cwiseSqrt().cwiseInverse().asDiagonal());
  if (cone.edge.shares.empty()) return whitening_of_rows(slopes);
  const Matrix level = orthogonal_complement(Vector::Ones(slopes.cols()));
  return product(level, whitening_of_rows(product(slopes, level)));
}

/// Returns the block's first row.
Index add_block(const Matrix& block, Cone& cone) {
  const Index first = cone.constant.rows();
  cone.constant.conservativeResizeLike(Matrix::Zero(first + block.rows(), first + block.rows()));
  cone.constant.bottomRightCorner(block.rows(), block.rows()) = block;
  return first;
}

void add_entry(int parameter, Index row, Index column, Cone& cone) {
  add_once(cone.parameters, parameter);
  cone.entries.push_back({index_of(cone.parameters, parameter), row, column});
}

/// Keeps sign·(parameter - bound) above 0.
void add_bound(int parameter, double bound, double sign, Cone& cone) {
  if (!std::isfinite(bound)) return;
  const Index row = add_block(Matrix::Constant(1, 1, -sign * bound), cone);
  add_entry(parameter, row, row, cone);
  cone.entries.back().sign = sign;
}

void add_correlations(const Domain& domain, int number, const Vector& natural, int held,
                      Cone& cone) {
  const Covariance& covariance = domain.covariances[number];
  const auto size = static_cast<int>(covariance.sd.size());
  const Index first = add_block(correlation_matrix(natural(covariance.correlation), size), cone);
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < j; ++i) {
      const int p = domain.leaders[covariance.correlation[pair_index(i, j)]];
      if (!domain.moves(p) || p == held) continue;
      cone.constant(first + i, first + j) = cone.constant(first + j, first + i) = 0;
      add_entry(p, first + j, first + i, cone);
    }
  }
  cone.is_density = covariance.is_density && (first == 0 || cone.is_density);
  cone.edge.covariances.push_back(number);
}

std::vector<Cone> cones_of(const Domain& domain, const Vector& natural, int held) {
  const auto share_a_parameter = [&](int a, int b) {
    return std::ranges::any_of(domain.covariances[a].correlation, [&](int p) {
      return std::ranges::any_of(domain.covariances[b].correlation,
                                 [&](int q) { return domain.leaders[p] == domain.leaders[q]; });
    });
  };
  std::vector<Cone> cones;
  for (const std::vector<int>& linked :
       connected_components(static_cast<int>(domain.covariances.size()), share_a_parameter)) {
    Cone cone;
    for (const int number : linked) add_correlations(domain, number, natural, held, cone);
    if (!cone.parameters.empty()) cones.push_back(std::move(cone));
  }
  for (const std::vector<int>& shares : domain.simplices) {
    Cone cone;
    for (const int p : shares) {
      if (domain.moves(p) && p != held) add_bound(p, 0, 1, cone);
    }
    cone.edge.shares = cone.parameters;
    if (cone.parameters.size() > 1) cones.push_back(std::move(cone));
  }
  return cones;
}

double largest_half_open() { return 1 - tuning.zero_eigenvalue; }

}  // namespace

Matrix Cone::change(const Vector& step) const {
  Matrix result = Matrix::Zero(constant.rows(), constant.cols());
  for (const auto& [k, i, j, sign] : entries)
    result(i, j) = result(j, i) = sign * step[parameters[k]];
  return result;
}

Matrix Cone::slopes(const Matrix& factor) const {
  Matrix result = Matrix::Zero(triangle_size(factor.cols()), std::ssize(parameters));
  for (const auto& [k, i, j, sign] : entries) {
    for (Index a = 0; a < factor.cols(); ++a) {
      for (Index b = 0; b <= a; ++b) {
        const double value =
            factor(i, a) * factor(j, b) + (i == j ? 0 : factor(j, a) * factor(i, b));
        result(triangle_index(a, b), k) += sign * (a == b ? value : std::numbers::sqrt2 * value);
      }
    }
  }
  return result;
}

Region::Region(const Domain& whole, const Vector& natural, int held)
    : domain(whole), cones(cones_of(whole, natural, held)) {
  std::vector<char> is_constrained(domain.size());
  for (const Cone& cone : cones) {
    for (const int p : cone.parameters) is_constrained[p] = 1;
  }
  for (const std::vector<int>& shares : domain.simplices) {
    for (const int p : shares) is_constrained[p] = 1;
  }
  for (const Interval& interval : domain.intervals) {
    const int p = interval.parameter;
    if (p != held && is_constrained[p] == 0) ranges.push_back({interval});
    is_constrained[p] = 1;
    // A correlation or a share has an interval too when it is tied to a parameter with bounds.
    for (Cone& cone : cones) {
      if (!contains(cone.parameters, p)) continue;
      add_bound(p, interval.bounds.low, 1, cone);
      add_bound(p, interval.bounds.high, -1, cone);
      cone.is_density = false;
    }
  }
  for (int p = 0; p < domain.size(); ++p) {
    if (domain.moves(p) && p != held && is_constrained[p] == 0) unbounded.push_back(p);
  }
  for (Cone& cone : cones) {
    cone.floor = cone.is_density ? tuning.density_floor : tuning.eigenvalue_floor;
    if (const double least = cone.least(natural); least <= cone.floor) cone.floor = least / 10;
  }
}

Frame Region::frame_at(const Criterion& criterion, const Vector& natural) const {
  Index size = std::ssize(unbounded) + std::ssize(ranges);
  for (const Cone& cone : cones)
    size += std::ssize(cone.parameters) - (cone.edge.shares.empty() ? 0 : 1);
  Frame frame{Matrix::Zero(natural.size(), size), {0}};
  const auto add = [&](const std::vector<int>& parameters, const Matrix& directions) {
    frame.basis(parameters, Eigen::seqN(frame.firsts.back(), directions.cols())) = directions;
    frame.firsts.push_back(frame.firsts.back() + directions.cols());
  };
  Matrix metric = criterion.metric(natural);
  for (int p = 0; p < domain.size(); ++p) {
    if (domain.leaders[p] == p) continue;
    metric.row(domain.leaders[p]) += metric.row(p);
    metric.col(domain.leaders[p]) += metric.col(p);
  }
  add(unbounded, unit_steps(submatrix(metric, unbounded), natural(unbounded)));
  for (const Cone& cone : cones) add(cone.parameters, directions_of(cone, natural));
  frame.firsts.erase(frame.firsts.begin());
  for (std::size_t r = 0; r < ranges.size(); ++r) {
    const int p = ranges[r].parameter;
    double unit = ranges[r].is_half_open() ? 1 - natural[p] : ranges[r].bounds.unit(natural[p]);
    if (ranges[r].kind == Interval::Kind::bounded)
      unit = std::fmin(unit, 1 / std::sqrt(metric(p, p)));
    frame.basis(p, frame.column_of_range(r)) = unit;
  }
  domain.follow(frame.basis);
  return frame;
}

double Region::room(const Vector& natural, const Vector& step, double fraction) const {
  double most = infinity;
  const auto keep_positive = [&](double value, double change, double share) {
    if (change < 0) most = std::min(most, share * value / -change);
  };
  for (const Cone& cone : cones) {
    const auto [values, vectors] = eigensystem(cone.at(natural));
    const Vector scales = (values.array() - cone.floor).rsqrt();
    keep_positive(1,
                  smallest_eigenvalue(congruent(cone.change(step), vectors * scales.asDiagonal())),
                  fraction);
  }
  for (const Range& range : ranges) {
    const int p = range.parameter;
    if (!range.is_half_open()) {
      keep_positive(natural[p] - range.bounds.low, step[p], fraction);
      keep_positive(range.bounds.high - natural[p], -step[p], fraction);
      continue;
    }
    const double root = std::sqrt(1 - natural[p]);
    const double change = -step[p] / (2 * root);
    keep_positive(root, change, fraction);
    if (natural[p] > 0) keep_positive(1 - root, -change, 1);
    if (natural[p] < largest_half_open())
      keep_positive(root - std::sqrt(1 - largest_half_open()), change, 1);
  }
  for (const std::vector<int>& set : domain.increasing) {
    for (std::size_t k = 1; k < set.size(); ++k)
      keep_positive(natural[set[k]] - natural[set[k - 1]], step[set[k]] - step[set[k - 1]],
                    fraction);
  }
  return most;
}

Vector Region::moved(const Vector& natural, const Vector& step) const {
  constexpr double rounding = 1e-14;
  Vector result = natural + step;
  for (const Range& range : ranges) {
    if (!range.is_half_open()) continue;
    const int p = range.parameter;
    result[p] -= step[p] * step[p] / (4 * (1 - natural[p]));
    if (result[p] < rounding) result[p] = 0;
    if (result[p] > largest_half_open() - rounding) result[p] = largest_half_open();
  }
  domain.follow(result);
  return result;
}

Vector clear_of_edges(const Domain& domain, Vector natural, Vector centre) {
  for (const Cone& cone : Region(domain, centre).cones) {
    const std::vector<int>& at = cone.parameters;
    if (!cone.edge.shares.empty()) centre(at).setConstant(centre(at).mean());
    const double here = cone.least(natural);
    const double there = cone.least(centre);
    if (here >= std::min(tuning.zero_eigenvalue, there)) continue;
    // The smallest eigenvalue is concave, so it rises at least in proportion.
    const double share = std::min(1.0, (tuning.zero_eigenvalue - here) / (there - here));
    natural(at) += share * (centre(at) - natural(at)).eval();
  }
  domain.follow(natural);
  return natural;
}

}  // namespace covlab::optimise
