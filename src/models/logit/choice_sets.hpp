#pragma once
// The rows of long data among which each choice was made, and their utilities.

#include <vector>

#include "models/long_data/situations.hpp"
#include "models/model.hpp"
#include "models/system/spec.hpp"

namespace covlab::logit {

/// In a row's formulas, the position of its alternative.
inline const std::string position_column = "[position]";

/// The choice as one that has just two alternatives: nothing, and a row with its own utility and
/// availability. A Layout of that has all the parameters, however many alternatives there are.
systems::OutcomeSpec as_one_row(const systems::OutcomeSpec& choice);

/// Long data, with what their situations are.
struct LongRows {
  /// Some rows, with the columns that the formula reads.
  [[nodiscard]] Table for_formula(const Expression& formula,
                                  const std::vector<std::size_t>& rows) const;
  /// In all the rows.
  [[nodiscard]] std::vector<double> values_of(const Expression& formula,
                                              const Values& parameters = {}) const;

  const Table& data;
  const Situations& situations;
};

struct ChoiceSets {
  [[nodiscard]] std::size_t first(std::size_t set) const { return set == 0 ? 0 : ends[set - 1]; }

  std::vector<std::size_t> rows;  ///< set after set, and the chosen row first in each
  std::vector<std::size_t> ends;
  std::vector<double> corrections;  ///< added to the utilities of those rows; may be empty
};

/// Leaves each set with its chosen row and a sample of the others.
ChoiceSets sample_of(const ChoiceSets& sets, const LongRows& rows,
                     const AlternativeSampling& sampling, Random& random);

}  // namespace covlab::logit
