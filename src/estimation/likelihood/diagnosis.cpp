#include "estimation/likelihood/diagnosis.hpp"

#include <algorithm>

#include "estimation/likelihood/quadratic.hpp"

namespace covlab {
namespace {

// Under separation a search ends with a curvature far below this, for each observation.
constexpr double separated_curvature = 1e-4;
// At a maximum, this many standard errors away the log-likelihood is lower by half their square.
constexpr double probe = 0.01;

/// A search can seem to converge where the likelihood only levels off, as it does in b of exp(b)·x
/// when the data want a negative coefficient.
std::vector<int> diverging_coefficients(Objective& objective, const Maximum& maximum) {
  const Problem& problem = objective.problem();
  const Point& point = maximum.point;
  const Matrix basis = maximum.basis(no_curvature);
  const Vector uphill = product(basis, product(basis.transpose(), point.gradient));
  std::vector<int> diverging;
  for (const int p : problem.nonlinear) {
    Vector step = product(basis, basis.row(p).transpose());
    if (!(step[p] > 0)) continue;
    step *= std::copysign(probe, uphill[p]) / std::sqrt(step[p]);
    for (int other = 0; other < step.size(); ++other) {
      if (problem.parameters[other].kind != Parameter::Kind::coefficient) step[other] = 0;
    }
    const double fall = point.value - objective.at(point.natural + step).value;
    if (fall < probe * probe / 20) diverging.push_back(p);
  }
  return diverging;
}

}  // namespace

void diagnose(Objective& objective, Maximum& maximum) {
  if (!maximum.point.valid()) return;
  const Problem& problem = objective.problem();
  const bool converged = maximum.stop == Stop::converged;
  const double suspect =
      problem.sample.observations() * std::max(separated_curvature, 100 * maximum.criterion);
  if (!converged || !maximum.flat.empty() || (maximum.curvatures.array() < suspect).any())
    maximum.separation = problem.likelihood->separation(maximum.point.natural);
  if (!converged || !maximum.flat.empty()) {
    maximum.unidentified = unidentified_near(problem, problem.start);
    if (converged)
      std::erase_if(maximum.unidentified, [&](int p) { return !contains(maximum.flat, p); });
  }
  if (converged && !maximum.separation)
    maximum.diverging = diverging_coefficients(objective, maximum);
}

void diagnose_simulation(const Problem& problem, const Accuracy& accuracy, Maximum& maximum) {
  const Transform::Image image =
      problem.transform.map(problem.transform.inverse(maximum.point.natural));
  if (maximum.unidentified.empty() && image.failure.empty() &&
      !accuracy.drowned(image.jacobian).empty())
    maximum.unidentified = unidentified_near(problem, problem.start);
}

std::vector<int> unidentified_near(const Problem& problem, const Vector& natural) {
  // A formula can be degenerate at one point, or all around a poor start.
  std::vector<Vector> centres{natural};
  if (!problem.nonlinear.empty()) centres = joined(problem.better_starts(problem), centres);
  Random random("a point in general position");
  std::optional<std::vector<int>> everywhere;
  for (const Vector& centre : centres) {
    Objective objective(problem);
    objective.may_release = false;
    const bool is_mixed = problem.likelihood->mixing().has_value();
    if (is_mixed) objective.rule = {Effort::rough};
    const Vector theta = scattered(objective, problem.transform.inverse(centre), 0.25, random);
    objective.rule = {};
    const ThetaPoint point = objective.at_theta(theta, Want::information);
    if (!point.valid()) continue;
    Whitening scores = whiten(point.information);
    if (is_mixed && scores.undetermined.empty())
      scores.undetermined = Accuracy(problem, point.at.natural, point.at.rule, Want::scores)
                                .drowned(problem.transform.map(theta).jacobian);
    if (scores.undetermined.empty()) return {};
    // Fewer units than parameters make B singular, whatever the model.
    if (scores.factor.cols() == std::ssize(problem.sample.units().ends)) return {};
    const Matrix moves = problem.transform.map(theta).jacobian(Eigen::all, scores.undetermined);
    std::vector<int> found = everywhere.value_or(first_integers(problem.parameters.size()));
    std::erase_if(found,
                  [&](int p) { return problem.parameters[p].fixed || moves.row(p).isZero(1e-12); });
    everywhere = found;
  }
  return everywhere.value_or(std::vector<int>());
}

Vector scattered(Objective& objective, Vector theta, double size, Random& random) {
  const ThetaPoint point = objective.at_theta(theta, Want::information);
  const double rows = objective.problem().sample.observations();
  for (Index k = 0; k < theta.size() && point.valid(); ++k) {
    const Coordinate& coordinate = objective.coordinates()[k];
    const double unit = coordinate.step < infinity
                            ? 2 * coordinate.step
                            : 0.5 * std::sqrt(rows / point.information(k, k));
    theta[k] += size * (std::isfinite(unit) ? unit : 1) * random.normal();
  }
  return objective.within_limits(theta);
}

}  // namespace covlab
