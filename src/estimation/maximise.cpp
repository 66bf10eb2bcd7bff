// Each round takes one BHHH step, confined to a box, and near the optimum then lets BFGS work in
// coordinates that B makes well scaled. A maximum at the edge of the parameter space draws its
// coordinate to its limit one step at a time, and the check then applies to the others.
#include "estimation/maximise.hpp"

#include <numeric>

#include "estimation/bfgs.hpp"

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
      const double before = point().value;
      const double criterion = result_.criterion;
      std::vector<int> held = held_coordinates();
      const Vector step = boxed_step(held);
      const bool settled = held.size() == held_coordinates().size() && criterion < near_optimum;
      const bool moved = !(settled && stalls == 0) && line_search(step);
      if (settled || !moved || round >= patience) polish(held);
      if (round >= 2) look_for_divergence();
      stalls = point().value - before > 100 * noise_of(before) ? 0 : stalls + 1;
      // Coordinates on their way to a limit gain ever less, and that is no stall.
      if (moved && !settled && step.cwiseAbs().maxCoeff() > 0.1 && stalls < 12 && round < 200)
        continue;
      if (stalls >= 4) break;
    }
    check();
    return result_;
  }

  Maximum plain() {
    const Index size = point().theta.size();
    run({Matrix::Identity(size, size), objective_.problem().sample.observations(),
         options_.tolerances, 0, infinity, options_.max_iterations});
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
    while (true) {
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
      if (blocking < 0) return step;
      held.push_back(blocking);
      basis = whiten_over(point().information, others(size, held)).factor;
    }
  }

  bool line_search(const Vector& step) {
    const double promised = point().gradient.dot(step);
    double share = 1;
    for (int trial = 0; trial < 20; ++trial) {
      Vector theta = point().theta + share * step;
      for (Index k = 0; k < theta.size(); ++k) {
        theta[k] = std::clamp(theta[k], objective_.coordinates()[k].lower,
                              objective_.coordinates()[k].upper);
      }
      Point next = objective_.at(theta, Want::information);
      const double gain = next.value - point().value;
      if (gain >= 1e-4 * share * promised - noise_of(point().value)) {
        result_.point = std::move(next);
        ++result_.iterations;
        return true;
      }
      // The top of the parabola through what is known.
      share *= next.valid()
                   ? std::clamp(share * promised / (2 * (share * promised - gain)), 0.1, 0.5)
                   : 0.3;
    }
    return false;
  }

  void polish(const std::vector<int>& held) {
    const Matrix basis =
        whiten_over(point().information, others(point().theta.size(), held)).factor;
    const double criterion = product(basis.transpose(), point().gradient).squaredNorm();
    if (criterion < options_.convergence) return;
    // On this scale the gradient is shorter than 1, so Ceres takes its first step whole.
    const double scale = 1 + criterion;
    // While some coordinate is still on its way, a full polish would be wasted.
    const double target = held.size() > held_coordinates().size()
                              ? std::max(criterion / 100, options_.convergence / 4)
                              : options_.convergence / 4;
    run({basis * std::sqrt(scale),
         scale,
         {0, 0, 0},
         std::sqrt(target / scale),
         4,
         std::min(60, options_.max_iterations - result_.iterations),
         8});
  }

  void run(const BfgsOptions& options) {
    const BfgsSummary summary = run_bfgs(objective_, point(), options);
    result_.iterations += summary.iterations;
    if (summary.best.theta == point().theta) return;
    Point next = objective_.at(summary.best.theta, Want::information);
    if (next.valid()) result_.point = std::move(next);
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

Maximum maximise(Objective& objective, const Vector& theta, const OptimizerOptions& options,
                 Pass first) {
  Point start = objective.at(theta, Want::information, first);
  if (!start.valid()) return {start};
  Climb climb(objective, std::move(start), options);
  return options.plain_bfgs ? climb.plain() : climb.preconditioned();
}

}  // namespace covlab
