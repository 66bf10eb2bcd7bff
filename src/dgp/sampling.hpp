// What is observed of a drawn population: a sample of it, and that with some cells missing.
#pragma once

#include "covlab/random.hpp"
#include "formula/definitions.hpp"
#include "sample/sample.hpp"

namespace covlab {

/// The unit that is sampled is the person, else the situation of long data, else the row.
struct SamplingPlan {
  std::size_t size = 0;                  ///< with none, all of the population is observed
  std::optional<Formula> probability{};  ///< up to a factor
  std::string by{};                      ///< a column of strata; may be empty
  Names levels{};                        ///< its levels,
  std::vector<double> shares{};          ///< and their shares of the sample
  std::string weight{}, stratum{};       ///< the columns that it makes
  std::string place{};

  DataOptions panel{};
  Names situation{};
  std::string choice{};  ///< in long data, the column that marks the chosen row

  /// Exactly `size` units, without replacement. A unit's weight is the inverse of the probability
  /// that it was included.
  [[nodiscard]] Table sample_of(const Table& population, Random& random) const;
  /// All of it, with the columns that a sample has.
  [[nodiscard]] Table census_of(Table population) const;
};

/// Empties each cell of a column with the probability that the column's formula gives in that row.
/// A choice in long data goes missing whole, as its chosen row does.
/// `stream` begins the keys of the random numbers.
Table with_missing_cells(Table data, const Definitions& probabilities, const SamplingPlan& plan,
                         const std::string& stream);

}  // namespace covlab
