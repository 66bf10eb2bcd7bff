// Each round takes one BHHH step, confined to a box, and near the optimum then lets BFGS work in
// coordinates that B makes well scaled. A maximum at the edge of the parameter space draws its
// coordinate to its limit one step at a time, and the check then applies to the others.
#include "estimation/likelihood/maximise.hpp"

#include <numeric>

#include "estimation/likelihood/bfgs.hpp"

namespace covlab {
namespace {

// Above this g'B⁻¹g the curvature still changes too much for BFGS to learn it.
constexpr double near_optimum = 10;
// After so many rounds BHHH is evidently a poor guide, and BFGS joins in anyway.
constexpr int patience = 8;

std::vector<int> others(Index size, const std::vector<int>& held) {
  std::vector<int> rest(size);
  std::iota(rest.begin(), rest.end(), 0);
  std::erase_if(rest, [&](int k) { return contains(held, k); });
  return rest;
}

/// Whitens B over `free`; the basis has a row for every coordinate.
Whitening whiten_over(const Matrix& information, const std::vector<int>& free) {
  Whitening part = whiten(submatrix(information, free));
  Matrix basis = Matrix::Zero(information.rows(), part.factor.cols());
  basis(free, Eigen::all) = part.factor;
  for (int& k : part.undetermined) k = free[k];
  return {basis, part.undetermined};
}

class Climb {
 public:
  Climb(Objective& objective, Point start, const OptimizerOptions& options)
      : objective_(objective), options_(options), origin_(start), result_{std::move(start)} {}

  Maximum preconditioned() {
    int stalls = 0;
    for (int round = 0; check() && result_.iterations < options_.max_iterations; ++round) {
      const Point before = point();
      std::vector<int> held = held_coordinates();
      const Vector step = boxed_step(held);
      const bool boxed = held.size() > held_coordinates().size();
      const bool near = result_.criterion < near_optimum;
      const bool stepped = (boxed || !near || stalls > 0) && line_search(step, held, boxed && near);
      if (!stepped || (near ? !boxed : round >= patience)) {
        result_.point = polished(point(), held_coordinates(), options_.convergence / 4);
      }
      if (round >= 2) look_for_divergence();
      // A coordinate on its way to a limit gains ever less, and that is no stall.
      const bool travelling = boxed && round < 100 && (point().theta - before.theta).norm() > 0.1;
      const bool gained = point().value - before.value > 100 * noise_of(before.value);
      stalls = gained || travelling ? 0 : stalls + 1;
      if (stalls >= 4) break;
    }
    check();
    return result_;
  }

  Maximum plain() {
    const Index size = point().theta.size();
    result_.point = after_bfgs(point(), {.basis = Matrix::Identity(size, size),
                                         .cost_scale = objective_.problem().sample.observations(),
                                         .tolerances = options_.tolerances,
                                         .max_iterations = options_.max_iterations});
    look_for_divergence();
    check();
    return result_;
  }

 private:
  [[nodiscard]] const Point& point() const { return result_.point; }

  [[nodiscard]] std::vector<int> held_coordinates() const {
    std::vector<int> held = result_.at_limit;
    held.insert(held.end(), pinned_.begin(), pinned_.end());
    return held;
  }

  /// The convergence check; true while there is more to gain.
  bool check() {
    result_.at_limit.clear();
    for (int k = 0; k < point().theta.size(); ++k) {
      const Coordinate& coordinate = objective_.coordinates()[k];
      const double room = point().gradient[k] > 0 ? coordinate.upper - point().theta[k]
                                                  : point().theta[k] - coordinate.lower;
      if (room < 1e-9) result_.at_limit.push_back(k);
    }
    Whitening metric =
        whiten_over(point().information, others(point().theta.size(), held_coordinates()));
    result_.basis = std::move(metric.factor);
    result_.undetermined = std::move(metric.undetermined);
    result_.criterion = product(result_.basis.transpose(), point().gradient).squaredNorm();
    return !(result_.criterion < options_.convergence);
  }

  /// Raises g'd - d'Bd/2 within each coordinate's step and limits. Coordinates that meet a side of
  /// the box stay there, and join `held`.
  [[nodiscard]] Vector boxed_step(std::vector<int>& held) const {
    const Index size = point().theta.size();
    Vector step = Vector::Zero(size);
    Matrix basis = result_.basis;
    const std::size_t always_held = held.size();
    std::vector<double> sides(size);  // which way each coordinate was stopped
    for (Index releases = 0;;) {
      const Vector slope = point().gradient - product(point().information, step);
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
        const Vector left = point().gradient - product(point().information, step);
        const auto inward = std::find_if(held.begin() + always_held, held.end(),
                                         [&](int k) { return left[k] * sides[k] < 0; });
        if (inward == held.end() || ++releases > size) return step;
        held.erase(inward);
      }
      basis = whiten_over(point().information, others(size, held)).factor;
    }
  }

  /// Near a singular matrix the ridge of the likelihood is curved, and a straight step falls off
  /// it. With `follow_ridge`, the coordinates not `held` climb back before a step is judged.
  bool line_search(const Vector& step, const std::vector<int>& held, bool follow_ridge) {
    double share = 1;
    for (int trial = 0; trial < 20; ++trial) {
      const double promised = share * point().gradient.dot(step);
      const double enough = point().value + 1e-4 * promised - noise_of(point().value);
      Point next =
          objective_.at(objective_.within_limits(point().theta + share * step), Want::information);
      if (follow_ridge && next.value < enough && trial < 3) {
        next = polished(next, held, std::max(promised / 50, options_.convergence / 4));
      }
      if (next.value >= enough) {
        if (trial == 0 && next.value - point().value > 0.9 * promised + 1) extend(step, next);
        result_.point = std::move(next);
        ++result_.iterations;
        return true;
      }
      // The top of the parabola through what is known.
      const double shortfall = promised - (next.value - point().value);
      share *= next.valid() ? std::clamp(promised / (2 * shortfall), 0.1, 0.5) : 0.3;
    }
    return false;
  }

  /// Far from the optimum B can overstate the curvature a millionfold. A step that gained all that
  /// its slope promised is therefore lengthened for as long as that pays and the box allows.
  void extend(Vector step, Point& reached) {
    for (int trial = 0; trial < 30; ++trial) {
      step *= 4;
      for (Index k = 0; k < step.size(); ++k) {
        if (std::abs(step[k]) > objective_.coordinates()[k].step) return;
      }
      Point next = objective_.at(objective_.within_limits(point().theta + step), Want::information);
      if (!(next.value > reached.value)) return;
      reached = std::move(next);
    }
  }

  /// BFGS over the coordinates not `held`, until their g'B⁻¹g is below `target`.
  Point polished(const Point& from, const std::vector<int>& held, double target) {
    const Matrix basis = whiten_over(from.information, others(from.theta.size(), held)).factor;
    const double criterion = product(basis.transpose(), from.gradient).squaredNorm();
    if (criterion < target) return from;
    // On this scale the gradient is shorter than 1, so Ceres takes its first step whole.
    const double scale = 1 + criterion;
    return after_bfgs(
        from, {.basis = basis * std::sqrt(scale),
               .cost_scale = scale,
               .tolerances = {.gradient = 0},
               .least_gradient_norm = std::sqrt(target / scale),
               .reach = 4,
               .max_iterations = std::clamp(options_.max_iterations - result_.iterations, 0, 60),
               .max_line_search_steps = 8});
  }

  Point after_bfgs(const Point& from, const BfgsOptions& options) {
    const BfgsSummary summary = run_bfgs(objective_, from, options);
    result_.iterations += summary.iterations;
    if (summary.best.theta == from.theta) return from;
    const Point next = objective_.at(summary.best.theta, Want::information);
    return next.valid() ? next : from;
  }

  /// Perfect prediction: the information on some coefficients has all but vanished since the start,
  /// and going as far again in that direction costs nothing. One of them is then held where it is.
  void look_for_divergence() {
    std::vector<int> open = others(point().theta.size(), pinned_);
    std::erase_if(open, [&](int k) { return objective_.coordinates()[k].step < infinity; });
    if (open.empty()) return;
    const Matrix first = submatrix(origin_.information, open);
    const Matrix floor = 1e-12 * first.diagonal().asDiagonal();
    const Matrix variance = whiten(submatrix(point().information, open) + floor, 0).inverse();
    const Vector inflation = variance.diagonal().array() /
                             (whiten(first + floor, 0).inverse().diagonal().array() + 1e-300);
    Index worst = 0;
    if (!(inflation.maxCoeff(&worst) > 1e7)) return;
    Vector theta = point().theta;
    theta(open) +=
        variance.col(worst) / variance(worst, worst) * (theta - origin_.theta)[open[worst]];
    if (!(objective_.at(theta).value > point().value - 1e-4)) return;
    pinned_.push_back(open[worst]);
    for (Index k = 0; k < inflation.size(); ++k) {
      const double shared =
          variance(k, worst) * variance(k, worst) / (variance(k, k) * variance(worst, worst));
      if (shared > 0.5) add_once(result_.diverging, open[k]);
    }
  }

  Objective& objective_;
  const OptimizerOptions& options_;
  Point origin_;
  Maximum result_;
  std::vector<int> pinned_;
};

}  // namespace

Maximum maximise(Objective& objective, const Vector& theta, const OptimizerOptions& options) {
  Point start = objective.at(theta, Want::information);
  if (!start.valid()) return {start};
  Climb climb(objective, std::move(start), options);
  return options.plain_bfgs ? climb.plain() : climb.preconditioned();
}

}  // namespace covlab
