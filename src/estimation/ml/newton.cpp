#include "estimation/ml/newton.hpp"

#include <algorithm>
#include <utility>

#include "estimation/ml/curvature.hpp"
#include "estimation/ml/early_steps.hpp"
#include "estimation/ml/step.hpp"

namespace covlab {
namespace {

// A cone is guarded once its smallest eigenvalue is below this.
constexpr double near_edge = 1e-2;
// The barrier's weight starts at a share of what is left to gain, up to a largest, and falls
// tenfold at a time. It costs the log-likelihood about its last value.
constexpr double share_of_gain = 0.05;
constexpr double largest_weight = 0.1;
constexpr double last_weight = 1e-6;
constexpr double rough_last_weight = 1e-3;
// On plain draws a likelihood goes as the root of a vanishing eigenvalue. Steps along that edge are
// very short, and the criterion hides how much is left. So the barrier starts heavy, falls only
// once the criterion is a small share of it, and at the edge stops far under the draws' error.
constexpr double plain_draws_first_weight = 1;
constexpr double plain_draws_share = 0.01;
constexpr double plain_draws_last_weight = 1e-2;
constexpr double plain_draws_edge = 1e-4;
// Too near a curved edge, each step along it gains only about the weight, however much is left.
// After so many such steps the weight rises tenfold, but only so often.
constexpr int jam = 6;
constexpr int most_raises = 4;
// A well curved likelihood keeps its curvature over a step this short, but for a few per cent.
constexpr double short_step = 0.01;
constexpr double well_curved = 1;
// The Hessian's formula has the square of a covariance's inverse in it, and below this eigenvalue
// no digits are left.
constexpr double steepest_for_formula = 2e-7;
// It is doubted too after this many steps, and as many more as differences would cost.
constexpr int slow_search = 50;
// With this many rows for each parameter, B is guide enough for a rough search.
constexpr double ample_rows = 30;

bool has_plain_draws(const Problem& problem) {
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  return mixing && !mixing->adapts;
}

}  // namespace

Newton::Newton(Objective& objective, Point start, const NewtonOptions& options)
    : objective_(objective),
      options_(options),
      here_(std::move(start)),
      region_(objective.problem(), here_.natural, options.held),
      convergence_(options.tolerance),
      last_weight_(options.is_rough ? rough_last_weight : last_weight),
      weight_(last_weight_),
      has_plain_draws_(!options.is_rough && has_plain_draws(objective.problem())) {}

Maximum Newton::run() {
  Stop stop = iterate();
  if (stop == Stop::stalled && around_) unbounded_ = stalled_at_zero(region_, here_.natural);
  if (!unbounded_) unbounded_ = singular_density(region_, here_.natural);
  if (unbounded_) stop = Stop::unbounded;
  if (here_.opg.size() == 0) here_ = objective_.at(here_.natural, Want::opg);
  Maximum maximum{.point = here_, .iterations = iterations_, .stop = stop};
  if (around_) {
    maximum.criterion = around_->model().criterion();
    describe_edges(region_, frame_, *around_, maximum);
  }
  if (unbounded_) maximum.limits = {*unbounded_};
  return maximum;
}

std::optional<Maximum> Newton::run_toward_level_edges() {
  if (!pull_toward_level_edges(region_, frame_, *around_, here_.natural)) return {};
  convergence_.restart();
  radius_ = 1;
  return run();
}

Stop Newton::iterate() {
  while (renew()) {
    // A weight that was raised says nothing of how hard the likelihood presses.
    unbounded_ = widen_floors(region_, here_.natural, std::min(weight_, weight_before_raise_));
    survey();
    if (unbounded_) return Stop::unbounded;
    if (guard_cones()) survey();
    bool stalled = convergence_.has_stalled(noise_of(here_.value));
    const double share = has_plain_draws_ ? plain_draws_share : 1;
    while (may_lower_weight() && (around_->model().criterion() < share * weight_ || stalled)) {
      weight_ = std::max(last_weight_, weight_ / 10);
      convergence_.restart();
      stalled = false;
      survey();
    }
    const Quadratic& model = around_->model();
    if (curvature_is_early_ && !may_keep_curvature() && model.criterion() < options_.tolerance) {
      travelled_ = infinity;  // it serves for a step, but not for this verdict
      continue;
    }
    const bool is_at_root =
        has_plain_draws_ && weight_ > last_weight_ && model.criterion() < share * weight_;
    const bool stationary = is_at_root || convergence_.is_stationary(model) ||
                            (stalled && Convergence::is_near_enough(model, is_beside_edge()));
    const bool is_saddle =
        model.least_curvature() < -flat_curvature && !options_.is_rough && !is_at_root;
    if (stationary && !is_saddle) return Stop::converged;
    if (iterations_ >= options_.max_iterations) {
      if (model.criterion() >= options_.tolerance) return Stop::iterations;
      return is_saddle ? Stop::saddle : Stop::converged;
    }
    if (stalled && !stationary) return Stop::stalled;

    const Stepper stepper{objective_, region_, frame_, model, here_, weight_, barrier_here_};
    std::optional<Trial> trial = stationary ? stepper.leave_saddle() : stepper.ascend(radius_);
    if (trial) {
      here_ = std::move(trial->point);
      travelled_ += trial->y.norm();
      convergence_.record(trial->gain);
      free_if_jammed(trial->gain);
      ++iterations_;
      if (stationary) radius_ = 1;
    } else if (std::exchange(trusts_formula_, false) &&
               objective_.problem().likelihood->has_hessian()) {
      travelled_ = infinity;  // the formula loses digits where the likelihood is steep
      radius_ = 1;
    } else if (may_lower_weight()) {
      weight_ = std::max(last_weight_, weight_ / 10);
      radius_ = 1;
    } else {
      const bool is_there = stationary || model.criterion() < options_.tolerance ||
                            Convergence::is_near_enough(model, is_beside_edge());
      return is_there ? Stop::converged : Stop::stalled;
    }
  }
  return Stop::stalled;
}

bool Newton::may_keep_curvature() const {
  return around_ && !options_.needs_curvature && !is_beside_edge() &&
         around_->whole.least_curvature() > well_curved;
}

std::optional<Matrix> Newton::curvature_by_formula(bool is_first) {
  Point point = here_;
  const bool is_early = is_first && !options_.needs_curvature && options_.max_iterations > 0 &&
                        suits_early_rule(objective_.problem());
  if (is_early) point.rule.effort = Effort::early;
  std::optional<Matrix> found = exact_curvature(objective_, frame_, point);
  curvature_is_early_ = is_early && found;
  return found;
}

bool Newton::renew() {
  if (travelled_ <= (may_keep_curvature() ? short_step : 0)) return true;
  const bool is_first = !around_;
  curvature_is_early_ = false;
  around_.reset();
  frame_ = region_.frame_at(here_.natural);
  std::optional<Matrix> found;
  const auto size = static_cast<double>(frame_.basis.cols());
  const bool scores_suffice =
      options_.is_rough && objective_.problem().sample.observations() > ample_rows * size;
  const auto is_too_steep = [&](const Cone& cone) {
    return smallest_eigenvalue(cone.at(here_.natural)) < steepest_for_formula;
  };
  if (iterations_ > slow_search + 2 * frame_.basis.cols()) trusts_formula_ = false;
  if (trusts_formula_ && !scores_suffice &&
      std::none_of(region_.cones.begin(), region_.cones.end(), is_too_steep))
    found = curvature_by_formula(is_first);
  if (!found && here_.opg.size() == 0)
    here_ = objective_.at(here_.natural, Want::opg);
  if (!found && !here_.valid()) return false;
  if (!found && may_use_scores()) found = congruent(here_.opg, frame_.basis);
  if (!found) found = differenced_curvature(objective_, region_, frame_, here_);
  if (!found || !found->allFinite()) return false;
  curvature_ = std::move(*found);
  travelled_ = 0;
  return true;
}

bool Newton::may_use_scores() {
  if (options_.is_rough) return true;
  if (options_.needs_curvature || iterations_ > 0) return false;
  const Quadratic scores(congruent(here_.opg, frame_.basis),
                         product(frame_.basis.transpose(), here_.gradient));
  return scores.criterion() < options_.tolerance &&
         scores_show_curvature(objective_, region_, frame_, here_);
}

void Newton::survey() {
  const Barrier barrier = barrier_at(region_, frame_, here_.natural, weight_, true);
  barrier_here_ = barrier.value;
  const Vector gradient =
      product(here_.gradient.transpose(), frame_.basis).transpose() + barrier.gradient;
  Matrix curvature = curvature_ + barrier.curvature;
  // What the bend of a dependence's path adds; see Region::moved().
  for (std::size_t r = 0; r < region_.ranges.size() && !options_.is_rough; ++r) {
    const int column = frame_.column_of_range(r);
    if (!region_.ranges[r].is_positive) curvature(column, column) += gradient[column] / 2;
  }
  around_.emplace(region_, frame_, here_.natural, std::move(curvature), gradient);
}

bool Newton::guard_cones() {
  bool changed = false;
  const double criterion = around_->model().criterion();
  for (Cone& cone : region_.cones) {
    if (cone.guarded || criterion < options_.tolerance ||
        smallest_eigenvalue(cone.at(here_.natural)) > near_edge)
      continue;
    changed = cone.guarded = true;
    weight_ = has_plain_draws_ ? plain_draws_first_weight
                               : std::clamp(share_of_gain * criterion, weight_, largest_weight);
  }
  return changed;
}

void Newton::free_if_jammed(double gain) {
  const bool is_guarded =
      std::any_of(region_.cones.begin(), region_.cones.end(),
                  [](const Cone& cone) { return cone.guarded && cone.pull == 0; });
  const bool is_jammed = is_guarded && gain > weight_ / 2 && gain < 10 * weight_;
  jammed_steps_ = is_jammed ? jammed_steps_ + 1 : 0;
  if (jammed_steps_ < jam || options_.is_rough || raises_ == most_raises) return;
  weight_before_raise_ = std::min(weight_before_raise_, weight_);
  weight_ *= 10;
  jammed_steps_ = 0;
  ++raises_;
}

bool Newton::may_lower_weight() const {
  const auto is_at_edge = [&](const Cone& cone) {
    return cone.guarded && smallest_eigenvalue(cone.at(here_.natural)) < plain_draws_edge;
  };
  const bool ends_early = has_plain_draws_ && std::ranges::any_of(region_.cones, is_at_edge);
  return weight_ > (ends_early ? 2 * plain_draws_last_weight : last_weight_);
}

bool Newton::is_beside_edge() const {
  return (around_ && !around_->held.empty()) ||
         std::any_of(region_.cones.begin(), region_.cones.end(),
                     [](const Cone& cone) { return cone.guarded; });
}

}  // namespace covlab
