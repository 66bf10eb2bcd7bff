#include "estimation/ml/edges.hpp"

#include <algorithm>

#include "estimation/ml/barrier.hpp"

namespace covlab {
namespace {

// An eigenvalue below this is all but 0, and within this factor of its floor it is pressed on it.
constexpr double negligible_eigenvalue = 1e-5;
constexpr double pressed = 1.01;
// The data determine a logarithm whose sampling variance is below this.
constexpr double determined = 10;
// A positive parameter that is far out goes no further for a smaller gain than this in an e-fold.
constexpr double level_slope = 3e-4;

// On its way to a limit, Newton's step stays longer than this share of it. Near a maximum it
// shrinks.
constexpr double onward_step = 0.2;
// Ten times the barrier's last weight, which holds an eigenvalue within 11% of its floor.
constexpr double edge_pull = 1e-5;
// A density gains 1/2 for each row that it fits exactly, in each e-fold of an eigenvalue.
constexpr double density_slope = 0.4;
// As near to 0 as an eigenvalue, or a scale beside its usual range, can be followed.
constexpr double lowest_floor = 1e-13;
constexpr double farthest_out = 1e9;
// Below this, a likelihood that has the eigenvalue's inverse in it is mostly rounding.
constexpr double rounded_eigenvalue = 1e-11;

// Beyond this a dependence has reached 1 wherever the likelihood has gone level.
constexpr double high_dependence = 0.99;

bool is_far(const Range& range, double value) {
  return value <= range.low || value >= (range.is_positive ? range.high : high_dependence);
}

Limit limit_of(const Region& region, const Range& range, double value) {
  const std::string& name = region.problem.parameters[range.parameter].name;
  const bool is_low = value <= range.low;
  if (const Bounds& bounds = region.problem.parameters[range.parameter].bounds; bounds.any()) {
    const double bound = is_low ? bounds.low : bounds.high;
    return {std::isfinite(bound) ? fmt::format("{} is at its bound, {}", name, bound)
                                 : name + " tends to infinity",
            {range.parameter}};
  }
  if (range.is_positive && is_low) return vanishing(region.problem.parameters, range.parameter);
  if (range.is_positive) return {name + " tends to infinity", {range.parameter}};
  return {name + (is_low ? " is at its limit, 0" : " tends to 1"), {range.parameter}};
}

/// How the likelihood runs along one column, with the other parameters at their best.
struct ColumnProfile {
  ColumnProfile(const Quadratic& model, int column)
      : variance(model.variance(Vector::Unit(model.directions.rows(), column))),
        slope(model.directions.row(column).dot(model.step(infinity)) / variance) {}

  [[nodiscard]] bool is_level() const { return variance * flat_curvature > 1; }

  double variance, slope;
};

/// `slope` is the likelihood's with the other parameters as they are.
bool must_hold(const Range& range, double value, double slope, const ColumnProfile& profile) {
  const double sign = value <= range.low ? -1 : 1;
  const double outward = sign * profile.slope;
  if (!range.is_positive) {
    // A full step follows the profile and a short one the slope. Neither may press on the limit.
    const bool is_at_limit = value <= range.low || value >= range.high;
    return (is_at_limit && (outward > 0 || sign * slope > 0)) ||
           (value > range.low && profile.is_level() && std::abs(outward) < flat_curvature);
  }
  const bool keeps_going =
      profile.variance > determined && outward * profile.variance > onward_step;
  return outward < level_slope && (keeps_going || (profile.is_level() && outward > -no_curvature));
}

/// A cone's eigenvalues, with the sampling variance of the logarithm of each.
struct Spectrum {
  Spectrum(const Region& region, const Frame& frame, std::size_t c, const Vector& natural,
           const Quadratic& model) {
    const auto [all, vectors] = eigensystem(region.cones[c].at(natural));
    values = variances = all;
    relative = vectors * all.cwiseSqrt().cwiseInverse().asDiagonal();
    for (Index k = 0; k < all.size(); ++k)
      variances[k] = model.variance(cone_slopes(region, frame, c, relative.col(k)).transpose());
  }

  /// Those that are at the edge.
  [[nodiscard]] std::vector<int> vanished(double floor) const {
    std::vector<int> found;
    for (int k = 0; k < values.size() && values[k] < negligible_eigenvalue; ++k) {
      if (values[k] < pressed * floor || variances[k] > determined) found.push_back(k);
    }
    return found;
  }

  Vector values, variances;
  Matrix relative;  ///< the eigenvectors, over the roots of their values
};

}  // namespace

Neighbourhood::Neighbourhood(const Region& region, const Frame& frame, const Vector& natural,
                             Matrix total, const Vector& gradient)
    : curvature(std::move(total)), whole(curvature, gradient) {
  for (bool changed = true; changed;) {
    changed = false;
    for (std::size_t r = 0; r < region.ranges.size() && !changed; ++r) {
      const Range& range = region.ranges[r];
      const double value = range.size(natural);
      const int column = frame.column_of_range(r);
      changed = is_far(range, value) && !contains(held, column) &&
                must_hold(range, value, gradient[column], ColumnProfile(model(), column));
      if (!changed) continue;
      held.push_back(column);
      holding.emplace(curvature, gradient, held);
    }
  }
}

void describe_edges(const Region& region, const Frame& frame, const Neighbourhood& around,
                    Maximum& maximum) {
  const Vector& natural = maximum.point.natural;
  const Index size = frame.basis.cols();
  maximum.units = frame.basis.rowwise().norm();
  const Index flat = (around.whole.curvatures.array() < flat_curvature).count();
  maximum.flat =
      parameters_along(product(frame.basis, around.whole.directions.leftCols(flat)), maximum.units);

  Matrix closed(size, 0);
  const auto close = [&](const Limit& limit, const Matrix& normals) {
    maximum.limits.push_back(limit);
    closed.conservativeResize(size, closed.cols() + normals.cols());
    closed.rightCols(normals.cols()) = normals;
  };
  for (std::size_t c = 0; c < region.cones.size(); ++c) {
    const Cone& cone = region.cones[c];
    if (cone.is_density || smallest_eigenvalue(cone.at(natural)) >= negligible_eigenvalue) continue;
    const Spectrum spectrum(region, frame, c, natural, around.whole);
    const std::vector<int> vanished = spectrum.vanished(cone.floor);
    if (vanished.empty()) continue;
    close(cone.limit,
          cone_slopes(region, frame, c, spectrum.relative(Eigen::indexing::all, vanished))
              .transpose());
  }
  for (std::size_t r = 0; r < region.ranges.size(); ++r) {
    const Range& range = region.ranges[r];
    const double value = range.size(natural);
    const int column = frame.column_of_range(r);
    if (!is_far(range, value)) continue;
    // Toward 1 a dependence shrinks the errors, and the coefficients follow it with far longer
    // steps.
    const bool is_on_ridge = flat > 0 && !range.is_positive && value > range.low &&
                             ColumnProfile(around.whole, column).variance > determined;
    if (contains(around.held, column) || contains(maximum.flat, range.parameter) || is_on_ridge)
      close(limit_of(region, range, value), Vector::Unit(size, column));
  }

  if (closed.cols() == 0) {
    maximum.directions = product(frame.basis, around.whole.directions);
    maximum.curvatures = around.whole.curvatures;
    return;
  }
  const Matrix open = orthogonal_complement(closed);
  const auto [values, vectors] = eigensystem(congruent(around.curvature, open));
  maximum.directions = product(frame.basis, product(open, vectors));
  maximum.curvatures = values;
}

bool pull_toward_level_edges(Region& region, const Frame& frame, const Neighbourhood& around,
                             const Vector& natural) {
  bool found = false;
  for (std::size_t c = 0; c < region.cones.size(); ++c) {
    Cone& cone = region.cones[c];
    if (cone.is_density) continue;
    const Spectrum spectrum(region, frame, c, natural, around.model());
    if (!spectrum.vanished(cone.floor).empty() || spectrum.variances[0] * flat_curvature < 1)
      continue;
    cone.pull = edge_pull;
    found = cone.guarded = true;
  }
  for (std::size_t r = 0; r < region.ranges.size(); ++r) {
    Range& range = region.ranges[r];
    if (!range.is_positive || is_far(range, range.size(natural))) continue;
    if (!ColumnProfile(around.model(), frame.column_of_range(r)).is_level()) continue;
    const bool is_small = range.size(natural) < std::sqrt(range.low * range.high);
    range.pull = is_small ? -edge_pull : edge_pull;
    found = true;
  }
  return found;
}

std::optional<Limit> stalled_at_zero(const Region& region, const Vector& natural) {
  for (const Range& range : region.ranges) {
    if (range.is_positive && range.bounds.has_low() &&
        range.size(natural) < range.low / std::sqrt(farthest_out))
      return limit_of(region, range, range.size(natural));
  }
  return {};
}

std::optional<Limit> singular_density(const Region& region, const Vector& natural) {
  for (const Cone& cone : region.cones) {
    if (cone.is_density && smallest_eigenvalue(cone.at(natural)) < rounded_eigenvalue)
      return cone.limit;
  }
  return {};
}

std::optional<Limit> widen_floors(Region& region, const Vector& natural, double weight) {
  for (Cone& cone : region.cones) {
    if (!cone.guarded) continue;
    const double least = smallest_eigenvalue(cone.at(natural));
    // What the barrier holds back, in an e-fold of that eigenvalue.
    const double slope = weight * least / (least - cone.floor);
    if (least > 2 * cone.floor || slope < density_slope) continue;
    if (cone.floor < lowest_floor) return cone.limit;
    cone.floor /= 100;
  }
  for (const Range& range : region.ranges) {
    const double value = range.size(natural);
    if (range.is_positive && (value < range.low / farthest_out ||
                              (range.bounds.has_high() && value > range.high * farthest_out)))
      return limit_of(region, range, value);
  }
  return {};
}

}  // namespace covlab
