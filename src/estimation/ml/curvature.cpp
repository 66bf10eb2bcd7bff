#include "estimation/ml/curvature.hpp"

#include <algorithm>

#include "estimation/ml/quadratic.hpp"

namespace covlab {
namespace {

// A difference spans no more than this in the frame's units, nor than this in standard errors.
// Truncation and the noise of integration are then both far below a flat curvature.
constexpr double longest_in_frame = 1e-4;
constexpr double longest_in_errors = 2e-3;

// Where the likelihood has all but a kink, it is shortened until its error is about this.
constexpr double wanted_error = 1e-5;
constexpr double shortest = 1e-9;

// Lanczos's method finds an eigenvalue that stands apart from the others in this many steps.
constexpr Index lanczos_steps = 8;
// B stands in for a curvature that is nowhere less than this share of it.
constexpr double least_share_of_scores = 0.1;

// With fewer parameters, differences on all the points cost little beside the climb.
constexpr Index least_size_for_fewer = 30;
// Fewer points serve while they change no element of B by this share.
constexpr double largest_correction = 0.01;

struct Difference {
  Vector fall;       // of the gradient, by z, for each unit of the step
  double error = 0;  // about its truncation error, where it has both sides to tell by
};

/// One-sided where the other side is closed, or where `central` is false.
std::optional<Difference> difference(Objective& objective, const Region& region,
                                     const Matrix& basis, const Point& point,
                                     const Vector& direction, double length, bool central) {
  std::vector<Vector> falls;
  for (const double signed_length : {length, -length}) {
    const Vector step = signed_length * direction;
    if (!falls.empty() && !central) break;
    if (!region.allows(point.natural + step)) continue;
    const Point there = objective.at(point.natural + step);
    if (!there.valid()) continue;
    falls.emplace_back(product((point.gradient - there.gradient).transpose(), basis).transpose() /
                       signed_length);
  }
  if (falls.empty()) return {};
  const Vector mean = (falls.front() + falls.back()) / 2;
  return Difference{mean, (falls.front() - mean).squaredNorm() / (mean.norm() + 1)};
}

std::optional<Matrix> by_differences(Objective& objective, const Region& region, const Frame& frame,
                                     const Point& point) {
  // Along B's principal directions, the error of a steep one does not spill into the gentle ones.
  const Eigensystem scores = eigensystem(congruent(point.opg, frame.basis));
  const Vector& information = scores.values;
  const Matrix basis = product(frame.basis, scores.vectors);
  Matrix curvature(frame.basis.cols(), frame.basis.cols());
  for (Index k = 0; k < curvature.cols(); ++k) {
    const auto over = [&](double length) {
      return difference(objective, region, basis, point, basis.col(k), length, true);
    };
    double length =
        std::min(longest_in_frame, longest_in_errors / std::sqrt(std::abs(information[k])));
    std::optional<Difference> best = over(length);
    if (!best) return {};
    while (best->error > 10 * wanted_error && length > shortest) {
      length = std::max(shortest, length * std::sqrt(wanted_error / best->error));
      const std::optional<Difference> shorter = over(length);
      if (!shorter || !(shorter->error < best->error)) break;
      best = shorter;
    }
    curvature.col(k) = best->fall;
  }
  // An entry is known best from the difference along the steeper of its two directions.
  return congruent(curvature.selfadjointView<Eigen::Upper>(), scores.vectors.transpose());
}

/// Minus the Hessian is B - Σ P''/P, and the second part is a sum of terms with the mean 0. Under
/// GHK each row has points of its own, so that part can do with far fewer: their errors cancel over
/// the rows. B keeps them all.
std::optional<Matrix> on_fewer_points(Objective& objective, const Region& region,
                                      const Frame& frame, const Point& point) {
  const Problem& problem = objective.problem();
  if (point.rule.effort != Effort::usual || problem.likelihood->mixing() ||
      frame.basis.cols() < least_size_for_fewer ||
      !contains(problem.likelihood->integration(), normal::Integration::ghk))
    return {};
  const Matrix scores = congruent(point.opg, frame.basis);
  if (!(smallest_eigenvalue(scores) > 1)) return {};
  Objective rough(problem);
  rough.rule = point.rule;
  rough.rule.effort = Effort::rough;
  const Point here = rough.at(point.natural, Want::opg);
  if (!here.valid()) return {};
  const Matrix whitening = whiten(scores).factor;
  const Matrix correction = scores - congruent(here.opg, frame.basis);
  if (!(congruent(correction, whitening).cwiseAbs().maxCoeff() < largest_correction)) return {};
  std::optional<Matrix> curvature = by_differences(rough, region, frame, here);
  objective.evaluations += rough.evaluations;
  if (!curvature) return {};
  *curvature += correction;
  // Whether a direction is flat is for the full rule to say.
  if (!(smallest_eigenvalue(congruent(*curvature, whitening)) > least_share_of_scores)) return {};
  return curvature;
}

}  // namespace

std::optional<Matrix> exact_curvature(const Objective& objective, const Frame& frame,
                                      const Point& point) {
  const Likelihood& likelihood = *objective.problem().likelihood;
  const auto hessian =
      likelihood.has_hessian() ? likelihood.hessian(point.natural, point.rule) : std::nullopt;
  if (!hessian || !hessian->allFinite()) return {};
  return congruent(-*hessian, frame.basis);
}

std::optional<Matrix> differenced_curvature(Objective& objective, const Region& region,
                                            const Frame& frame, const Point& point) {
  std::optional<Matrix> found = on_fewer_points(objective, region, frame, point);
  return found ? found : by_differences(objective, region, frame, point);
}

bool scores_show_curvature(Objective& objective, const Region& region, const Frame& frame,
                           const Point& point) {
  const Index size = frame.basis.cols();
  if (size <= lanczos_steps) return false;
  const Quadratic scores(congruent(point.opg, frame.basis), Vector::Zero(size));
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
    const auto found = difference(objective, region, basis, point, product(basis, visited.col(k)),
                                  longest_in_errors, false);
    if (!found) return false;
    next = images.col(k) = found->fall;
  }
  const Matrix projected = product(visited.transpose(), images);
  return smallest_eigenvalue((projected + projected.transpose()) / 2) > least_share_of_scores;
}

}  // namespace covlab
