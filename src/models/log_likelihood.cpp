#include "models/log_likelihood.hpp"

#include "covlab/random.hpp"
#include "optimise/curvature.hpp"
#include "optimise/options.hpp"
#include "os/progress.hpp"

namespace covlab {

using optimise::Curvature;
using optimise::tuning;

// B stands in for a curvature that is nowhere less than this share of it.
constexpr double least_share_of_opg = 0.1;

Point LogLikelihood::at(const Vector& natural, bool with_opg) {
  const bool is_known = last_.valid() && !rule.thins && last_rule_.people == rule.people &&
                        last_rule_.effort == rule.effort && last_rule_.form == rule.form &&
                        last_rule_.in_single_precision == rule.in_single_precision &&
                        (!with_opg || last_.opg.size() > 0);
  if (is_known && last_.natural == natural) return last_;
  ++counts.evaluations;
  if (!natural.allFinite()) return {natural};
  Evaluation found = likelihood_.evaluate(natural, with_opg ? Want::opg : Want::gradient, rule);
  if (!std::isfinite(found.value) || !found.gradient.allFinite() || !found.opg.allFinite())
    return {natural};
  Task::note([&] {
    return fmt::format("iteration {}, log-likelihood {:.3f}", counts.iterations, found.value);
  });
  rule = found.rule;
  Point point{natural, found.value, std::move(found.gradient), std::move(found.opg)};
  if (rule.people) std::tie(last_, last_rule_) = std::tie(point, rule);
  return point;
}

bool LogLikelihood::suits_early_rule(Index parameters) const {
  const auto rows = static_cast<double>(sample_.table().rows());
  return parameters > 0 && rows >= tuning.ample_rows * static_cast<double>(parameters) &&
         likelihood_.has_early_rule() && likelihood_.is_exact();
}

std::optional<Curvature> LogLikelihood::curvature(const Point& point, const Matrix& basis,
                                                  const optimise::Domain& domain,
                                                  bool may_approximate) {
  if (!has_hessian()) {
    if (may_approximate && opg_shows_curvature(point, basis, domain))
      return Curvature{congruent(point.opg, basis), true};
    return likelihood_.mixing() ? on_thinned_points(point, basis, domain)
                                : on_fewer_points(point, basis, domain);
  }
  Rule used = rule;
  const bool is_early = may_approximate && suits_early_rule(domain.dimension());
  if (is_early) used.effort = Effort::early;
  const std::optional<Matrix> hessian = likelihood_.hessian(point.natural, used);
  if (!hessian || !hessian->allFinite()) return {};
  return Curvature{congruent(-*hessian, basis), is_early};
}

/// Whether the point is at a maximum by B, and a few differences, by Lanczos's method, find no
/// direction in which B much overstates the curvature. They cost less than the whole Hessian.
bool LogLikelihood::opg_shows_curvature(const Point& point, const Matrix& basis,
                                        const optimise::Domain& domain) {
  constexpr Index lanczos_steps = 8;  // enough to find an eigenvalue that stands apart
  const Matrix opg = congruent(point.opg, basis);
  if (basis.cols() <= lanczos_steps || !(smallest_eigenvalue(opg) > tuning.well_curved))
    return false;
  const Matrix white = product(basis, whiten(opg).factor);  // here B is the identity
  if (!(product(white.transpose(), point.gradient).squaredNorm() < tuning.near_enough))
    return false;
  Matrix visited = Matrix::Zero(white.cols(), lanczos_steps);
  Matrix images = visited;
  Random random("a direction in general position");
  Vector next = Vector::NullaryExpr(white.cols(), [&] { return random.normal(); });
  for (Index k = 0; k < lanczos_steps; ++k) {
    next -= product(visited, product(visited.transpose(), next));
    visited.col(k) = next.normalized();
    const Vector moved = point.natural + tuning.longest_in_errors * product(white, visited.col(k));
    const Point there = domain.fault(moved).empty() ? at(moved, false) : Point();
    if (!there.valid()) return false;
    next = images.col(k) =
        product(white.transpose(), point.gradient - there.gradient) / tuning.longest_in_errors;
  }
  const Matrix projected = product(visited.transpose(), images);
  return smallest_eigenvalue((projected + projected.transpose()) / 2) > least_share_of_opg;
}

/// People's errors cancel in the curvature, and all the more for points that follow the parameters.
std::optional<Curvature> LogLikelihood::on_thinned_points(const Point& point, const Matrix& basis,
                                                          const optimise::Domain& domain) {
  LogLikelihood thin(*this);
  thin.rule.thins = likelihood_.mixing()->is_random;
  Point here = thin.rule.thins ? thin.at(point.natural, false) : point;
  if (!here.valid()) return {};
  here.opg = point.opg;
  return optimise::differenced_curvature(thin, domain, basis, here, true);
}

/// Minus the Hessian is B - Σ P''/P, and the second part is a sum of terms with the mean 0. Under
/// GHK each row has points of its own, so that part can do with far fewer: their errors cancel over
/// the rows. B keeps them all.
std::optional<Curvature> LogLikelihood::on_fewer_points(const Point& point, const Matrix& basis,
                                                        const optimise::Domain& domain) {
  // With fewer parameters, differences on all the points cost little beside the search.
  constexpr Index least_size = 30;
  // Fewer points serve while they change no element of B by this share.
  constexpr double largest_correction = 0.01;
  if (rule.effort != Effort::usual || basis.cols() < least_size ||
      !contains(likelihood_.integration(), normal::Integration::ghk))
    return {};
  const Matrix opg = congruent(point.opg, basis);
  if (!(smallest_eigenvalue(opg) > tuning.well_curved)) return {};
  LogLikelihood rough(*this);
  rough.rule.effort = Effort::rough;
  const Point here = rough.at(point.natural, true);
  if (!here.valid()) return {};
  const Matrix whitening = whiten(opg).factor;
  const Matrix correction = opg - congruent(here.opg, basis);
  if (!(congruent(correction, whitening).cwiseAbs().maxCoeff() < largest_correction)) return {};
  std::optional<Curvature> found = optimise::differenced_curvature(rough, domain, basis, here);
  if (!found) return {};
  found->matrix += correction;
  // Whether a direction is flat is for the full rule to say.
  const double least = smallest_eigenvalue(congruent(found->matrix, whitening));
  return least > least_share_of_opg ? found : std::nullopt;
}

}  // namespace covlab
