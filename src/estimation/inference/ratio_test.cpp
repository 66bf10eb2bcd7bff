#include "estimation/inference/ratio_test.hpp"

#include <algorithm>

#include "estimation/method.hpp"
#include "parameters/parameters.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// A user holds a parameter at its boundary by holding it this near, since the boundary itself is no
// valid value: a correlation to 1, a dispersion to infinity, or a scale to 0.
constexpr double nearly_at_boundary = 1e-3;
// On the scale of the ratio: what two searches may leave, and what they cannot.
constexpr double equal_maxima = 1e-4;
constexpr double clearly_worse = 0.01;
// A simulation error in the log-likelihoods that could change the verdict.
constexpr double noticeable_noise = 0.25;

const Estimate* find_parameter(const Fit& fit, const std::string& name) {
  const int position = position_in(fit, name);
  return position < 0 ? nullptr : &fit.parameters[position];
}

/// The positions of the free parameters of `fit` that are not free in `other`.
std::vector<int> free_only_in(const Fit& fit, const Fit& other) {
  std::vector<int> found;
  for (int k = 0; k < std::ssize(fit.parameters); ++k) {
    const Estimate* same = find_parameter(other, fit.parameters[k].name);
    const bool is_free = !fit.parameters[k].fixed && !fit.parameters[k].derived;
    if (is_free && (same == nullptr || same->fixed)) found.push_back(k);
  }
  return found;
}

/// Shares that add up to 1 are all listed, so the fit's own count is the better one.
int free_count(const Fit& fit) {
  if (fit.statistics.contains("free_parameters"))
    return static_cast<int>(fit.statistics.at("free_parameters"));
  return static_cast<int>(free_only_in(fit, {}).size());
}

double simulation_error(const Fit& fit) {
  return fit.notes.contains("mixing") ? at_or(fit.statistics, "integration_error", 0) : 0;
}

/// `value` is missing where the smaller model does not have the parameter.
bool is_boundary_value(const Parameter& parameter, double value, double estimate) {
  const auto is_at = [&](double bound) {
    return std::isfinite(bound) &&
           std::abs(value - bound) <= nearly_at_boundary * std::abs(estimate - bound);
  };
  switch (parameter.kind) {
    case Kind::dependence:
    case Kind::share:
      return !(value > 0);
    case Kind::correlation:
      return std::abs(value) >= 1 - nearly_at_boundary;
    case Kind::dispersion:
      return value >= 1 / nearly_at_boundary;
    case Kind::sd:
      return value <= nearly_at_boundary * estimate || (std::isnan(value) && parameter.may_vanish);
    default:
      return is_at(parameter.bounds.low) || is_at(parameter.bounds.high) ||
             (std::isnan(value) && parameter.may_vanish);
  }
}

Names held_at_boundary(const TestedFit& narrow, const TestedFit& wide,
                       const std::vector<int>& restricted) {
  if (!wide.model) return {};
  const auto null_value = [&](const std::string& name) {
    const Estimate* held = find_parameter(narrow.fit, name);
    return held == nullptr ? missing : held->estimate;
  };
  const auto completed = wide.fit.levels.empty() ? nullptr : wide.model->completed(wide.fit.levels);
  const std::vector<Parameter> outline = (completed ? completed : wide.model)->outline({});
  Names at_boundary;
  Names tested;
  for (const int k : restricted) {
    const Estimate& parameter = wide.fit.parameters[k];
    tested.push_back(parameter.name);
    const int own = index_of(names_of(outline), parameter.name);
    if (own >= 0 && is_boundary_value(outline[own], null_value(parameter.name), parameter.estimate))
      at_boundary.push_back(parameter.name);
  }
  // Without its loadings a latent variable has the variance 0.
  for (const auto& [latent, loadings] : wide.model->structure().loadings) {
    const auto is_removed = [&](const std::string& name) {
      return contains(tested, name) && !(std::abs(null_value(name)) > 0);
    };
    if (loadings.empty() || !std::all_of(loadings.begin(), loadings.end(), is_removed)) continue;
    if (tested.size() > 1) {
      reject(
          "{} lacks the latent variable '{}' of {}. Its parameters are not identified without it, "
          "so the ratio has no χ² distribution. Compare BIC, or give a test in the config a "
          "\"resample\".",
          narrow.name, latent, wide.name);
    }
    at_boundary.push_back(latent);
  }
  return at_boundary;
}

/// A unit column for each parameter that is held, and a contrast for each pair that is tied.
Matrix restrictions_of(const TestedFit& narrow, const Fit& wide, const std::vector<int>& held) {
  const Index size = std::ssize(wide.parameters);
  Matrix columns = Matrix(Matrix::Identity(size, size))(Eigen::indexing::all, held);
  for (const Names& tied : narrow.model ? narrow.model->structure().equal : std::vector<Names>()) {
    const int first = position_in(wide, tied[0]);
    for (const std::string& name : tied) {
      const int other = position_in(wide, name);
      if (first < 0 || other < 0 || other == first) continue;
      columns.conservativeResize(size, columns.cols() + 1);
      columns.rightCols(1) = Vector::Unit(size, first) - Vector::Unit(size, other);
    }
  }
  return columns;
}

}  // namespace

int position_in(const Fit& fit, const std::string& name) {
  const auto as_spelt = std::ranges::find(fit.parameters, name, &Estimate::name);
  if (as_spelt != fit.parameters.end()) return static_cast<int>(as_spelt - fit.parameters.begin());
  const std::string key = parameter_key(name);
  for (int k = 0; k < std::ssize(fit.parameters); ++k) {
    if (parameter_key(fit.parameters[k].name) == key) return k;
  }
  return -1;
}

int position_meant(const Fit& fit, const std::string& name) {
  int found = position_in(fit, name);
  if (found >= 0) return found;
  for (int k = 0; k < std::ssize(fit.parameters); ++k) {
    std::string own = fit.parameters[k].name;
    const std::size_t colon = own.find(':');
    if (colon == std::string::npos) continue;
    // The outcome may stand inside sd(...), and may have brackets of its own, as log(y) has.
    std::size_t first = colon;
    for (int depth = 0; first > 0 && (depth > 0 || own[first - 1] != '('); --first)
      depth += int{own[first - 1] == ')'} - int{own[first - 1] == '('};
    const std::string prefix = own.substr(first, colon + 1 - first);
    for (std::size_t at = first; at != std::string::npos; at = own.find(prefix, at))
      own.erase(at, prefix.size());
    if (!is_same_parameter(own, name)) continue;
    if (found >= 0) return -1;
    found = k;
  }
  return found;
}

void require_same_events(const TestedFit& first, const TestedFit& second) {
  if (is_composite(first.fit) != is_composite(second.fit)) {
    reject(
        "only one of {} and {} has a composite likelihood, which cannot be compared with a full "
        "one. Fit both by one estimator.",
        first.name, second.name);
  }
  if (at_or(first.fit.notes, "sample") != at_or(second.fit.notes, "sample") ||
      first.fit.observations != second.fit.observations) {
    reject(
        "{} and {} are not fits of the same outcomes in the same rows ({} and {} observations). "
        "Fit both to one sample; \"where\" can leave out the rows that only one can use. "
        "Samples of alternatives must be the same too.",
        first.name, second.name, first.fit.observations, second.fit.observations);
  }
  if (!first.model || !second.model) return;
  const Structure one = first.model->structure();
  const Structure other = second.model->structure();
  if (one.has_sampling_weights != other.has_sampling_weights) {
    reject("only one of {} and {} has sampling weights. Give both the same \"data\".", first.name,
           second.name);
  }
  if (is_composite(first.fit) && one.is_panel != other.is_panel) {
    reject(
        "only one of {} and {} pairs a person's rows, so their composite likelihoods are of "
        "different "
        "events. Keep \"random\" in both, and hold its sd at 0 with \"fixed\".",
        first.name, second.name);
  }
  for (const auto& [outcome, type] : one.types) {
    if (!other.types.contains(outcome) || other.types.at(outcome) == type) continue;
    reject(
        "the outcome '{}' is {} in {} and {} in {}, so neither model is nested in the other. Give "
        "it one type in both.",
        outcome, type, first.name, other.types.at(outcome), second.name);
  }
  // An older fit does not say which values it used, only by what rule.
  const Names observed{at_or(first.fit.notes, "observed"), at_or(second.fit.notes, "observed")};
  if (contains(observed, "") ? one.selections == other.selections : observed[0] == observed[1])
    return;
  reject(
      "{} and {} do not observe their outcomes in the same rows, so their likelihoods are of "
      "different events. Give both the same \"observed_if\".",
      first.name, second.name);
}

void require_maximum(const TestedFit& tested) {
  const Fit& fit = tested.fit;
  if (fit.statistics.contains("log_prior"))
    reject("{} has a prior, so its log-likelihood is not at its maximum. Use a Wald test.",
           tested.name);
  if (!is_optimum(fit) || std::isnan(fit.log_likelihood)) {
    reject("{} has status {}, and the test needs a maximised log-likelihood. Fit it again.",
           tested.name, name_of(fit.status));
  }
}

Nesting nesting_of(const TestedFit& narrow, const TestedFit& wide) {
  require_same_events(narrow, wide);
  if (narrow.model && wide.model &&
      narrow.model->structure().classes != wide.model->structure().classes) {
    reject(
        "{} and {} differ in their number of classes. An empty class has no identified parameters, "
        "so the ratio has no χ² distribution. Compare BIC, or give a test in the config a "
        "\"resample\".",
        narrow.name, wide.name);
  }
  Nesting nesting{.count = free_count(wide.fit) - free_count(narrow.fit)};
  if (nesting.count == 0) {
    reject("{} and {} both have {}, so neither is nested in the other. Compare their AIC instead.",
           narrow.name, wide.name, counted(free_count(narrow.fit), "free parameter"));
  }
  for (const int k : free_only_in(narrow.fit, wide.fit))
    nesting.foreign.push_back(narrow.fit.parameters[k].name);
  for (const Estimate& own : wide.fit.parameters) {
    const Estimate* same = find_parameter(narrow.fit, own.name);
    if (own.fixed && !own.derived && same != nullptr && same->fixed &&
        same->estimate != own.estimate)
      nesting.foreign.push_back(fmt::format("{} at {}", own.name, same->estimate));
  }
  const std::vector<int> held = free_only_in(wide.fit, narrow.fit);
  nesting.restrictions = restrictions_of(narrow, wide.fit, held);
  nesting.at_boundary = held_at_boundary(narrow, wide, held);
  return nesting;
}

RatioTest likelihood_ratio_test(const TestedFit& first, const TestedFit& second) {
  if (free_count(second.fit) < free_count(first.fit)) return likelihood_ratio_test(second, first);
  require_maximum(first);
  require_maximum(second);
  const auto [count, restrictions, foreign, at_boundary] = nesting_of(first, second);
  // A panel's likelihood accounts for the people whom a pooled fit takes as clusters.
  const bool is_panel = second.model && second.model->structure().is_panel;
  if (!is_composite(first.fit) && !first.fit.covariances.empty() &&
      second.fit.covariances.empty() && !is_panel) {
    reject(
        "{} has clusters, and {} has nothing to adjust for them by. Fit it with the same \"data\".",
        first.name, second.name);
  }
  if (!second.fit.covariances.empty() && !foreign.empty()) {
    reject(
        "{} has clusters, sampling weights or a composite likelihood, and the adjustment must know "
        "which of its parameters are tested, but only {} has {}. State that model by \"fixed\".",
        second.name, first.name, join_some(foreign));
  }
  RatioTest test{2 * (second.fit.log_likelihood - first.fit.log_likelihood), {}};
  // Where the larger fit has the null's value, as at a boundary, p is 1 by any distribution.
  const bool is_null =
      std::abs(test.statistic) < equal_maxima && second.fit.status == Status::boundary;
  if (is_null) test.statistic = 0;
  test.distribution =
      ratio_distribution(is_null ? Fit() : second.fit, second.name, restrictions, count);
  test.distribution.on_boundary = !at_boundary.empty();
  if (at_boundary.size() > 1 && count > 1) {
    test.cautions.push_back(
        fmt::format("with {} at a boundary, p is only an upper bound", join_some(at_boundary)));
  }
  if (test.statistic < -clearly_worse) {
    test.cautions.emplace_back(
        "the larger model fits worse, so the models are not nested or its fit is a local maximum");
  } else if (!foreign.empty()) {
    test.cautions.push_back(
        fmt::format("only the smaller model has {}; make sure that it is nested in the larger",
                    join_some(foreign)));
  } else if (!test.distribution.on_boundary &&
             (first.fit.status == Status::boundary || second.fit.status == Status::boundary)) {
    test.cautions.emplace_back("a fit is at a boundary, where the χ² distribution need not hold");
  }
  if (second.model && second.model->structure().selections.empty())
    test.cautions.emplace_back(
        "the models name no \"outcomes\", so nothing shows that they are of the same values");
  const double noise = std::hypot(simulation_error(first.fit), simulation_error(second.fit));
  if (noise > noticeable_noise)
    test.cautions.push_back(fmt::format(
        "the integrals over people leave an error of about {:.2g} in the ratio", 2 * noise));
  if (second.model && !second.model->structure().person.empty() &&
      !second.fit.statistics.contains("design_df")) {
    test.cautions.push_back(fmt::format(
        "{} was saved without what adjusts a ratio for its clusters, so p takes its rows as "
        "independent and may be far too small; fit it again",
        second.name));
  }
  return test;
}

}  // namespace covlab
