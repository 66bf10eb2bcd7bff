#include "estimation/ml/search/mixed_search.hpp"

#include <utility>

#include "estimation/ml/search/diagnosis.hpp"
#include "estimation/ml/search/tuning.hpp"
#include "optimise/region.hpp"

namespace covlab {

using optimise::Approach;

MixedSearch::MixedSearch(LocalSearch& local)
    : local_(local),
      problem_(local.problem),
      mixing_(problem_.likelihood->mixing().value()),
      coordinates_(problem_, local.options.likelihood.covariance,
                   !local.options.optimizer.plain_bfgs && !problem_.without_prior),
      criterion_(problem_, coordinates_, local.criterion.counts) {}

Maximum MixedSearch::from(const Vector& start) {
  // Plain BFGS gets no help from a pilot.
  const Point pilot = local_.options.optimizer.may_be_helped() ? pilot_from(start) : Point();
  Maximum maximum =
      with_replanning(coordinates_.from_natural(pilot.valid() ? with_final_labels(pilot) : start));
  // The pilot knows one peak for each person, and may have gone where the others would not let it.
  if (pilot.valid() && (has_other_peaks_ || !maximum.point.valid())) {
    criterion_.rule = {};
    Maximum other = with_replanning(coordinates_.from_natural(start));
    if (other.point.valid() && !(other.point.value <= maximum.point.value))
      maximum = std::move(other);
  }
  for (int round = 0; round < search_tuning.most_scans; ++round) {
    const std::optional<Vector> higher = off_false_zero(maximum);
    if (!higher) break;
    Maximum other = with_replanning(coordinates_.from_natural(*higher, maximum.rule.form.reversed));
    if (!(other.point.value > maximum.point.value)) break;
    maximum = std::move(other);
  }
  return maximum;
}

Point MixedSearch::pilot_from(const Vector& start) {
  Vector natural = widened(start);
  // Whoever names a parameterization wants steps in it.
  if (local_.options.likelihood.covariance.parameterization !=
      CovarianceOptions().parameterization) {
    const optimise::ThetaPoint end = local_.advance(natural, search_tuning.pilot.decrement).point;
    return end.is_inside() ? end.at : Point();
  }
  criterion_.rule = local_.criterion.rule;
  criterion_.rule.form = coordinates_.form();
  Vector x = coordinates_.from_natural(natural);
  if (natural(mixing_.sd).norm() > 2 * search_tuning.widening * start(mixing_.sd).norm()) {
    // Widened twice or more: people are so sharp that the pooled coefficients lie thousands of
    // standard errors off. B measures that distance, and says nothing of the curvature.
    const optimise::Options few{.tolerance = search_tuning.pilot.decrement,
                                .max_iterations = std::min(search_tuning.pilot.iterations,
                                                           local_.settings().max_iterations),
                                .is_noisy = true};
    const Point end = newton(criterion_, coordinates_.domain(), criterion_.at(x, true), few).point;
    if (end.valid()) x = end.natural;
  }
  const optimise::ThetaPoint end = advance(criterion_, x, search_tuning.pilot.decrement).point;
  return end.is_inside() ? coordinates_.to_natural(end.at) : Point();
}

/// The pooled fit can suggest standard deviations that are too small by many powers of ten, as it
/// does for large counts. They grow together for as long as that gains.
Vector MixedSearch::widened(Vector natural) {
  LogLikelihood& rough = local_.criterion;
  rough.rule = {Effort::rough};
  std::vector<int> free = mixing_.sd;
  std::erase_if(free, [&](int p) { return problem_.parameters[p].fixed.has_value(); });
  double value = rough.at(natural, false).value;
  while (!free.empty()) {
    Vector wider = natural;
    wider(free) *= search_tuning.widening;
    problem_.domain.follow(wider);
    const double there =
        problem_.domain.fault(wider).empty() ? rough.at(wider, false).value : missing;
    if (!(there > value + search_tuning.hopeless_pilot)) break;
    natural = wider;
    value = there;
  }
  return natural;
}

Approach MixedSearch::advance(FactorLikelihood& function, Vector& x, double decrement) {
  function.rule.in_single_precision = decrement >= optimise::tuning.one_step_away;
  // A rough evaluation places each person's points anew.
  const Approach end = approach(
      function, coordinates_.domain(), x,
      {.tolerance = decrement,
       .max_iterations = std::min(search_tuning.pilot.iterations, local_.settings().max_iterations),
       .is_noisy = function.rule.effort == Effort::rough && mixing_.adapts});
  function.rule.in_single_precision = false;
  if (end.point.is_inside()) x = end.point.at.natural;
  return end;
}

/// The signs and labels that the result will have, taken while changing them is cheap.
Vector MixedSearch::with_final_labels(const Point& pilot) {
  Vector natural = local_.labelled(pilot);
  problem_.domain.follow(natural);
  if (natural == pilot.natural) return natural;
  const bool fits = rough_value(problem_, natural) >
                    rough_value(problem_, pilot.natural) - search_tuning.simulated_noise;
  return fits ? natural : pilot.natural;
}

Maximum MixedSearch::with_replanning(Vector x) {
  const SearchTuning& tuning = search_tuning;
  const bool chooses_points = mixing_.tolerance < infinity;
  const bool is_quadrature = mixing_.adapts && !mixing_.is_random;
  // Where the fit chooses the points, their error says whether they still suit.
  const double settled =
      is_quadrature && !chooses_points ? tuning.settled_gain : tuning.simulated_noise;
  bool was_refined_again = false;
  for (int round = 1;; ++round) {
    // The pilot's last plan tells where people's modes are.
    if (criterion_.rule.effort != Effort::rough) criterion_.rule = {};
    criterion_.rule.effort = Effort::usual;
    criterion_.rule.form = coordinates_.form();
    const optimise::Domain& domain = coordinates_.domain();
    const double before = at_theta(criterion_, domain, domain.theta(x), true).at.value;
    const bool is_last =
        !mixing_.adapts || round == tuning.most_plans || local_.settings().max_iterations == 0;
    if (is_quadrature && !is_last && local_.options.optimizer.may_be_helped()) {
      // The Hessian can wait for the last plan.
      if (advance(criterion_, x, tuning.settled_gain / 10).point.at.value - before > settled)
        continue;
    }
    Maximum maximum = under_one_rule(x);
    if (!maximum.point.valid()) return maximum;
    const Accuracy accuracy(problem_, maximum.point.natural, maximum.rule, Want::scores);
    has_other_peaks_ = has_other_peaks_ || accuracy.usual.has_other_peaks;
    maximum.mixing_error = accuracy.error;
    maximum.mixing_points = accuracy.usual.points;
    const bool is_accurate = chooses_points && accuracy.error <= tuning.leeway * mixing_.tolerance;
    // The points were counted elsewhere, and may be too few here.
    const bool wants_points =
        chooses_points && !is_accurate && !std::exchange(was_refined_again, true);
    const double gain = maximum.point.value - before;
    const bool is_settled =
        is_accurate || gain < std::max(settled, mixing_.is_random ? accuracy.error : 0);
    if (is_last || (is_settled && !wants_points) || maximum.stop == Stop::unbounded ||
        maximum.separation) {
      if (mixing_.is_random) diagnose_simulation(problem_, local_.centres(), accuracy, maximum);
      return maximum;
    }
    x = clear_of_edges(domain, coordinates_.from_natural(maximum.point.natural),
                       coordinates_.from_natural(problem_.start));
  }
}

Maximum MixedSearch::under_one_rule(Vector x) {
  if (local_.options.optimizer.plain_bfgs) {
    local_.criterion.rule = criterion_.rule;
    return local_.under_one_rule(x);
  }
  const optimise::Domain& domain = coordinates_.domain();
  const bool thins = mixing_.adapts && mixing_.is_random;
  if (thins) {
    FactorLikelihood thin(criterion_);
    thin.rule.thins = true;
    advance(thin, x, search_tuning.pooled_decrement);
  } else if (!mixing_.adapts && local_.options.optimizer.may_be_helped()) {
    advance(criterion_, x, optimise::tuning.one_step_away);
  }
  optimise::Options settings = local_.settings();
  if (thins) settings.curvature_holds = search_tuning.thinned_curvature_holds;
  const Vector centre = coordinates_.from_natural(problem_.start);
  const optimise::Result result =
      thins ? newton(criterion_, domain, criterion_.at(clear_of_edges(domain, x, centre), true),
                     settings)
            : maximise(criterion_, domain, x, centre, settings);

  const auto diagnosed = [&](const optimise::Result& end) {
    const double nearness =
        mixing_.is_random ? search_tuning.zero_on_random_points : search_tuning.zero_on_a_grid;
    Maximum maximum = coordinates_.to_natural(end, criterion_.rule, nearness);
    local_.criterion.rule = maximum.rule;
    return local_.with_diagnosis(local_.criterion, std::move(maximum));
  };
  Maximum maximum = diagnosed(result);
  if (!maximum.is_flat_without_cause()) return maximum;
  const auto at_edge = follow_level_edges(criterion_, domain, result, settings);
  return at_edge ? diagnosed(*at_edge) : maximum;
}

/// The points follow the parameters, so they serve for a standard deviation far from their own.
std::optional<Vector> MixedSearch::off_false_zero(const Maximum& maximum) {
  if (maximum.stop != Stop::converged || !local_.options.optimizer.may_be_helped()) return {};
  std::vector<int> zeros = mixing_.sd;
  std::erase_if(zeros, [&](int p) {
    return !problem_.domain.moves(p) ||
           std::ranges::none_of(maximum.limits,
                                [&](const Limit& limit) { return limit.parameters[0] == p; });
  });
  if (zeros.empty()) return {};
  Rule rule = maximum.rule;
  rule.thins = true;
  const Evaluation here = problem_.likelihood->evaluate(maximum.point.natural, Want::values, rule);
  double highest = here.value + std::max(optimise::tuning.same_maximum, maximum.mixing_error);
  std::optional<Vector> higher;
  for (const int p : zeros) {
    for (const double size : search_tuning.sizes_beside_zero) {
      Vector natural = maximum.point.natural;
      natural[p] = size * problem_.typical[p];
      problem_.domain.follow(natural);
      const double value = problem_.likelihood->evaluate(natural, Want::values, here.rule).value;
      if (value > highest) std::tie(highest, higher) = std::tie(value, natural);
    }
  }
  return higher;
}

}  // namespace covlab
