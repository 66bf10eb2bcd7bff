#include "models/custom/start.hpp"

#include <cmath>

#include "covlab/random.hpp"
#include "models/common/start_search.hpp"
#include "models/custom/mixture.hpp"
#include "models/log_likelihood.hpp"
#include "optimise/maximise.hpp"

namespace covlab::custom {
namespace {

constexpr std::array trial_scales{1.0, 1e3, 1e6};
constexpr int random_trials = 60;
constexpr int most_decades = 12;
constexpr int most_shrinkings = 12;
constexpr double least_range_of_scale = 10;  // narrower bounds are of a share or the like
// A scale is at a peak, and not on its way to a limit, if ten times more or less loses this much.
constexpr double peak_height = 2;
constexpr int scattered_starts = 3;
constexpr double tolerable_loss = 3;  // for each row, at such a start

double value_at(const Layout& layout, const Likelihood& pooled, Vector natural,
                Want want = Want::values) {
  layout.parameters.follow(natural);
  const Evaluation there = pooled.evaluate(natural, want, {Effort::rough});
  return std::isfinite(there.value) && there.gradient.allFinite() ? there.value : -infinity;
}

/// A row's parameters that the user did not start, other than the correlations.
struct Open {
  Open(const Layout& layout, const std::vector<Fixed>& given) {
    for (int p = 0; p < layout.row_parameters; ++p) {
      const Parameter& parameter = layout.parameters[p];
      if (given[p] || parameter.follows >= 0 || parameter.kind == Parameter::Kind::correlation)
        continue;
      all.push_back(p);
      if (!parameter.limits().any()) unbounded.push_back(p);
      if (parameter.limits().has_low() &&
          parameter.limits().high - parameter.limits().low > least_range_of_scale)
        scales.push_back(p);
    }
  }

  std::vector<int> all, unbounded, scales;
};

Vector scaled(const Layout& layout, Vector natural, const std::vector<int>& scales, double factor) {
  for (const int p : scales) {
    const Bounds limits = layout.parameters[p].limits();
    natural[p] = limits.at_size(limits.size(natural[p]) * factor);
  }
  return natural;
}

Vector with_a_value(const Layout& layout, const Likelihood& pooled, const Open& open,
                    const Vector& plain) {
  const Assess assess = [&](const Vector& natural) {
    return Candidate{natural, value_at(layout, pooled, natural, Want::gradient)};
  };
  Candidate best = assess(plain);
  if (best.value > -infinity || open.all.empty()) return plain;
  for (const double scale : trial_scales) {
    const auto found =
        search_grid(assess, scaled(layout, plain, open.scales, scale), open.unbounded);
    if (!found.empty() && found[0].value > best.value) best = found[0];
  }
  Random random("a start with a value");
  for (int trial = 0; trial < random_trials && best.value == -infinity; ++trial) {
    Vector natural = plain;
    const double spread = std::pow(10, trial % 5 - 2);
    for (const int p : open.unbounded) natural[p] = spread * random.normal();
    for (const int p : open.all) {
      if (!contains(open.unbounded, p))
        natural = scaled(layout, natural, {p}, std::exp(3 * random.normal()));
    }
    best = assess(natural);
  }
  return best.value > -infinity ? best.natural : plain;
}

Vector at_peak(const Layout& layout, const Likelihood& pooled, const std::vector<int>& scales,
               const Vector& natural) {
  const double here = value_at(layout, pooled, natural);
  for (const double factor : {10.0, 0.1}) {
    Vector best = natural;
    double highest = here;
    for (int decade = 0; decade < most_decades; ++decade) {
      const Vector next = scaled(layout, best, scales, factor);
      const double value = value_at(layout, pooled, next);
      if (value > highest) {
        best = next;
        highest = value;
      } else if (decade > 0 && value_at(layout, pooled, scaled(layout, next, scales, factor)) <
                                   highest - peak_height) {
        return best;
      } else {
        break;
      }
    }
  }
  return natural;
}

/// Each class of a mixture, as if it had to explain all the rows. The other starts take their units
/// from this point, so it must be the maximum, however far off the first start was.
Vector fit_of_one_class(const std::shared_ptr<const Layout>& layout, const Problem& problem,
                        const Open& open) {
  const auto alike = with_classes_alike(layout, problem.sample);
  const Start start = tried_start(*layout, *alike);
  ParameterSet parameters = problem.parameters;
  parameters.hold_all_but(open.all, start.values);
  Counts counts;
  LogLikelihood criterion(*alike, problem.sample, counts);
  const Point end = maximise(criterion, parameters.domain(start.typical), start.values,
                             start.values, {.tolerance = 0.01, .max_iterations = 200})
                        .point;
  return end.valid() && value_at(*layout, *problem.likelihood, end.natural) > -infinity
             ? end.natural
             : problem.start;
}

}  // namespace

Start plain_start(const Layout& layout) {
  Start start = stated_start(layout);
  for (int p = 0; p < layout.parameters.size(); ++p) {
    const Bounds limits = layout.parameters[p].limits();
    if (limits.any())
      start.typical[p] = limits.surround(start.values[p]) ? start.values[p] : limits.neutral();
  }
  for (const CorrelatedGroup& group :
       std::span(layout.parameters.correlated).first(layout.spec->covariances.size()))
    start_correlations(layout, group, Matrix::Identity(group.size(), group.size()), start);
  start.values = layout.parameters.with_ties(start.values);
  return start;
}

Start tried_start(const Layout& layout, const Likelihood& pooled) {
  Start start = plain_start(layout);
  const Open open(layout, start.given);
  Vector natural = with_a_value(layout, pooled, open, start.values);
  if (!open.scales.empty()) natural = at_peak(layout, pooled, open.scales, natural);
  for (std::size_t k = 0; open.scales.size() > 1 && k < open.scales.size(); ++k)
    natural = at_peak(layout, pooled, {open.scales[k]}, natural);
  for (const int p : open.all) start.suggest(p, natural[p]);
  if (layout.is_heterogeneous()) spread_out(layout, units_at(pooled, start.values), 0, start);
  start.values = layout.parameters.with_ties(start.values);
  return start;
}

std::vector<Vector> general_starts(const std::shared_ptr<const Layout>& shared,
                                   const Problem& problem) {
  const Layout& layout = *shared;
  const Likelihood& pooled = *problem.likelihood;
  const Open open(layout, stated_start(layout).given);
  if (open.all.empty()) return {};
  const bool is_symmetric =
      !whiten(submatrix(pooled.metric(problem.start), open.all)).undetermined.empty();
  const bool is_mixture = static_cast<bool>(problem.mixture.for_em);
  if (!is_symmetric && !is_mixture) return {};
  std::vector<Vector> starts;
  if (!is_symmetric) starts.push_back(problem.start);
  const Vector centre = is_mixture ? fit_of_one_class(shared, problem, open) : problem.start;
  const auto count = is_mixture ? starts_for_each_class * std::ssize(mixture_terms(*layout.spec))
                                : scattered_starts;
  Random random("starts in general position");
  const double lowest =
      value_at(layout, pooled, centre) - tolerable_loss * problem.sample.observations();
  for (int attempt = 0; attempt < count; ++attempt) {
    Vector natural = centre;
    std::vector<int> left = open.all;
    // In a·exp(bx), b has a unit only once a has moved.
    for (const bool is_last : {false, true}) {
      const Vector squares = pooled.metric(natural).diagonal();
      Vector step = Vector::Zero(natural.size());
      std::erase_if(left, [&](int p) {
        if (squares[p] > 0 || is_last)
          step[p] = random.normal() / std::sqrt((squares[p] > 0 ? squares[p] : 1) *
                                                static_cast<double>(open.all.size()));
        return step[p] != 0;
      });
      for (int shrinkings = 0; shrinkings < most_shrinkings; ++shrinkings, step /= 4) {
        Vector moved = natural;
        for (const int p : open.all)
          moved[p] = layout.parameters[p].limits().moved(natural[p], step[p]);
        if (!(value_at(layout, pooled, moved, Want::gradient) > lowest)) continue;
        natural = moved;
        break;
      }
    }
    starts.push_back(layout.parameters.with_ties(natural));
  }
  return starts;
}

Vector units_at(const Likelihood& pooled, const Vector& natural) {
  return pooled.metric(natural).diagonal().unaryExpr(
      [](double square) { return square > 1e-200 ? 1 / std::sqrt(square) : 1; });
}

}  // namespace covlab::custom
