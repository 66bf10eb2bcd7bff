// Step 3 of Algorithm 1: a random-walk Metropolis move for each person, with lanes across people.
#pragma once

#include "estimation/bayes/chain.hpp"

namespace covlab::bayes {

/// The state of a group of people. Triangles are lower ones, stored by rows.
struct People {
  /// Each has a xoshiro256+ generator (Blackman and Vigna 2021), so no draw depends on the threads.
  alignas(64) std::array<std::array<std::uint64_t, group_size>, 4> generator{};
  Lanes present;  ///< 1 for a person, 0 for a lane that only fills the group
  Lanes labels;   ///< each one's class
  Lanes log_likelihood;
  Lanes step;                       ///< scales the proposal
  std::vector<Lanes> coefficients;  ///< of every parameter
  std::vector<Lanes> deviations;    ///< as mixed_logit::MenuDeviations has them
  std::vector<Lanes> information;   ///< in a person's choices, on the random coefficients
};

struct Sweep {
  const Panel& panel;
  const std::vector<int>& random;  ///< positions among the parameters
  const std::vector<int>& within;
  std::vector<Vector> means;       ///< of the random coefficients, in each class
  std::vector<Matrix> precisions;  ///< their inverse covariance
  double adaptation;  ///< how fast `step` moves towards its target; 0 after the burn-in
};

/// Moves the groups from `first` to before `last`, and returns how many people moved. For each
/// class `moments` receives the sums over its people of the deviations from its mean, and then of
/// their products.
double sweep_people(const Sweep& sweep, People* groups, int first, int last, double* moments);

}  // namespace covlab::bayes
