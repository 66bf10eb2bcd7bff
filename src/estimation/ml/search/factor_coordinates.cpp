#include "estimation/ml/search/factor_coordinates.hpp"

#include <cmath>

#include "optimise/options.hpp"

namespace covlab {
namespace {

// Just inside an edge, an sd is this share of its typical size, and a pivot this share of its sd.
// The typical size comes from a start, and may be many powers of ten too large.
constexpr double least_sd = 1e-14;
constexpr double least_pivot = 1e-6;
// What the data hardly determine is not at 0 for that. It must also be below these shares.
constexpr double small_sd = 0.5;
constexpr double small_pivot = 0.4;

Normals unrestricted_groups(const Problem& problem) {
  const ParameterSet& parameters = problem.parameters;
  const std::vector<int> mixed = problem.likelihood->mixing().value().sd;
  Normals found{parameters.correlated};
  std::erase_if(found.groups, [&](const CorrelatedGroup& group) {
    return !contains(mixed, group.sd[0]) ||
           std::ranges::any_of(joined(group.sd, group.correlation), [&](int p) {
             return parameters[p].fixed || parameters[p].bounds.any() ||
                    (parameters.is_tied(p) && group.size() > 1);
           });
  });
  // Lone standard deviations may be tied, but only to each other.
  const std::vector<int> all = found.parameters();
  for (int p = 0; p < parameters.size(); ++p) {
    if (!parameters.is_tied(p) || contains(all, p)) continue;
    std::erase_if(found.groups, [&](const CorrelatedGroup& group) {
      return parameters.leader(group.sd[0]) == parameters.leader(p);
    });
  }
  return found;
}

Matrix factor_at(const CorrelatedGroup& group, const Vector& x) {
  return Normals{{group}}.factor(x, {.direct = group.sd}).value();
}

}  // namespace

FactorCoordinates::FactorCoordinates(const Problem& problem, const CovarianceOptions& options,
                                     bool wanted)
    : problem_(problem),
      direct_(wanted ? unrestricted_groups(problem) : Normals()),
      domain_(problem.domain) {
  for (const CorrelatedGroup& group : direct_.groups) {
    form_.direct = joined(form_.direct, group.sd);
    for (int j = 0; j < group.size(); ++j) {
      Column& column =
          columns_.emplace_back(Column{{}, {group.members.begin() + j, group.members.end()}});
      for (int i = j; i < group.size(); ++i) column.entries.push_back(group.position(i, j));
    }
  }
  std::erase_if(domain_.intervals, [&](const optimise::Interval& interval) {
    return contains(form_.direct, interval.parameter);
  });
  domain_.covariances.clear();
  for (int k = 0; k < std::ssize(problem.domain.covariances); ++k) {
    if (contains(form_.direct, problem.domain.covariances[k].sd[0])) continue;
    domain_.covariances.push_back(problem.domain.covariances[k]);
    kept_covariances_.push_back(k);
  }
  if (!direct_.empty()) domain_.parameterize(options);
}

Vector FactorCoordinates::from_natural(const Vector& natural,
                                       const std::vector<int>& reversed) const {
  Vector x = natural;
  for (const CorrelatedGroup& group : direct_.groups) {
    const std::optional<Matrix> factor = Normals{{group}}.factor(natural, {.reversed = reversed});
    for (int i = 0; i < group.size(); ++i) {
      for (int j = 0; j <= i; ++j) x[group.position(i, j)] = factor ? (*factor)(i, j) : missing;
    }
  }
  return x;
}

Vector FactorCoordinates::just_inside(Vector x) const {
  for (const CorrelatedGroup& group : direct_.groups) {
    const Vector sd = factor_at(group, x).rowwise().norm();
    for (int i = 0; i < group.size(); ++i) {
      double& pivot = x[group.sd[i]];
      const double least = std::max(least_sd * problem_.typical[group.sd[i]], least_pivot * sd[i]);
      if (std::abs(pivot) < least) pivot = std::copysign(least, pivot);
    }
  }
  domain_.follow(x);
  return x;
}

std::vector<int> FactorCoordinates::reversed_at(const Vector& x) const {
  std::vector<int> reversed = form_.direct;
  std::erase_if(reversed, [&](int p) { return !std::signbit(x[p]); });
  return reversed;
}

Vector FactorCoordinates::to_natural(const Vector& x) const {
  Vector natural = just_inside(x);
  for (const CorrelatedGroup& group : direct_.groups) {
    const Matrix factor = factor_at(group, natural);
    for (int i = 0; i < group.size(); ++i) {
      natural[group.sd[i]] = factor.row(i).norm();
      for (int j = 0; j < i; ++j)
        natural[group.position(i, j)] = factor.row(i).normalized().dot(factor.row(j).normalized());
    }
  }
  return natural;
}

Matrix FactorCoordinates::jacobian(const Vector& x) const {
  Matrix result = Matrix::Identity(x.size(), x.size());
  for (const CorrelatedGroup& group : direct_.groups) {
    const Matrix factor = factor_at(group, just_inside(x));
    const Vector sd = factor.rowwise().norm();
    const Matrix unit = sd.cwiseInverse().asDiagonal() * factor;
    for (int i = 0; i < group.size(); ++i) {
      for (int k = 0; k <= i; ++k) {
        for (int j = 0; j < group.size(); ++j) {
          result(group.position(i, j), group.position(i, k)) =
              j == i ? unit(i, k)
                     : (unit(j, k) - unit.row(i).dot(unit.row(j)) * unit(i, k)) / sd[i];
        }
      }
    }
  }
  return result;
}

Point FactorCoordinates::to_natural(const Point& point) const {
  if (direct_.empty()) return point;
  Point result{to_natural(point.natural), point.value};
  if (!point.valid()) return result;
  Matrix slopes = Matrix::Identity(point.natural.size(), point.natural.size());
  std::vector<int> entries;
  for (const CorrelatedGroup& group : direct_.groups) {
    for (int i = 0; i < group.size(); ++i) {
      for (int j = 0; j <= i; ++j) entries.push_back(group.position(i, j));
    }
  }
  slopes(entries, direct_.parameters()) =
      direct_.factor_slopes(result.natural, {.reversed = reversed_at(point.natural)});
  result.gradient = product(slopes.transpose(), point.gradient);
  if (point.opg.size() == 0) return result;
  Matrix opg = point.opg;
  raise_opg(-1, opg);
  result.opg = congruent(opg, slopes);
  return result;
}

std::vector<int> FactorCoordinates::find_limits(const optimise::Result& result, double nearness,
                                                std::vector<Limit>& limits) const {
  const Vector& x = result.point.natural;
  const Vector sizes = result.curvatures.cwiseAbs().array() + optimise::tuning.no_curvature;
  const Vector errors = product(result.directions.cwiseAbs2(), sizes.cwiseInverse()).cwiseSqrt();
  const auto is_zero = [&](int p) { return std::abs(x[p]) < nearness * errors[p]; };
  std::vector<int> held;
  for (const CorrelatedGroup& group : direct_.groups) {
    const Vector sd = factor_at(group, x).rowwise().norm();
    for (int i = 0; i < group.size(); ++i) {
      std::vector<int> row;
      for (int j = 0; j <= i; ++j) row.push_back(group.position(i, j));
      const int pivot = group.sd[i];
      if (sd[i] < small_sd * problem_.typical[pivot] && std::ranges::all_of(row, is_zero)) {
        limits.push_back(vanishing(problem_.parameters, pivot));
        held = joined(held, row);
      } else if (std::abs(x[pivot]) < small_pivot * sd[i] && is_zero(pivot)) {
        limits.push_back(singularity(group));
        held.push_back(pivot);
      }
    }
  }
  std::erase_if(held, [&](int p) { return !domain_.moves(p); });
  return held;
}

Maximum FactorCoordinates::to_natural(optimise::Result result, Rule rule, double nearness) const {
  if (direct_.empty()) return {problem_, std::move(result), std::move(rule)};
  const Vector x = result.point.natural;
  rule.form = {.reversed = reversed_at(x)};
  for (optimise::Edge& edge : result.edges) {
    for (int& number : edge.covariances) number = kept_covariances_[number];
  }
  std::vector<Limit> limits;
  if (result.directions.size() > 0) {
    const std::vector<int> held =
        result.stop == Stop::converged ? find_limits(result, nearness, limits) : std::vector<int>();
    const Matrix slopes = jacobian(x);
    result.units = product(slopes.cwiseAbs2(), result.units.cwiseAbs2()).cwiseSqrt();
    const std::vector<int> own = direct_.parameters();
    const Index flat = (result.curvatures.array() < optimise::tuning.flat_curvature).count();
    std::erase_if(result.flat, [&](int p) { return contains(own, p); });
    for (const int p : optimise::parameters_along(product(slopes, result.directions.leftCols(flat)),
                                                  result.units))
      add_once(result.flat, p);
    if (!held.empty()) {
      const Matrix open =
          orthogonal_complement(result.directions(held, Eigen::indexing::all).transpose());
      const auto [values, vectors] = eigensystem(congruent(result.curvatures.asDiagonal(), open));
      result.directions = product(result.directions, product(open, vectors));
      result.curvatures = values;
    }
    result.directions = product(slopes, result.directions);
  }
  result.point = to_natural(result.point);
  Maximum maximum(problem_, std::move(result), std::move(rule));
  maximum.limits = joined(maximum.limits, limits);
  return maximum;
}

/// A column of L moves the coefficients of its rows by a standard normal variable.
void FactorCoordinates::complete_metric(Matrix& metric) const {
  for (const auto& [entries, coefficients] : columns_)
    metric(entries, entries) = submatrix(metric, coefficients);
}

/// Where L is 0, the curvature in it is a sum over people of terms with the mean 0, each of about
/// the size of that person's squared score by the coefficient.
void FactorCoordinates::raise_opg(double times, Matrix& opg) const {
  const double share = times / std::sqrt(problem_.sample.independent_observations());
  for (const auto& [entries, coefficients] : columns_)
    opg(entries, entries) += share * submatrix(opg, coefficients);
}

Point FactorLikelihood::at(const Vector& x, bool with_opg) {
  Point point = LogLikelihood::at(x, with_opg);
  if (point.opg.size() > 0) coordinates_.raise_opg(1, point.opg);
  return point;
}

Matrix FactorLikelihood::metric(const Vector& x) const {
  Matrix result = LogLikelihood::metric(coordinates_.to_natural(x));
  coordinates_.complete_metric(result);
  return result;
}

}  // namespace covlab
