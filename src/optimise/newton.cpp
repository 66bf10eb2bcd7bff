#include "optimise/newton.hpp"

#include <utility>

#include "optimise/barrier.hpp"
#include "optimise/curvature.hpp"
#include "optimise/edges.hpp"
#include "optimise/theta.hpp"
#include "optimise/trust_region.hpp"

namespace covlab::optimise {
namespace {

class Newton : public Surface {
 public:
  Newton(Criterion& criterion, const Domain& domain, const Point& start, const Options& options)
      : criterion_(criterion),
        options_(options),
        here_(start),
        region_(domain, start.natural, options.held),
        last_weight_(options.is_rough ? tuning.same_maximum : tuning.last_weight),
        weight_(last_weight_) {}

  Result run() {
    do {
      has_stalled_ = !ascend(*this, 1, options_, criterion_.counts);
    } while (around_ && !unbounded_edge(region_, here_.natural) &&
             (fall_back() || lower_barrier() || leave_saddle()));
    return result();
  }

  bool pull_toward_level_edges() {
    return survey() && optimise::pull_toward_level_edges(region_, frame_, *around_, here_.natural);
  }

  const Quadratic* model() override {
    lower_floors(region_, here_.natural, weight_);
    if (!survey()) return nullptr;
    const bool is_done = is_centred() || decrement() < options_.tolerance || !has_steps_left() ||
                         unbounded_edge(region_, here_.natural);
    return is_done ? nullptr : &around_->model();
  }

  double try_step(const Vector& y) override {
    Vector step = product(frame_.basis, product(around_->model().directions, y));
    const double share = std::min(1.0, region_.room(here_.natural, step, tuning.toward_edge));
    step *= share;
    trial_length_ = share * y.norm();
    trial_in_errors_ = share * std::sqrt((around_->model().sizes() * y.array().square()).sum());
    const std::optional<Vector> regular = through_theta(step);
    trial_ = criterion_.at(regular ? *regular : region_.moved(here_.natural, step), true);
    if (!trial_.valid()) return missing;
    return gain_between(criterion_, here_, trial_) + barrier(trial_).value - barrier(here_).value;
  }

  void accept() override {
    here_ = std::move(trial_);
    travelled_in_errors_ += trial_in_errors_;
    const bool curvature_holds =
        travelled_in_errors_ < options_.curvature_holds && trial_length_ < 1 && !is_beside_edge();
    if (!curvature_holds) travelled_ += trial_length_;
    ++steps_;
  }

  [[nodiscard]] double noise() const override { return criterion_.noise(here_.value); }

 private:
  [[nodiscard]] double decrement() const { return around_->model().decrement(); }
  [[nodiscard]] bool has_steps_left() const { return steps_ < options_.max_iterations; }
  [[nodiscard]] Barrier barrier(const Point& point, bool with_curvature = false) const {
    return barrier_at(region_, frame_, point.natural, weight_, with_curvature);
  }

  [[nodiscard]] bool is_beside_edge() const {
    return !around_->held.empty() || std::ranges::any_of(region_.cones, &Cone::guarded);
  }

  /// Where the same step leads when it is added to θ. Nothing beside an edge.
  [[nodiscard]] std::optional<Vector> through_theta(const Vector& step) const {
    if (is_beside_edge() || options_.held >= 0 || has_fallen_back_) return {};
    const Domain& domain = region_.domain;
    Vector theta = domain.theta(here_.natural);
    if (domain.is_at_limit(theta)) return {};
    const Matrix jacobian = domain.image(theta).jacobian;
    if (jacobian.size() == 0) return {};
    const Vector weights = frame_.basis.rowwise().norm().unaryExpr(
        [](double unit) { return unit > 0 ? 1 / unit : 0; });
    const Vector change =
        least_squares(weights.asDiagonal() * jacobian, weights.cwiseProduct(step));
    theta += change;
    if (domain.is_at_limit(theta)) return {};
    const Transform::Image image = domain.image(theta);
    const bool is_inside = image.failure.empty() && image.released.empty() &&
                           region_.room(here_.natural, image.natural - here_.natural, 1) > 1;
    return is_inside ? std::optional(image.natural) : std::nullopt;
  }

  // The model.

  /// Brings the model to the point. False when there is no curvature there.
  bool survey() {
    if (travelled_ > (may_approximate() ? tuning.short_step : 0) && !renew_curvature())
      return false;
    add_barrier();
    if (guard_cones()) add_barrier();
    if (!curvature_.is_approximate || may_approximate() || decrement() >= options_.tolerance)
      return true;
    travelled_ = infinity;  // it served for the steps, but not for this verdict
    return survey();
  }

  /// Whether the verdict may rest on an approximate curvature, or on that of a short step before.
  [[nodiscard]] bool may_approximate() const {
    return around_ && !options_.needs_hessian && !is_beside_edge() &&
           around_->whole.least_curvature() > tuning.well_curved;
  }

  bool renew_curvature() {
    const bool may_be_approximate = !around_ && !options_.needs_hessian;
    around_.reset();
    frame_ = region_.frame_at(criterion_, here_.natural);
    const Matrix& basis = frame_.basis;
    const auto is_too_steep = [&](const Cone& cone) {
      return cone.least(here_.natural) < tuning.steepest_for_formula;
    };
    const bool opg_suffices =
        options_.is_rough &&
        (!criterion_.has_hessian() ||
         criterion_.observations() > tuning.ample_rows * static_cast<double>(basis.cols()));
    std::optional<Curvature> found;
    if (!opg_suffices && !has_fallen_back_ && std::ranges::none_of(region_.cones, is_too_steep))
      found = criterion_.curvature(here_, basis, region_.domain, may_be_approximate);
    if (!found && here_.opg.size() == 0) here_ = criterion_.at(here_.natural, true);
    if (!here_.valid()) return false;
    if (!found && options_.is_rough) found = {congruent(here_.opg, basis)};
    if (!found) found = differenced_curvature(criterion_, region_.domain, basis, here_);
    if (!found || !found->matrix.allFinite()) return false;
    curvature_ = std::move(*found);
    travelled_ = travelled_in_errors_ = 0;
    return true;
  }

  void add_barrier() {
    const Barrier added = barrier(here_, true);
    const Vector gradient =
        product(here_.gradient.transpose(), frame_.basis).transpose() + added.gradient;
    Matrix curvature = curvature_.matrix + added.curvature;
    // What the second derivative of the path in Region::moved() adds.
    for (std::size_t r = 0; r < region_.ranges.size() && !options_.is_rough; ++r) {
      const int column = frame_.column_of_range(r);
      if (region_.ranges[r].is_half_open()) curvature(column, column) += gradient[column] / 2;
    }
    around_.emplace(region_, frame_, here_.natural, std::move(curvature), gradient);
  }

  // The barrier's weight.

  /// Guards the cones that the point has come near. True when there is a new one.
  bool guard_cones() {
    bool changed = false;
    for (Cone& cone : region_.cones) {
      if (cone.guarded || decrement() < options_.tolerance ||
          cone.least(here_.natural) > tuning.near_edge)
        continue;
      changed = cone.guarded = true;
      weight_ = options_.has_cusps ? tuning.largest_weight
                                   : std::max(weight_, std::min(tuning.share_of_gain * decrement(),
                                                                tuning.largest_weight));
    }
    return changed;
  }

  /// Whether the point is near enough to the maximum under this weight for the weight to fall.
  [[nodiscard]] bool is_centred() const {
    return weight_ > last_weight_ &&
           decrement() < (options_.has_cusps ? tuning.cusp_centring : 1) * weight_;
  }

  bool lower_barrier() {
    const auto is_at_cusp = [&](const Cone& cone) {
      return options_.has_cusps && cone.guarded && cone.least(here_.natural) < tuning.cusp_edge;
    };
    const bool ends_early = std::ranges::any_of(region_.cones, is_at_cusp);
    if (weight_ <= (ends_early ? tuning.cusp_last_weight : last_weight_)) return false;
    if (!is_centred() && !has_steps_left()) return false;
    weight_ = std::max(last_weight_, weight_ / tuning.weight_fall);
    return true;
  }

  // The end.

  /// Beside an edge or on a flat ridge, the criterion is known less finely than the tolerance asks.
  [[nodiscard]] bool has_converged() const {
    const bool is_coarse =
        is_beside_edge() || around_->model().least_curvature() < tuning.flat_curvature;
    return decrement() < options_.tolerance || is_centred() ||
           (has_stalled_ && is_coarse && decrement() < tuning.near_enough);
  }

  [[nodiscard]] bool is_saddle() const {
    return around_->model().least_curvature() < -tuning.flat_curvature && !options_.is_rough &&
           !is_centred();
  }

  /// After a stall, goes on once with the plainest means. A Hessian's formula loses digits where
  /// the criterion is steep, and θ has few for a parameter whose bounds are far away.
  bool fall_back() {
    if (!has_stalled_ || has_converged() || std::exchange(has_fallen_back_, true)) return false;
    travelled_ = infinity;
    return true;
  }

  /// Ceres cannot leave a point whose gradient is 0. This tries both ways along the direction of
  /// the most negative curvature.
  bool leave_saddle() {
    if (!has_converged() || !is_saddle() || !has_steps_left()) return false;
    const Quadratic& model = around_->model();
    const Vector direction = Vector::Unit(model.slopes.size(), 0);
    const double least_gain = 10 * noise();
    for (double length = 1; - model.curvatures[0] * length * length > 4 * least_gain; length /= 3) {
      const double forward = try_step(length * direction);
      const double backward = try_step(-length * direction);
      if (!(std::fmax(forward, backward) > least_gain)) continue;
      if (!(backward > forward + least_gain) && forward > least_gain) try_step(length * direction);
      ++criterion_.counts.iterations;
      accept();
      return true;
    }
    return false;
  }

  Result result() {
    if (here_.opg.size() == 0) here_ = criterion_.at(here_.natural, true);
    Result result{.point = here_};
    if (!around_) return result;
    result.decrement = decrement();
    describe_edges(region_, frame_, *around_, result);
    if (has_converged()) {
      result.stop = is_saddle() && !has_steps_left() ? Stop::saddle : Stop::converged;
    } else if (!has_steps_left()) {
      result.stop = Stop::iterations;
    }
    if (const auto edge = unbounded_edge(region_, here_.natural)) {
      result.stop = Stop::unbounded;
      result.edges = {*edge};
    }
    return result;
  }

  Criterion& criterion_;
  const Options& options_;
  Point here_;
  Region region_;
  Frame frame_;
  Curvature curvature_;
  double travelled_ = infinity;  // since the frame and the curvature were made
  double travelled_in_errors_ = 0;
  std::optional<Neighbourhood> around_;
  double last_weight_;
  double weight_;
  Point trial_;
  double trial_length_ = 0;
  double trial_in_errors_ = 0;
  int steps_ = 0;
  bool has_fallen_back_ = false;
  bool has_stalled_ = false;
};

/// The search stops a little short of a bound, where a formula may lose its digits. This goes
/// nearly all the rest of the way, if the criterion then does as its slope foretells.
void close_in_on_bounds(Criterion& criterion, const Domain& domain, Result& result) {
  for (const Interval& interval : domain.intervals) {
    const int p = interval.parameter;
    const auto edge = std::ranges::find(result.edges, p, &Edge::parameter);
    if (edge == result.edges.end() || interval.kind != Interval::Kind::bounded) continue;
    const Point& point = result.point;
    const double bound = edge->is_low ? interval.bounds.low : interval.bounds.high;
    Vector natural = point.natural;
    natural[p] = bound + (natural[p] - bound) / scale_range;
    if (!interval.bounds.surround(natural[p])) continue;
    domain.follow(natural);
    const double foretold = point.gradient.dot(natural - point.natural);
    Point nearer = criterion.at(natural, true);
    if (std::abs(nearer.value - point.value - foretold) < foretold / 100)
      result.point = std::move(nearer);
  }
}

}  // namespace

Result newton(Criterion& criterion, const Domain& domain, const Point& start,
              const Options& options) {
  // A Hessian by differences needs B.
  const bool lacks_opg = start.valid() && start.opg.size() == 0 && !criterion.has_hessian();
  const Point first = lacks_opg ? criterion.at(start.natural, true) : start;
  if (!first.valid()) return {.point = first};
  Result result = Newton(criterion, domain, first, options).run();
  if (result.stop == Stop::converged && !options.is_rough && options.max_iterations > 0)
    close_in_on_bounds(criterion, domain, result);
  return result;
}

std::optional<Result> follow_level_edges(Criterion& criterion, const Domain& domain,
                                         const Result& maximum, const Options& options) {
  Newton search(criterion, domain, maximum.point, options);
  if (!search.pull_toward_level_edges()) return {};
  Result result = search.run();
  if (result.stop != Stop::converged || result.edges.size() <= maximum.edges.size() ||
      !(result.point.value > maximum.point.value - 3 * tuning.last_weight))
    return {};
  close_in_on_bounds(criterion, domain, result);
  return result;
}

}  // namespace covlab::optimise
