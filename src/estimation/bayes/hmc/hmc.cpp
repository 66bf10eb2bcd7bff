#include "estimation/bayes/hmc/hmc.hpp"

#include <utility>

#include "estimation/bayes/hmc/metric.hpp"

namespace covlab::bayes {
namespace {

constexpr double most_steps = 400;
/// A trajectory that gains more energy has diverged.
constexpr double most_error = 1000;
/// The shares of the burn-in after which the approximations and the mass are renewed.
constexpr std::array renewals{0.025, 0.1, 0.2, 0.4, 0.8};

struct Phase {
  Vector position, slopes;
  double value = missing;
};

class Hamiltonian : public Chain {
 public:
  Hamiltonian(std::unique_ptr<Target> target, const SamplerOptions& options, const std::string& key)
      : Chain(options, key),
        target_(std::move(target)),
        factor_(target_->first_factor),
        head_(factor_.rows()),
        metric_(head_),
        log_step_(target_->first_log_step) {
    here_.position = target_->start(stream_, record);
    momentum_.resize(here_.position.size());
    require_finite_start(evaluate(here_));
  }

 private:
  void step(int iteration) override {
    const int burn_in = options_.burn_in;

    const bool measures = iteration < renewals.back() * burn_in;
    // The head is held at first: the others' first large slopes would throw it far from the mode.
    const bool is_held =
        head_ < momentum_.size() && iteration < static_cast<int>(renewals[0] * burn_in);
    const double pace = is_held ? 0 : 1;
    const auto [acceptance, diverged] = travel(
        iteration < burn_in ? std::min(most_steps, 8.0 + iteration) : most_steps, pace, measures);

    if (iteration >= burn_in) {
      record.acceptances += acceptance;
      record.divergences += diverged ? 1 : 0;
      return;
    }
    tune_step(acceptance, iteration + 1 == burn_in);
    if (!measures) return;
    target_->measure(here_.position);
    metric_.end_trajectory(acceptance);
    if (std::ranges::any_of(renewals, [&](double share) {
          return iteration + 1 == static_cast<int>(share * burn_in);
        }))
      renew();
  }

  Vector keep() override { return target_->keep(here_.position, record); }

  double evaluate(Phase& phase) {
    return phase.value = target_->evaluate(phase.position, phase.slopes);
  }

  /// One trajectory of about `most` steps at most: the probability that its end is taken, and
  /// whether it diverged. `pace` is 0 to hold the head.
  std::pair<double, bool> travel(double most, double pace, bool measures) {
    for (double& element : momentum_) element = stream_.normal();
    const double energy = momentum_.squaredNorm() / 2 - here_.value;
    const double length = std::exp(log_step_);
    const int steps = static_cast<int>(
        std::ceil(std::min(target_->duration / length, most) * (0.5 + stream_.uniform())));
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
    log_step_ =
        std::min(0.0, log_step_ + (acceptance - options_.acceptance) / std::sqrt(tunings_ + 1));
    mean_log_step_ += (log_step_ - mean_log_step_) * 2 / (tunings_ + 1);
    if (is_last) log_step_ = mean_log_step_;
  }

  void renew() {
    if (const auto factor = std::exchange(metric_, Metric(head_)).factor())
      factor_ = target_->speed * *factor;
    target_->renew(here_.position);
    evaluate(here_);
    tunings_ = 0;
  }

  std::unique_ptr<Target> target_;
  Matrix factor_;  // of the inverse mass of the head
  Index head_;
  Vector momentum_;
  Metric metric_;
  Phase here_, there_;
  double log_step_;
  double mean_log_step_ = 0;
  double tunings_ = 0;
};

}  // namespace

std::unique_ptr<Chain> hamiltonian_chain(std::unique_ptr<Target> target,
                                         const SamplerOptions& options, const std::string& key) {
  return std::make_unique<Hamiltonian>(std::move(target), options, key);
}

}  // namespace covlab::bayes
