// Hamiltonian Monte Carlo (Neal 2011), with trajectories of random length.
#include <utility>

#include "estimation/bayes/hmc/density.hpp"
#include "estimation/bayes/hmc/metric.hpp"

namespace covlab::bayes {
namespace {

/// The mean duration of a trajectory. The people's normals have the period 2π.
constexpr double duration = 3;
/// The people's errors add up, and limit the step. So the population can move this much faster.
constexpr double population_speed = 1.7;
constexpr double most_steps = 400;
/// A trajectory that gains more energy has diverged.
constexpr double most_error = 1000;
/// The shares of the burn-in after which the approximations and the mass are renewed.
constexpr std::array renewals{0.025, 0.1, 0.2, 0.4, 0.8};

struct Phase {
  Vector position, slopes;
  double value = missing;
};

/// Rough posterior standard deviations, which serve until there are draws.
Matrix first_factor(const ChainSetup& setup, const Coordinates& coordinates, const Vector& start) {
  const Mixture& mixture = setup.mixture;
  const auto people = static_cast<double>(setup.people());
  Vector scales = Vector::Constant(start.size(), 1 / std::sqrt(1 + people / 4));
  const std::vector<Matrix> factors = mixture.factors(start);
  for (int c = 0; c < mixture.class_count(); ++c) {
    Vector variances = Vector::Zero(mixture.coefficients);
    variances(mixture.between) = mixture.assembled(factors, c, false).rowwise().squaredNorm();
    for (int k = 0; k < mixture.coefficients; ++k) {
      const int p = mixture.position(c, k);
      scales[p] = std::fmin(std::sqrt(1 / setup.information(k, k) + variances[k] / people),
                            setup.prior.width(p));
    }
  }
  for (Index k = 0; mixture.has_regressors() && k < std::ssize(mixture.classes->membership()); ++k)
    scales[mixture.classes->membership()[k]] =
        2 / std::max(1e-100, setup.members.col(k % setup.members.cols()).norm());
  return Vector(scales(coordinates.parameters())).asDiagonal();
}

class Hamiltonian : public Chain {
 public:
  Hamiltonian(const ChainSetup& setup, const Vector& start, const std::string& key)
      : Chain(setup, key),
        density_(setup, start),
        head_(density_.coordinates().size()),
        factor_(first_factor(setup, density_.coordinates(), start)),
        momentum_(density_.size()),
        metric_(head_) {
    // The people start nearer their centres than they will be, where any likelihood is finite.
    here_.position = Vector::NullaryExpr(density_.size(), [&] { return stream_.normal() / 2; });
    here_.position.head(head_) = density_.coordinates().of(start);
    require_finite_start(evaluate(here_));
  }

 private:
  void step(int iteration) override {
    const int burn_in = setup_.options.burn_in;

    const bool measures = iteration < renewals.back() * burn_in;
    // The people settle first. What they give off as they do would fling the population far away.
    const double pace = iteration < static_cast<int>(renewals[0] * burn_in) ? 0 : 1;
    const auto [acceptance, diverged] = travel(
        iteration < burn_in ? std::min(most_steps, 8.0 + iteration) : most_steps, pace, measures);

    if (iteration >= burn_in) {
      record.acceptances += acceptance;
      record.divergences += diverged ? 1 : 0;
      return;
    }
    tune_step(acceptance, iteration + 1 == burn_in);
    if (!measures) return;
    density_.measure(here_.position);
    metric_.end_trajectory(acceptance);
    if (std::ranges::any_of(renewals, [&](double share) {
          return iteration + 1 == static_cast<int>(share * burn_in);
        }))
      renew();
  }

  Vector keep() override {
    const int count = setup_.mixture.coefficients;
    density_.evaluate(here_.position, there_.slopes, [&](const Placed& placed) {
      for (int k = 0; k < count; ++k)
        view(record.sums[placed.group * count + k]) +=
            view(placed.probability) * view(placed.coefficients[k]);
    });
    return density_.coordinates().at(here_.position.head(head_)).value().natural;
  }

  double evaluate(Phase& phase) {
    return phase.value = density_.evaluate(phase.position, phase.slopes);
  }

  /// One trajectory of about `most` steps at most: the probability that its end is taken, and
  /// whether it diverged. `pace` is 0 to hold the population.
  std::pair<double, bool> travel(double most, double pace, bool measures) {
    for (double& element : momentum_) element = stream_.normal();
    const double energy = momentum_.squaredNorm() / 2 - here_.value;
    const double length = std::exp(log_step_);
    const int steps =
        static_cast<int>(std::ceil(std::min(duration / length, most) * (0.5 + stream_.uniform())));
    const Index rest = momentum_.size() - head_;
    const auto kick = [&](double time) {
      momentum_.head(head_) +=
          time * pace * factor_.transpose().lazyProduct(there_.slopes.head(head_));
      momentum_.tail(rest) += time * there_.slopes.tail(rest);
    };
    there_ = here_;
    for (int k = 0; k < steps; ++k) {
      kick(k == 0 ? length / 2 : length);
      there_.position.head(head_) += length * pace * factor_.lazyProduct(momentum_.head(head_));
      there_.position.tail(rest) += length * momentum_.tail(rest);
      if (!std::isfinite(evaluate(there_))) return {0, true};
      if (measures) metric_.pass(there_.position.head(head_), there_.slopes.head(head_));
    }
    kick(length / 2);
    const double error = momentum_.squaredNorm() / 2 - there_.value - energy;
    if (!(error < most_error)) return {0, true};
    const double acceptance = std::min(1.0, std::exp(-error));
    if (stream_.uniform() < acceptance) std::swap(here_, there_);
    return {acceptance, false};
  }

  /// Robbins and Monro's recursion. The burn-in ends with its mean since the last renewal.
  void tune_step(double acceptance, bool is_last) {
    ++tunings_;
    log_step_ = std::min(
        0.0, log_step_ + (acceptance - setup_.options.acceptance) / std::sqrt(tunings_ + 1));
    mean_log_step_ += (log_step_ - mean_log_step_) * 2 / (tunings_ + 1);
    if (is_last) log_step_ = mean_log_step_;
  }

  void renew() {
    if (const auto factor = std::exchange(metric_, Metric(head_)).factor())
      factor_ = population_speed * *factor;
    density_.renew(here_.position);
    evaluate(here_);
    tunings_ = 0;
  }

  Density density_;
  Index head_;     // the population's coordinates; the people's have the mass 1
  Matrix factor_;  // of their inverse mass
  Vector momentum_;
  Metric metric_;
  Phase here_, there_;
  double log_step_ = -2.5;
  double mean_log_step_ = 0;
  double tunings_ = 0;
};

}  // namespace

std::unique_ptr<Chain> hamiltonian_chain(const ChainSetup& setup, const Vector& start,
                                         const std::string& key) {
  return std::make_unique<Hamiltonian>(setup, start, key);
}

}  // namespace covlab::bayes
