#include "estimation/ml/search/diagnosis.hpp"

#include <algorithm>

#include "estimation/ml/search/tuning.hpp"
#include "optimise/options.hpp"
#include "optimise/theta.hpp"

namespace covlab {
namespace {

constexpr double probe = search_tuning.probe;

/// A search can seem to converge where the likelihood only levels off, as it does in b of exp(b)·x
/// when the data want a negative coefficient.
std::vector<int> diverging_coefficients(const Problem& problem, LogLikelihood& criterion,
                                        const Maximum& maximum) {
  const Point& point = maximum.point;
  const Matrix basis = maximum.basis(optimise::tuning.no_curvature);
  if (basis.cols() == 0) return {};
  const Vector uphill = product(basis, product(basis.transpose(), point.gradient));
  const auto levels_off = [&](const Vector& step) {
    return point.value - criterion.at(point.natural + step, false).value < probe * probe / 20;
  };
  std::vector<int> diverging;
  for (const int p : problem.nonlinear) {
    Vector step = product(basis, basis.row(p).transpose());
    if (!(step[p] > 0)) continue;
    step *= std::copysign(probe, uphill[p]) / std::sqrt(step[p]);
    for (int other = 0; other < step.size(); ++other) {
      const Parameter& parameter = problem.parameters[other];
      if (parameter.kind != Parameter::Kind::coefficient ||
          !parameter.bounds.surround(point.natural[other] + step[other]))
        step[other] = 0;
    }
    if (levels_off(step)) diverging.push_back(p);
  }
  // Where rows are predicted perfectly, several may have to go together, as Newton's step has them.
  const double distance = std::sqrt(uphill.dot(point.gradient));
  if (!diverging.empty() || !(distance > 0 && distance < probe / 10) || !maximum.limits.empty() ||
      !problem.likelihood->is_exact())
    return diverging;
  const Vector onward = uphill * probe / distance;
  for (const int p : problem.nonlinear) {
    if (std::abs(onward[p]) > 0.1 * probe * basis.row(p).norm()) diverging.push_back(p);
  }
  return !diverging.empty() && levels_off(onward) ? diverging : std::vector<int>();
}

/// Whether these coefficients matter, but doubling them costs nothing.
bool have_run_off(const Problem& problem, const Maximum& maximum, const std::vector<int>& some) {
  const auto fall = [&](double factor) {
    Vector natural = maximum.point.natural;
    natural(some) *= factor;
    problem.parameters.follow(natural);
    return maximum.point.value -
           problem.likelihood->evaluate(natural, Want::values, maximum.rule).value;
  };
  // A cut cannot go to 0 past its neighbours.
  return !some.empty() && fall(2) < probe * probe / 20 && !(fall(0) <= probe);
}

/// A search can go so far that nothing is left of the curvature, or of the scores.
void add_runaways(const Problem& problem, LogLikelihood& criterion, Maximum& maximum) {
  constexpr double faded_share = 1e-6;
  std::vector<int> open = problem.nonlinear;
  for (const int p : problem.mixture.parameters) {
    const Parameter& parameter = problem.parameters[p];
    if (!parameter.fixed && !parameter.limits().any() &&
        (parameter.kind == Parameter::Kind::coefficient || parameter.kind == Parameter::Kind::cut))
      add_once(open, p);
  }
  if (open.empty() || !maximum.unidentified.empty()) return;
  std::vector<int> flat = open;
  std::erase_if(flat, [&](int p) { return !contains(maximum.flat, p); });
  std::vector<int> faded = problem.likelihood->is_exact() ? open : std::vector<int>();
  const Matrix first = faded.empty() ? Matrix() : criterion.at(problem.start, true).opg;
  std::erase_if(faded, [&](int p) {
    return first.size() == 0 || !(maximum.point.opg(p, p) < faded_share * first(p, p));
  });
  for (const std::vector<int>& some : {flat, faded}) {
    if (maximum.diverging.empty() && have_run_off(problem, maximum, some)) maximum.diverging = some;
  }
  for (const int p : open) {
    const bool is_suspect =
        contains(flat, p) || contains(faded, p) || contains(maximum.diverging, p);
    if (!is_suspect || !have_run_off(problem, maximum, {p})) continue;
    maximum.lone_runaways.push_back(p);
    add_once(maximum.diverging, p);
  }
}

/// Integration leaves a little of the scores in a direction that has none. More points leave less,
/// while a direction that is only weak comes clear.
std::vector<int> within_noise_at(const Problem& problem, const Vector& theta) {
  const Transform::Image image = problem.domain.image(theta);
  std::vector<int> found;
  // Identification is a matter of the model, so the method's own draws have no say in it.
  for (const int draws : {128, 512}) {
    found = Accuracy(problem, image.natural, {.draws = draws}, Want::scores)
                .within_noise(image.jacobian);
    if (found.empty() || !problem.likelihood->mixing()->is_random) break;
  }
  return found;
}

/// Random points leave a slope where a standard deviation is 0, or a matrix singular, and so move a
/// maximum at that edge a little way inside. It is at the edge if the logarithm of the distance has
/// this variance, so that the way there costs far less than the error of the log-likelihood.
void add_blurred_edges(const Problem& problem, double error, Maximum& maximum) {
  const double undetermined = 1 / std::clamp(error / 2, 4e-4, 0.1);
  const Vector& natural = maximum.point.natural;
  const Matrix basis = maximum.basis(0);
  for (const CorrelatedGroup& group : problem.parameters.correlated) {
    const auto has_limit = [&](const Limit& limit) {
      return std::ranges::any_of(limit.parameters, [&](int p) { return contains(group.sd, p); });
    };
    if (!problem.parameters[group.sd[0]].may_vanish ||
        std::ranges::any_of(maximum.limits, has_limit))
      continue;
    bool vanishes = false;
    for (const int p : group.sd) {
      if (!(basis.row(p).squaredNorm() > undetermined * natural[p] * natural[p]) ||
          natural[p] > problem.typical[p] / 2)
        continue;
      maximum.limits.push_back(vanishing(problem.parameters, p));
      vanishes = true;
    }
    const auto [values, vectors] = eigensystem(group.correlation_at(natural));
    Vector slopes = Vector::Zero(basis.cols());
    for (int j = 0; j < group.size(); ++j) {
      for (int i = 0; i < j; ++i)
        slopes += 2 * vectors(i, 0) * vectors(j, 0) *
                  basis.row(group.correlation[pair_index(i, j)]) / values[0];
    }
    if (!vanishes && values[0] < 0.1 && slopes.squaredNorm() > undetermined)
      maximum.limits.push_back(singularity(group));
  }
}

}  // namespace

void diagnose(const Problem& problem, const std::vector<Vector>& centres, LogLikelihood& criterion,
              Maximum& maximum) {
  if (!maximum.point.valid()) return;
  const bool converged = maximum.stop == Stop::converged;
  const double suspect = problem.sample.observations() *
                         std::max(search_tuning.separated_curvature, 100 * maximum.decrement);
  if (!converged || !maximum.flat.empty() || (maximum.curvatures.array() < suspect).any())
    maximum.separation = problem.likelihood->separation(maximum.point.natural);
  if (!converged || !maximum.flat.empty()) {
    maximum.unidentified = unidentified_near(problem, centres);
    if (converged)
      std::erase_if(maximum.unidentified, [&](int p) { return !contains(maximum.flat, p); });
  }
  if (maximum.separation || (!converged && maximum.stop != Stop::stalled)) return;
  if (converged) maximum.diverging = diverging_coefficients(problem, criterion, maximum);
  add_runaways(problem, criterion, maximum);
}

void diagnose_simulation(const Problem& problem, const std::vector<Vector>& centres,
                         const Accuracy& accuracy, Maximum& maximum) {
  const Transform::Image image = problem.domain.image(problem.domain.theta(maximum.point.natural));
  if (maximum.unidentified.empty() && image.failure.empty() &&
      !accuracy.within_noise(image.jacobian).empty())
    maximum.unidentified = unidentified_near(problem, centres);
  if (maximum.stop == Stop::converged && maximum.unidentified.empty())
    add_blurred_edges(problem, accuracy.error, maximum);
  maximum.noisy = accuracy.noisy_coefficients(problem.parameters);
}

std::vector<int> unidentified_near(const Problem& problem, const std::vector<Vector>& centres) {
  Random random("a point in general position");
  const bool is_mixed = problem.likelihood->mixing().has_value();
  std::optional<std::vector<int>> everywhere;
  for (const Vector& centre : centres) {
    Counts counts;
    LogLikelihood criterion(*problem.likelihood, problem.sample, counts);
    const Rule unplanned = criterion.rule = {is_mixed ? Effort::rough : Effort::usual};
    const Vector theta = scattered(criterion, problem.domain, centre, 0.25, random);
    criterion.rule = unplanned;
    const optimise::ThetaPoint point = at_theta(criterion, problem.domain, theta, true);
    if (!point.is_inside()) continue;
    const Whitening scores = whiten(point.opg);
    if (scores.undetermined.empty())
      return is_mixed ? within_noise_at(problem, theta) : std::vector<int>();
    // Fewer units than parameters make B singular, whatever the model.
    if (scores.factor.cols() == std::ssize(problem.sample.units().ends)) return {};
    const Matrix moves =
        problem.domain.image(theta).jacobian(Eigen::indexing::all, scores.undetermined);
    std::vector<int> found = everywhere.value_or(first_integers(problem.parameters.size()));
    std::erase_if(found,
                  [&](int p) { return problem.parameters[p].fixed || moves.row(p).isZero(1e-12); });
    everywhere = found;
  }
  return everywhere.value_or(std::vector<int>());
}

Vector scattered(LogLikelihood& criterion, const optimise::Domain& domain, const Vector& natural,
                 double size, Random& random) {
  Vector theta = domain.theta(natural);
  const optimise::ThetaPoint point = at_theta(criterion, domain, theta, true);
  const double rows = criterion.observations();
  for (Index k = 0; k < theta.size() && point.at.valid(); ++k) {
    const Coordinate& coordinate = domain.coordinates()[k];
    const double by_data = 0.5 * std::sqrt(rows / point.opg(k, k));
    double unit = coordinate.step < infinity ? 2 * coordinate.step : by_data;
    if (!coordinate.has_own_unit) unit = std::fmin(unit, by_data);
    theta[k] += size * (std::isfinite(unit) ? unit : 1) * random.normal();
  }
  return domain.within_limits(theta);
}

}  // namespace covlab
