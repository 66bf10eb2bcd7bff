#include "estimation/likelihood/curvature.hpp"

#include <algorithm>

#include "estimation/likelihood/quadratic.hpp"

namespace covlab {
namespace {

// A difference spans no more than this in the frame's units, nor than this in standard errors.
// Truncation and the noise of integration are then both far below a flat curvature.
constexpr double longest_in_frame = 1e-4;
constexpr double longest_in_errors = 2e-3;

// Lanczos's method finds an eigenvalue that stands apart from the others in this many steps.
constexpr Index lanczos_steps = 8;
// B stands in for a curvature that is nowhere less than this share of it.
constexpr double least_share = 0.1;

/// The fall of the gradient along a step, for each unit of it. One-sided where the other side is
/// closed, or where `central` is false.
std::optional<Vector> gradient_fall(Objective& objective, const Region& region, const Point& point,
                                    const Vector& step, bool central) {
  Vector sum = Vector::Zero(step.size());
  int sides = 0;
  for (const double sign : {1.0, -1.0}) {
    const Vector beside = point.natural + sign * step;
    if ((sides > 0 && !central) || region.moved(point.natural, sign * step) != beside) continue;
    const Point there = objective.at(beside);
    if (!there.valid()) continue;
    sum += sign * (point.gradient - there.gradient);
    ++sides;
  }
  if (sides == 0) return {};
  return sum / sides;
}

}  // namespace

std::optional<Matrix> exact_curvature(const Objective& objective, const Frame& frame,
                                      const Point& point) {
  const Likelihood& likelihood = *objective.problem().likelihood;
  const auto hessian = likelihood.has_hessian() ? likelihood.hessian(point.natural) : std::nullopt;
  if (!hessian || !hessian->allFinite()) return {};
  return congruent(-*hessian, frame.basis);
}

std::optional<Matrix> differenced_curvature(Objective& objective, const Region& region,
                                            const Frame& frame, const Point& point) {
  const Vector information = congruent(point.information, frame.basis).diagonal();
  Matrix falls(frame.basis.rows(), frame.basis.cols());
  for (Index k = 0; k < falls.cols(); ++k) {
    const double length =
        std::min(longest_in_frame, longest_in_errors / std::sqrt(std::abs(information[k])));
    const auto fall = gradient_fall(objective, region, point, length * frame.basis.col(k), true);
    if (!fall) return {};
    falls.col(k) = *fall / length;
  }
  const Matrix curvature = product(frame.basis.transpose(), falls);
  return Matrix((curvature + curvature.transpose()) / 2);
}

bool scores_show_curvature(Objective& objective, const Region& region, const Frame& frame,
                           const Point& point) {
  const Index size = frame.basis.cols();
  if (size <= lanczos_steps) return false;
  const Quadratic scores(congruent(point.information, frame.basis), Vector::Zero(size));
  if (!(scores.least_curvature() > 1)) return false;
  // In these coordinates B is the identity.
  const Matrix basis = product(
      frame.basis, scores.directions * scores.curvatures.cwiseSqrt().cwiseInverse().asDiagonal());
  Matrix visited = Matrix::Zero(size, lanczos_steps);
  Matrix images = visited;
  Random random("a direction in general position");
  Vector next = Vector::NullaryExpr(size, [&] { return random.normal(); });
  for (Index k = 0; k < lanczos_steps; ++k) {
    next -= product(visited, product(visited.transpose(), next));
    visited.col(k) = next.normalized();
    const Vector step = longest_in_errors * product(basis, visited.col(k));
    const auto fall = gradient_fall(objective, region, point, step, false);
    if (!fall) return false;
    next = images.col(k) = product(basis.transpose(), *fall) / longest_in_errors;
  }
  const Matrix projected = product(visited.transpose(), images);
  return smallest_eigenvalue((projected + projected.transpose()) / 2) > least_share;
}

}  // namespace covlab
