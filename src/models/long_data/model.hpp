// Choice data with a row for each alternative. Any family takes them, because they are widened to a
// row for each situation before the model sees them.
#pragma once

#include "models/model.hpp"
#include "sample/sample.hpp"

namespace covlab {

struct LongLayout {
  struct Alternative {
    std::string name;
    std::optional<Formula> available;
    std::vector<Formula> columns{};  ///< each name that its utility reads, and where
  };

  Names situation;          ///< the columns that together name a situation
  std::string alternative;  ///< the column that names each row's alternative
  std::string outcome{};    ///< the column that marks the chosen row
  std::vector<Alternative> alternatives{};
  Names common{};  ///< columns that describe a whole situation; empty names are passed over
  std::optional<Formula> where{};
  DataOptions design{};        ///< its people, weights and strata
  Names declared{};            ///< the model's parameters, for suggestions
  bool reads_choices = false;  ///< of earlier periods, so that a prediction needs them
};

/// The widened column of one alternative. With an empty `column`, the one that says whether it is
/// available.
inline std::string widened_name(const std::string& column, const std::string& alternative) {
  return column + "[" + alternative + "]";
}

/// `wide` reads widened columns; the result reads and simulates long data.
std::shared_ptr<const Model> with_long_data(std::shared_ptr<const Model> wide, LongLayout layout);

}  // namespace covlab
