// Step 3 of Algorithm 1: a random-walk Metropolis move for each person, with lanes across people.
#pragma once

#include <cstdint>

#include "models/mixed_logit/panel.hpp"

namespace covlab::bayes {

using mixed_logit::group_size;
using mixed_logit::Lanes;

/// Groups for one thread at a time. It is fixed, so that sums do not depend on the threads.
inline constexpr int chunk_groups = 64;

/// The state of a group of people. Triangles are lower ones, stored by rows.
struct People {
  /// Each has a xoshiro256+ generator (Blackman and Vigna 2021), so no draw depends on the threads.
  alignas(64) std::array<std::array<std::uint64_t, group_size>, 4> generator{};
  Lanes present;  ///< 1 for a person, 0 for a lane that only fills the group
  Lanes log_likelihood;
  Lanes step;  ///< scales the proposal
  Lanes accepted;
  std::vector<Lanes> coefficients;  ///< of every parameter
  std::vector<Lanes> information;   ///< in a person's choices, on the random coefficients
  std::vector<Lanes> sums;          ///< of the random coefficients, over iterations
};

struct Sweep {
  const mixed_logit::Panel& panel;
  const std::vector<int>& random;  ///< positions among the parameters
  const double* mean;              ///< of the random coefficients
  const double* precision;         ///< their inverse covariance
  double adaptation;  ///< how fast `step` moves towards its target; 0 after the burn-in
  bool add_to_sums;
};

/// Moves the groups from `first` to before `last`. `moments` receives the sums over those people of
/// the deviations from the mean, and then of their products.
void sweep_people(const Sweep& sweep, People* groups, int first, int last, double* moments);

}  // namespace covlab::bayes
