#include "optimise/edges.hpp"

#include "optimise/barrier.hpp"
#include "optimise/options.hpp"

namespace covlab::optimise {
namespace {

bool is_low(const Range& range, const Vector& natural) {
  return range.is_half_open() ? natural[range.parameter] <= 0
                              : range.size(natural) <= range.usual.first;
}

bool is_far(const Range& range, const Vector& natural) {
  return is_low(range, natural) ||
         (range.is_half_open() ? natural[range.parameter] >= 1 - tuning.near_edge
                               : range.size(natural) >= range.usual.second);
}

Edge edge_of(const Range& range, const Vector& natural) {
  return {.parameter = range.parameter, .is_low = is_low(range, natural)};
}

/// How the criterion runs along one column, with the other parameters at their best.
struct ColumnProfile {
  ColumnProfile(const Quadratic& model, int column)
      : variance(model.variance(Vector::Unit(model.directions.rows(), column))),
        slope(model.directions.row(column).dot((model.slopes.array() / model.sizes()).matrix()) /
              variance) {}

  [[nodiscard]] bool is_level() const { return variance * tuning.flat_curvature > 1; }

  double variance, slope;
};

/// For a range that is far out. `slope` is the criterion's with the other parameters as they are.
bool must_hold(const Range& range, const Vector& natural, double slope,
               const ColumnProfile& profile) {
  const double sign = is_low(range, natural) ? -1 : 1;
  const double outward = sign * profile.slope;
  if (range.is_half_open()) {
    // A full step follows the profile and a short one the slope. Neither may press on the limit.
    const bool is_at_limit = sign < 0 || natural[range.parameter] >= 1 - tuning.zero_eigenvalue;
    return (is_at_limit && (outward > 0 || sign * slope > 0)) ||
           (sign > 0 && profile.is_level() && std::abs(outward) < tuning.flat_curvature);
  }
  const bool keeps_going =
      profile.variance > tuning.determined && outward * profile.variance > tuning.onward_step;
  return outward < tuning.level_slope &&
         (keeps_going || (profile.is_level() && outward > -tuning.no_curvature));
}

/// A cone's eigenvalues, with the sampling variance of the logarithm of each.
struct Spectrum {
  Spectrum(const Region& region, const Frame& frame, std::size_t c, const Vector& natural,
           const Quadratic& model) {
    const auto [values, vectors] = eigensystem(region.cones[c].at(natural));
    variances.resize(values.size());
    relative = vectors * values.cwiseSqrt().cwiseInverse().asDiagonal();
    for (int k = 0; k < values.size(); ++k) {
      variances[k] = model.variance(cone_slopes(region, frame, c, relative.col(k)).transpose());
      const bool is_pressed = values[k] < tuning.pressed * region.cones[c].floor;
      if (values[k] < tuning.zero_eigenvalue && (is_pressed || variances[k] > tuning.determined))
        vanished.push_back(k);
    }
  }

  Vector variances;
  Matrix relative;            ///< the eigenvectors, over the roots of their values
  std::vector<int> vanished;  ///< those that are at the edge
};

}  // namespace

Neighbourhood::Neighbourhood(const Region& region, const Frame& frame, const Vector& natural,
                             Matrix total, const Vector& gradient)
    : curvature(std::move(total)), whole(curvature, gradient) {
  for (bool changed = true; changed;) {
    changed = false;
    for (std::size_t r = 0; r < region.ranges.size() && !changed; ++r) {
      const Range& range = region.ranges[r];
      const int column = frame.column_of_range(r);
      changed = is_far(range, natural) && !contains(held, column) &&
                must_hold(range, natural, gradient[column], ColumnProfile(model(), column));
      if (!changed) continue;
      held.push_back(column);
      holding.emplace(curvature, gradient, held);
    }
  }
}

void describe_edges(const Region& region, const Frame& frame, const Neighbourhood& around,
                    Result& result) {
  const Vector& natural = result.point.natural;
  const Index size = frame.basis.cols();
  result.units = frame.basis.rowwise().norm();
  const Index flat = (around.whole.curvatures.array() < tuning.flat_curvature).count();
  result.flat =
      parameters_along(product(frame.basis, around.whole.directions.leftCols(flat)), result.units);

  Matrix closed(size, 0);
  const auto close = [&](const Edge& edge, const Matrix& normals) {
    result.edges.push_back(edge);
    closed.conservativeResize(size, closed.cols() + normals.cols());
    closed.rightCols(normals.cols()) = normals;
  };
  for (std::size_t c = 0; c < region.cones.size(); ++c) {
    const Cone& cone = region.cones[c];
    if (cone.is_density || cone.least(natural) >= tuning.zero_eigenvalue) continue;
    const Spectrum spectrum(region, frame, c, natural, around.whole);
    if (spectrum.vanished.empty()) continue;
    close(cone.edge,
          cone_slopes(region, frame, c, spectrum.relative(Eigen::indexing::all, spectrum.vanished))
              .transpose());
  }
  for (std::size_t r = 0; r < region.ranges.size(); ++r) {
    const Range& range = region.ranges[r];
    const int column = frame.column_of_range(r);
    if (!is_far(range, natural)) continue;
    // Toward 1 a dependence shrinks the errors, and the coefficients follow it with far longer
    // steps, so that its own part in the flat direction is slight.
    const bool is_on_ridge = flat > 0 && range.is_half_open() && !is_low(range, natural) &&
                             ColumnProfile(around.whole, column).variance > tuning.determined;
    if (contains(around.held, column) || contains(result.flat, range.parameter) || is_on_ridge)
      close(edge_of(range, natural), Vector::Unit(size, column));
  }

  if (closed.cols() == 0) {
    result.directions = product(frame.basis, around.whole.directions);
    result.curvatures = around.whole.curvatures;
    return;
  }
  const Matrix open = orthogonal_complement(closed);
  const auto [values, vectors] = eigensystem(congruent(around.curvature, open));
  result.directions = product(frame.basis, product(open, vectors));
  result.curvatures = values;
}

bool pull_toward_level_edges(Region& region, const Frame& frame, const Neighbourhood& around,
                             const Vector& natural) {
  bool found = false;
  for (std::size_t c = 0; c < region.cones.size(); ++c) {
    Cone& cone = region.cones[c];
    if (cone.is_density) continue;
    const Spectrum spectrum(region, frame, c, natural, around.model());
    if (!spectrum.vanished.empty() || spectrum.variances[0] * tuning.flat_curvature < 1) continue;
    cone.pull = tuning.edge_pull;
    found = cone.guarded = true;
  }
  for (std::size_t r = 0; r < region.ranges.size(); ++r) {
    Range& range = region.ranges[r];
    if (range.is_half_open() || is_far(range, natural)) continue;
    if (!ColumnProfile(around.model(), frame.column_of_range(r)).is_level()) continue;
    const bool is_small = range.size(natural) < std::sqrt(range.usual.first * range.usual.second);
    range.pull = is_small ? -tuning.edge_pull : tuning.edge_pull;
    found = true;
  }
  return found;
}

void lower_floors(Region& region, const Vector& natural, double weight) {
  for (Cone& cone : region.cones) {
    if (!cone.guarded) continue;
    const double least = cone.least(natural);
    // What the barrier holds back, in an e-fold of that eigenvalue.
    const double slope = weight * least / (least - cone.floor);
    if (least < 2 * cone.floor && slope > tuning.density_slope) cone.floor /= 100;
  }
}

std::optional<Edge> unbounded_edge(const Region& region, const Vector& natural) {
  for (const Cone& cone : region.cones) {
    if (cone.floor < std::numeric_limits<double>::epsilon() ||
        (cone.is_density && cone.least(natural) < tuning.rounded_eigenvalue))
      return cone.edge;
  }
  for (const Range& range : region.ranges) {
    if (range.is_half_open()) continue;
    const double size = range.size(natural);
    if (size < range.usual.first / tuning.farthest_out ||
        (range.bounds.has_high() && size > range.usual.second * tuning.farthest_out))
      return edge_of(range, natural);
  }
  return {};
}

}  // namespace covlab::optimise
