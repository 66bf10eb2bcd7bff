// The log posterior that a Hamiltonian chain moves in. Its argument is the population's
// coordinates, and then each group's standard normals.
#pragma once

#include "estimation/bayes/hmc/coordinates.hpp"
#include "estimation/bayes/hmc/people_kernel.hpp"
#include "estimation/bayes/hmc/root.hpp"

namespace covlab::bayes {

class Density {
 public:
  /// The people's likelihoods are first approximated at the means of `start`.
  Density(const ChainSetup& setup, const Vector& start);

  [[nodiscard]] const Coordinates& coordinates() const { return coordinates_; }
  [[nodiscard]] Index size() const { return offsets_.back(); }

  /// Not finite where there is none. `observe` is called on the threads, for each group and class.
  double evaluate(const Vector& position, Vector& slopes,
                  const std::function<void(const Placed&)>& observe = {});

  /// Measures each person's likelihood here, for the next renewal.
  void measure(const Vector& position);
  /// Takes the mean of the measurements as the approximations, and changes `position` so that the
  /// people keep their coefficients. Nothing changes if the density would have no value there.
  void renew(Vector& position);

 private:
  /// Of the blocks between people, which are the first.
  [[nodiscard]] std::vector<SymmetricRoot> roots_at(const PopulationPoint& point) const;
  [[nodiscard]] std::vector<ClassPoint> classes_at(const PopulationPoint& point,
                                                   const std::vector<SymmetricRoot>& roots) const;
  [[nodiscard]] PopulationPoint slopes_from(const Vector& totals, const PopulationPoint& point,
                                            const std::vector<SymmetricRoot>& roots) const;
  /// With a `reach` of 0 the approximation peaks where the people are; with 1 it has their slopes.
  void add_measurement(double reach, const Placed& placed);
  void take_measurements();

  const ChainSetup& setup_;
  const Mixture& mixture_;
  Coordinates coordinates_;
  std::vector<int> order_;
  std::vector<Index> offsets_;
  std::vector<Surrogate> surrogates_;
  std::vector<Surrogate> measured_;  // sums of those, with the sum of their weights last
  Matrix shares_;
};

}  // namespace covlab::bayes
