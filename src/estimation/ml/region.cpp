#include "estimation/ml/region.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/components.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// Added to the metric as a share of its diagonal, so that no direction is without a length.
constexpr double ridge = 1e-6;
// A dependence this high is 1 for every purpose, as an eigenvalue that small is 0.
constexpr double largest_dependence = 1 - 1e-5;
// A density's matrix has no floor but that of rounding.
constexpr double density_floor = 5e-13;
// A search takes over no matrix with an eigenvalue below this, unless its start has one.
constexpr double clear_of_singular = 1e-5;

/// The upper triangular W with W'(F'F)W = I.
Matrix whitening_of(const Matrix& rows) {
  // Up to this variance inflation, forming F'F loses nothing that matters.
  constexpr double well_conditioned = 1e8;
  const Matrix products = outer_product(rows, Vector::Ones(rows.rows()));
  if (const auto factor = cholesky_factor(products)) {
    Matrix whitening = inverse_of_lower(*factor).transpose();
    if (whitening.rowwise().squaredNorm().dot(products.diagonal()) < well_conditioned)
      return whitening;
  }
  return inverse_of_lower(triangular_factor(rows).transpose()).transpose();
}

/// The directions in which a cone's entries may move, each changing the matrix by its own size.
Matrix directions_of(const Cone& cone, const Vector& natural) {
  const auto [values, vectors] = eigensystem(cone.at(natural));
  const Matrix slopes = cone.slopes(vectors * values.cwiseSqrt().cwiseInverse().asDiagonal());
  if (!cone.adds_up) return whitening_of(slopes);
  const Matrix level = orthogonal_complement(Vector::Ones(slopes.cols()));
  return product(level, whitening_of(product(slopes, level)));
}

Matrix directions_of(Matrix metric, const Vector& values) {
  for (Index k = 0; k < metric.rows(); ++k) {
    if (metric(k, k) > 0 && metric.row(k).allFinite()) continue;
    metric.row(k).setZero();
    metric.col(k).setZero();
    metric(k, k) = 1 / std::max(1.0, values[k] * values[k]);
  }
  metric.diagonal() *= 1 + ridge;
  return whiten(metric, 0).factor;
}

void add_entry(const Cone::Entry& entry, Cone& cone) {
  (contains(cone.parameters(), entry.parameter) ? cone.copies : cone.entries).push_back(entry);
}

/// Cones that share a parameter become the blocks of one.
void join_linked(std::vector<Cone>& cones) {
  const auto share = [&](int a, int b) {
    const std::vector<int> own = cones[a].parameters();
    return std::any_of(cones[b].entries.begin(), cones[b].entries.end(),
                       [&](const Cone::Entry& entry) { return contains(own, entry.parameter); });
  };
  std::vector<Cone> wholes;
  for (const std::vector<int>& linked : components(static_cast<int>(cones.size()), share)) {
    Cone& whole = wholes.emplace_back(cones[linked[0]]);
    for (std::size_t k = 1; k < linked.size(); ++k) {
      const Cone& part = cones[linked[k]];
      const auto first = static_cast<int>(whole.constant.rows());
      const Index size = part.constant.rows();
      whole.constant.conservativeResizeLike(Matrix::Zero(first + size, first + size));
      whole.constant.bottomRightCorner(size, size) = part.constant;
      for (const auto& [p, i, j] : joined(part.entries, part.copies))
        add_entry({p, first + i, first + j}, whole);
      whole.limit = {whole.limit.meaning + ", or " + part.limit.meaning,
                     joined(whole.limit.parameters, part.limit.parameters)};
    }
  }
  cones = std::move(wholes);
}

Cone cone_of(const CorrelatedGroup& group, const ParameterSet& parameters, const Vector& start,
             const std::vector<char>& moves) {
  Cone cone{.constant = group.correlation_at(start), .limit = singularity(group)};
  for (int j = 0; j < group.size(); ++j) {
    for (int i = 0; i < j; ++i) {
      const int p = parameters.leader(group.correlation[pair_index(i, j)]);
      if (moves[p] == 0) continue;
      cone.constant(i, j) = cone.constant(j, i) = 0;
      if (parameters.is_tied(p)) {
        add_entry({p, j, i}, cone);
      } else {
        cone.entries.push_back({p, j, i});
      }
    }
  }
  return cone;
}

Cone cone_of(const std::vector<int>& shares, const ParameterSet& parameters,
             const std::vector<char>& moves) {
  Cone cone{.adds_up = true};
  Names names;
  for (const int p : shares) {
    if (moves[p] == 0) continue;
    const int next = static_cast<int>(names.size());
    cone.entries.push_back({p, next, next});
    names.push_back(parameters[p].name);
  }
  cone.constant.setZero(std::ssize(names), std::ssize(names));
  cone.limit = {"one of " + join(names) + " is 0", cone.parameters()};
  return cone;
}

}  // namespace

Limit singularity(const CorrelatedGroup& group) {
  return {fmt::format("the covariance matrix of {}{} is singular", join_some(group.names),
                      group.suffix.empty() ? "" : " (" + group.suffix.substr(1) + ")"),
          joined(group.correlation, group.sd)};
}

Limit vanishing(const ParameterSet& parameters, int p) {
  Limit limit{parameters[p].name + " tends to 0", {p}};
  for (const CorrelatedGroup& group : parameters.correlated) {
    const int own = parameters[p].may_vanish ? index_of(group.sd, p) : -1;
    for (int other = 0; own >= 0 && other < group.size(); ++other) {
      if (other != own) limit.parameters.push_back(group.correlation[pair_index(own, other)]);
    }
  }
  return limit;
}

Matrix Cone::change(const Vector& step) const {
  Matrix result = Matrix::Zero(constant.rows(), constant.cols());
  for (const auto& [p, i, j] : joined(entries, copies)) result(i, j) = result(j, i) = step[p];
  return result;
}

Matrix Cone::slopes(const Matrix& factor) const {
  Matrix result = Matrix::Zero(triangle_size(factor.cols()), std::ssize(entries));
  Index next = 0;
  for (const auto& [p, i, j] : joined(entries, copies)) {
    const Index k = next < result.cols() ? next++ : index_of(parameters(), p);
    for (Index a = 0; a < factor.cols(); ++a) {
      for (Index b = 0; b <= a; ++b) {
        const double value =
            factor(i, a) * factor(j, b) + (i == j ? 0 : factor(j, a) * factor(i, b));
        result(triangle_index(a, b), k) += a == b ? value : std::numbers::sqrt2 * value;
      }
    }
  }
  return result;
}

std::vector<int> Cone::parameters() const {
  std::vector<int> all;
  for (const Entry& entry : entries) all.push_back(entry.parameter);
  return all;
}

Region::Region(const Problem& bound, const Vector& natural, int held) : problem(bound) {
  const ParameterSet& parameters = problem.parameters;
  std::vector<char> moves;
  for (int p = 0; p < parameters.size(); ++p) {
    const Parameter& parameter = parameters[p];
    moves.push_back(!parameter.fixed && parameter.follows < 0 && p != held ? 1 : 0);
    if (moves[p] == 0 || parameter.kind == Kind::correlation || parameter.kind == Kind::share)
      continue;
    if (parameter.limits().any()) {
      const auto [low, high] = parameter.usual_range(problem.typical[p]);
      ranges.push_back({.parameter = p,
                        .low = low,
                        .high = high,
                        .is_positive = true,
                        .bounds = parameter.limits()});
    } else if (parameter.kind == Kind::dependence) {
      ranges.push_back(
          {.parameter = p, .low = 0, .high = largest_dependence, .is_positive = false});
    } else {
      unbounded.push_back(p);
    }
  }
  for (const CorrelatedGroup& group : parameters.correlated)
    cones.push_back(cone_of(group, parameters, natural, moves));
  if (parameters.has_ties()) join_linked(cones);
  for (const std::vector<int>& shares : parameters.share_sets)
    cones.push_back(cone_of(shares, parameters, moves));
  std::erase_if(cones,
                [](const Cone& cone) { return cone.entries.size() < (cone.adds_up ? 2 : 1); });
  for (Cone& cone : cones) {
    const std::vector<int>& all = cone.limit.parameters;
    cone.is_density =
        std::all_of(all.begin(), all.end(), [&](int p) { return contains(problem.unimodal, p); });
    if (cone.is_density) cone.floor = density_floor;
    if (const double least = smallest_eigenvalue(cone.at(natural)); least <= cone.floor)
      cone.floor = least / 10;
  }
}

Frame Region::frame_at(const Vector& natural) const {
  Index size = std::ssize(unbounded) + std::ssize(ranges);
  for (const Cone& cone : cones) size += std::ssize(cone.entries) - (cone.adds_up ? 1 : 0);
  Frame frame{Matrix::Zero(natural.size(), size), {0}};
  const auto add = [&](const std::vector<int>& parameters, const Matrix& directions) {
    frame.basis(parameters, Eigen::seqN(frame.firsts.back(), directions.cols())) = directions;
    frame.firsts.push_back(frame.firsts.back() + directions.cols());
  };
  Matrix metric = problem.likelihood->metric(natural);
  if (problem.parameters.has_ties()) {
    Matrix moves = Matrix::Identity(natural.size(), natural.size());
    problem.parameters.follow(moves);
    metric = congruent(metric, moves);
  }
  add(unbounded, directions_of(submatrix(metric, unbounded), natural(unbounded)));
  for (const Cone& cone : cones) add(cone.parameters(), directions_of(cone, natural));
  frame.firsts.erase(frame.firsts.begin());
  for (std::size_t r = 0; r < ranges.size(); ++r) {
    const int p = ranges[r].parameter;
    double unit = ranges[r].is_positive ? ranges[r].bounds.unit(natural[p]) : 1 - natural[p];
    // The user's bounds may be far away.
    if (problem.parameters[p].bounds.any()) unit = std::fmin(unit, 1 / std::sqrt(metric(p, p)));
    frame.basis(p, frame.column_of_range(r)) = unit;
  }
  problem.parameters.follow(frame.basis);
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
  for (const auto& [p, low, high, is_positive, bounds, pull] : ranges) {
    if (is_positive) {
      keep_positive(natural[p] - bounds.low, step[p], fraction);
      keep_positive(bounds.high - natural[p], -step[p], fraction);
      continue;
    }
    const double root = std::sqrt(1 - natural[p]);
    const double change = -step[p] / (2 * root);
    keep_positive(root, change, fraction);
    if (natural[p] > low) keep_positive(std::sqrt(1 - low) - root, -change, 1);
    if (natural[p] < high) keep_positive(root - std::sqrt(1 - high), change, 1);
  }
  for (const std::vector<int>& cuts : problem.parameters.cut_sets) {
    for (std::size_t k = 1; k < cuts.size(); ++k)
      keep_positive(natural[cuts[k]] - natural[cuts[k - 1]], step[cuts[k]] - step[cuts[k - 1]],
                    fraction);
  }
  return most;
}

Vector Region::moved(const Vector& natural, const Vector& step) const {
  constexpr double rounding = 1e-14;
  Vector result = natural + step;
  for (const Range& range : ranges) {
    if (range.is_positive) continue;
    const int p = range.parameter;
    result[p] -= step[p] * step[p] / (4 * (1 - natural[p]));
    if (result[p] < range.low + rounding) result[p] = range.low;
    if (result[p] > range.high - rounding) result[p] = range.high;
  }
  problem.parameters.follow(result);
  return result;
}

bool Region::allows(const Vector& natural) const {
  return std::all_of(ranges.begin(), ranges.end(), [&](const Range& range) {
    const double value = natural[range.parameter];
    return range.is_positive || (value >= range.low && value <= range.high);
  });
}

Vector clear_of_edges(const Problem& problem, Vector natural) {
  for (const Cone& cone : Region(problem, problem.start).cones) {
    const std::vector<int> at = cone.parameters();
    Vector centre = problem.start;
    if (cone.adds_up) centre(at).setConstant(centre(at).mean());
    const double here = smallest_eigenvalue(cone.at(natural));
    const double there = smallest_eigenvalue(cone.at(centre));
    if (here >= std::min(clear_of_singular, there)) continue;
    // The smallest eigenvalue is concave, so it rises at least in proportion.
    const double share = std::min(1.0, (clear_of_singular - here) / (there - here));
    natural(at) += share * (centre(at) - natural(at)).eval();
  }
  problem.parameters.follow(natural);
  return natural;
}

}  // namespace covlab
