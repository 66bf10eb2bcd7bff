// Hamiltonian Monte Carlo (Neal 2011), with trajectories of random length. It asks of a density
// only its value and its gradient.
#pragma once

#include "estimation/bayes/chain.hpp"

namespace covlab::bayes {

/// A log density of unbounded coordinates. The first of them, its head, get a mass matrix during
/// the burn-in. Any others have the mass 1.
class Target {
 public:
  virtual ~Target() = default;

  virtual Vector start(Random& random, Record& record) = 0;
  /// Not finite where there is none.
  virtual double evaluate(const Vector& position, Vector& slopes) = 0;
  /// The natural parameters there. It may add to the record's sums.
  virtual Vector keep(const Vector& position, Record& record) = 0;

  /// A target may adapt its own coordinates, from the positions that it has measured.
  virtual void measure(const Vector& /*position*/) {}
  virtual void renew(Vector& /*position*/) {}

  Matrix first_factor;  ///< F, with FF' a rough covariance of the head
  double first_log_step = -1;
  /// Of a trajectory, on average. After π/2 a standard normal has forgotten its start.
  double duration = 1.3;
  double speed = 1;  ///< of the head, beside the others
};

std::unique_ptr<Chain> hamiltonian_chain(std::unique_ptr<Target> target,
                                         const SamplerOptions& options, const std::string& key);

}  // namespace covlab::bayes
