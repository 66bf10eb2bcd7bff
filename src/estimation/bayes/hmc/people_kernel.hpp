// The people's part of the log posterior, and its slopes, with lanes across people.
//
// A person's log-likelihood is roughly h'β - β'Hβ/2. With Ω = LL' and RR' = I + L'HL, their
// posterior is then that of
//   β = μ + Lv,  v = R⁻ᵀ(R⁻¹L'(h - Hμ) + u),
// for standard normal u. The chain moves u. That is exact whatever H and h are: better ones only
// make u less dependent on the population. A menu's deviations are the factor within people times
// further standard normals. Each class places the same u by its own H and h, and is summed over.
#pragma once

#include "estimation/bayes/chain.hpp"

namespace covlab::bayes {

/// H and h of one group in one class: for each coefficient that varies between people, its row of H
/// over all the coefficients in `PeopleTask::order`, and then its h.
using Surrogate = std::vector<Lanes>;

struct ClassPoint {
  Vector mean;     ///< in `PeopleTask::order`
  Matrix between;  ///< L, which is any square root of the covariance
  Matrix within;   ///< a Cholesky factor
};

/// Where one group stands in one class.
struct Placed {
  int group;
  int label;
  const Lanes* coefficients;
  const Lanes* deviations;
  const Lanes& probability;  ///< of the class, given u and the choices
};

struct PeopleTask {
  const ChainSetup& setup;
  const std::vector<int>& order;  ///< the coefficients, those that vary between people first
  const std::vector<Surrogate>& surrogates;  ///< by group, then by class
  const std::vector<Index>& offsets;  ///< where each group's u, and then its menus' normals, begin
  const double* position;
  double* slopes;
  std::vector<ClassPoint> classes;
  /// The log shares, which become the probabilities of the classes. Empty for one class.
  Matrix& shares;
  const std::function<void(const Placed&)>& observe;  ///< may be empty
};

/// How many slopes add_people() has for each class: by the means in `order`, by the root between
/// people column after column, and by the lower triangle of the factor within them.
inline Index slopes_of_class(const Mixture& mixture) {
  return mixture.coefficients + std::ssize(mixture.between) * std::ssize(mixture.between) +
         triangle_size(std::ssize(mixture.within));
}

/// Of the groups from `first` to before `last`. `totals` receives each class's slopes.
double add_people(const PeopleTask& task, int first, int last, double* totals);

}  // namespace covlab::bayes
