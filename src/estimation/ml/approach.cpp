// Each round takes one BHHH step, confined to a box, and near the optimum then lets BFGS work in
// coordinates that B makes well scaled.
#include "estimation/ml/approach.hpp"

#include <algorithm>

#include "estimation/ml/bfgs.hpp"

namespace covlab {
namespace {

// Above this g'B⁻¹g the curvature still changes too much for BFGS to learn it.
constexpr double near_optimum = 10;
// After so many rounds BHHH is evidently a poor guide, and BFGS joins in anyway.
constexpr int patience = 8;
// Near a singular matrix the ridge of the likelihood is too curved in θ for straight steps.
constexpr double nearly_singular = 1e-3;
// An easy fit takes far fewer iterations than this, and one for each parameter.
constexpr int slow_climb = 30;
// So many rounds in a row without a gain end the climb.
constexpr int most_stalls = 4;
// Armijo's condition: a step must gain this share of what its slope promises.
constexpr double sufficient_gain = 1e-4;
// A coordinate is on its way to a limit while θ moves this far in a round, and there with this
// room.
constexpr double least_travel = 0.1;
constexpr int most_travelling_rounds = 100;
constexpr double no_room = 1e-9;
// The lengths that a line search tries. Noise would pass a very short one by chance.
constexpr int most_trials = 20;
constexpr int most_noisy_trials = 5;
// The first few climb back to the ridge, until the promise is this many times what is left to gain.
constexpr int ridge_trials = 3;
constexpr double ridge_precision = 50;
// A step that gains this share of its promise may be too short.
constexpr double nearly_linear = 0.9;
constexpr int most_extensions = 30;
// After so many, a new B serves better than what BFGS has learnt.
constexpr int most_bfgs_steps = 60;

/// Whitens B over the coordinates not `held`; the basis has a row for every coordinate.
Whitening whiten_without(const Matrix& information, const std::vector<int>& held) {
  const std::vector<int> free = integers_except(information.rows(), held);
  const Whitening part = whiten(submatrix(information, free));
  Matrix basis = Matrix::Zero(information.rows(), part.factor.cols());
  basis(free, Eigen::indexing::all) = part.factor;
  return {basis, part.undetermined};
}

class Scoring {
 public:
  Scoring(Objective& objective, ThetaPoint start, const ApproachOptions& options)
      : objective_(objective), options_(options), result_{std::move(start)} {}

  Approach preconditioned() {
    int stalls = 0;
    for (int round = 0; !is_done() && stalls < (options_.is_noisy ? 1 : most_stalls); ++round) {
      if (may_hand_over() && (stalls > 0 || is_hard())) break;
      const ThetaPoint before = point();
      std::vector<int> held = at_limit_;
      const Vector step = boxed_step(held);
      const bool boxed = held.size() > at_limit_.size();
      const bool near = result_.criterion < near_optimum;
      const bool tries_bhhh = boxed || !near || stalls > 0;
      const bool stepped = tries_bhhh && line_search(step, held, boxed && near);
      const bool bfgs_can_help = near ? !boxed : round >= patience;
      if (!stepped || bfgs_can_help) {
        const BfgsSummary summary = polish(point(), at_limit_, options_.target / 4);
        if (may_hand_over() && summary.best.released.empty() && has_reached(summary)) {
          result_.point = summary.best;
          break;
        }
        result_.point = with_information(point(), summary);
      }
      // A coordinate on its way to a limit gains ever less, and that is no stall.
      const bool travelling = boxed && round < most_travelling_rounds &&
                              (point().theta - before.theta).norm() > least_travel;
      const bool gained = point().value() - before.value() > 100 * noise_of(before.value());
      stalls = gained || travelling ? 0 : stalls + 1;
    }
    return result_;
  }

  Approach plain(const Tolerances& tolerances) {
    const Index size = point().theta.size();
    const BfgsSummary summary = run_bfgs(objective_, point(),
                                         {.basis = Matrix::Identity(size, size),
                                          .cost_scale = objective_.problem().sample.observations(),
                                          .tolerances = tolerances,
                                          .max_iterations = options_.max_iterations});
    result_.iterations = summary.iterations;
    result_.point = with_information(point(), summary);
    (void)is_done();
    result_.failure_uphill = failure_uphill();
    return result_;
  }

 private:
  [[nodiscard]] const ThetaPoint& point() const { return result_.point; }

  /// Renews the criterion and its basis.
  bool is_done() {
    at_limit_.clear();
    for (int k = 0; k < point().theta.size(); ++k) {
      const Coordinate& coordinate = objective_.coordinates()[k];
      const double room = point().gradient[k] > 0 ? coordinate.upper - point().theta[k]
                                                  : point().theta[k] - coordinate.lower;
      if (room < no_room) at_limit_.push_back(k);
    }
    metric_ = whiten_without(point().opg, at_limit_);
    result_.criterion = product(metric_.factor.transpose(), point().gradient).squaredNorm();
    return result_.criterion < options_.target || result_.iterations >= options_.max_iterations;
  }

  /// A point with a released correlation exists only in θ.
  [[nodiscard]] bool may_hand_over() const {
    return options_.hands_over && point().released.empty();
  }

  [[nodiscard]] bool is_hard() const {
    const Problem& problem = objective_.problem();
    const auto is_nearly_singular = [&](const CorrelatedGroup& group) {
      return smallest_eigenvalue(group.correlation_at(point().at.natural)) < nearly_singular;
    };
    // A Hessian by differences costs two evaluations for each parameter.
    const Index allowance = (problem.likelihood->has_hessian() ? 1 : 4) * point().theta.size();
    const std::vector<CorrelatedGroup>& groups = problem.parameters.correlated;
    // At a start of zeros B is often singular, and the first steps mend that.
    const bool stays_singular = !metric_.undetermined.empty() && result_.iterations > 1;
    return !at_limit_.empty() || stays_singular || result_.iterations > slow_climb + allowance ||
           std::any_of(groups.begin(), groups.end(), is_nearly_singular);
  }

  [[nodiscard]] bool has_reached(const BfgsSummary& summary) const {
    const double criterion =
        summary.gradient_norm * summary.gradient_norm * (1 + result_.criterion);
    return criterion < options_.target / 4;
  }

  /// Raises g'd - d'Bd/2 within each coordinate's step and limits. Coordinates that meet a side of
  /// the box stay there, and join `held`.
  [[nodiscard]] Vector boxed_step(std::vector<int>& held) const {
    const Index size = point().theta.size();
    Vector step = Vector::Zero(size);
    Matrix basis = metric_.factor;
    const std::size_t always_held = held.size();
    std::vector<double> sides(size);  // which way each coordinate was stopped
    for (Index releases = 0;;) {
      const Vector slope = point().gradient - product(point().opg, step);
      const Vector more = product(basis, product(basis.transpose(), slope));
      double share = 1;
      int blocking = -1;
      for (int k = 0; k < size; ++k) {
        const Coordinate& coordinate = objective_.coordinates()[k];
        const double side = more[k] > 0
                                ? std::min(coordinate.step, coordinate.upper - point().theta[k])
                                : std::max(-coordinate.step, coordinate.lower - point().theta[k]);
        if (more[k] == 0 || !((side - step[k]) / more[k] < share)) continue;
        share = std::max(0.0, (side - step[k]) / more[k]);
        blocking = k;
      }
      step += share * more;
      if (blocking >= 0) {
        held.push_back(blocking);
        sides[blocking] = more[blocking];
      } else {
        // One that met a side early may be drawn back inside by the moves of the others.
        const Vector left = point().gradient - product(point().opg, step);
        const auto inward = std::find_if(held.begin() + always_held, held.end(),
                                         [&](int k) { return left[k] * sides[k] < 0; });
        if (inward == held.end() || ++releases > size) return step;
        held.erase(inward);
      }
      basis = whiten_without(point().opg, held).factor;
    }
  }

  ThetaPoint after(const Vector& step) {
    return objective_.at_theta(objective_.within_limits(point().theta + step), Want::opg);
  }

  /// Near a singular matrix the ridge of the likelihood is curved, and a straight step falls off
  /// it. With `follow_ridge`, the coordinates not `held` climb back before a step is judged.
  bool line_search(const Vector& step, const std::vector<int>& held, bool follow_ridge) {
    double share = 1;
    for (int trial = 0; trial < (options_.is_noisy ? most_noisy_trials : most_trials); ++trial) {
      const double promised = share * point().gradient.dot(step);
      const double enough =
          point().value() + sufficient_gain * promised - noise_of(point().value());
      ThetaPoint next = after(share * step);
      if (follow_ridge && next.value() < enough && trial < ridge_trials)
        next = with_information(
            next, polish(next, held, std::max(promised / ridge_precision, options_.target / 4)));
      if (next.value() >= enough) {
        if (trial == 0 && next.value() - point().value() > nearly_linear * promised + 1)
          extend(step, next);
        result_.point = std::move(next);
        ++result_.iterations;
        return true;
      }
      // The top of the parabola through what is known.
      const double shortfall = promised - (next.value() - point().value());
      share *= next.valid() ? std::clamp(promised / (2 * shortfall), 0.1, 0.5) : 0.3;
    }
    return false;
  }

  /// Far from the optimum B can overstate the curvature a millionfold. A step that gained all that
  /// its slope promised is therefore lengthened for as long as that pays and the box allows.
  void extend(Vector step, ThetaPoint& reached) {
    for (int trial = 0; trial < most_extensions; ++trial) {
      step *= 4;
      for (Index k = 0; k < step.size(); ++k) {
        if (std::abs(step[k]) > objective_.coordinates()[k].step) return;
      }
      ThetaPoint next = after(step);
      if (!(next.value() > reached.value())) return;
      reached = std::move(next);
    }
  }

  /// BFGS over the coordinates not `held`, until their g'B⁻¹g is below `target`.
  BfgsSummary polish(const ThetaPoint& from, const std::vector<int>& held, double target) {
    const Matrix basis = whiten_without(from.opg, held).factor;
    const double criterion = product(basis.transpose(), from.gradient).squaredNorm();
    if (criterion < target) return {from};
    // On this scale the gradient is shorter than 1, so Ceres takes its first step whole.
    const double scale = 1 + criterion;
    BfgsSummary summary =
        run_bfgs(objective_, from,
                 {.basis = basis * std::sqrt(scale),
                  .cost_scale = scale,
                  .tolerances = {.gradient = 0},
                  .least_gradient_norm = std::sqrt(target / scale),
                  .reach = 4,
                  .max_iterations =
                      std::clamp(options_.max_iterations - result_.iterations, 0, most_bfgs_steps),
                  .max_line_search_steps = options_.is_noisy ? 3 : 8});
    result_.iterations += summary.iterations;
    return summary;
  }

  ThetaPoint with_information(const ThetaPoint& from, const BfgsSummary& summary) {
    if (summary.best.theta == from.theta) return from;
    const ThetaPoint next = objective_.at_theta(summary.best.theta, Want::opg);
    return next.valid() ? next : from;
  }

  [[nodiscard]] std::string failure_uphill() const {
    constexpr double short_way = 0.05;  // of a coordinate's step
    const Vector uphill =
        product(metric_.factor, product(metric_.factor.transpose(), point().gradient));
    double length = 1;
    for (Index k = 0; k < uphill.size(); ++k)
      length = std::min(length, short_way * objective_.coordinates()[k].step / std::abs(uphill[k]));
    return objective_.problem().transform.map(point().theta + length * uphill).failure;
  }

  Objective& objective_;
  ApproachOptions options_;
  Approach result_;
  std::vector<int> at_limit_;  // coordinates with the gradient pointing past one
  Whitening metric_;           // of B, over the others
};

}  // namespace

Approach approach_maximum(Objective& objective, const Vector& theta,
                          const ApproachOptions& options) {
  ThetaPoint start = objective.at_theta(theta, Want::opg);
  if (!start.valid()) return {start};
  return Scoring(objective, std::move(start), options).preconditioned();
}

Approach plain_bfgs(Objective& objective, const Vector& theta, const OptimizerOptions& options) {
  ThetaPoint start = objective.at_theta(theta, Want::opg);
  if (!start.valid()) return {start};
  return Scoring(objective, std::move(start),
                 {.target = options.convergence, .max_iterations = options.max_iterations})
      .plain(options.tolerances);
}

}  // namespace covlab
