// A system of outcomes as the user states it. A choice model is a system of one nominal outcome.
#pragma once

#include "models/model.hpp"
#include "models/sample.hpp"

namespace covlab::systems {

class ErrorModel;

enum class Type { continuous, grouped, binary, ordinal, count, nominal };

inline const Names type_names{"continuous", "grouped", "binary", "ordinal", "count", "nominal"};

inline constexpr std::size_t most_parameters = 5000;

struct Alternative {
  std::string name;
  Formula utility;
  std::optional<Formula> available;
};

struct OutcomeSpec {
  std::string name;
  std::string place;
  Type type = Type::continuous;
  Formula mean;
  std::optional<Names> on;  ///< replaces `mean`
  std::vector<Alternative> alternatives;
  std::vector<double> thresholds;
  std::string lower, upper;  ///< the columns of a grouped outcome's limits; may be empty
  Names levels;              ///< empty when the data decide
  int shifts = 0;            ///< how many of a count's first thresholds have a free shift
  std::optional<Formula> observed_if;
};

struct LatentSpec {
  std::string name;
  Formula mean;
};

struct CorrelatedPair {
  std::string first, second, place;
};

struct Spec {
  std::string place;
  Names parameters;
  std::vector<OutcomeSpec> outcomes;
  std::vector<LatentSpec> latents;
  Assignments fixed, start;
  /// The errors of different outcomes that may be correlated; all of them when absent.
  std::optional<std::vector<CorrelatedPair>> correlated;
  std::string segments;  ///< a column whose levels each have their own scales; may be empty
  DataOptions data;
  std::shared_ptr<const ErrorModel> errors;

  /// The columns that a formula reads, directly or through a latent variable's mean.
  [[nodiscard]] Names columns_of(const Expression& expression) const;
  /// The columns that the mean of an outcome, or of one of its alternatives, reads.
  [[nodiscard]] Names columns_of(const OutcomeSpec& outcome, int alternative) const;
  /// Every column that a fit reads.
  [[nodiscard]] Names all_columns() const;
  /// The outcomes that explain, select or restrict this one.
  [[nodiscard]] std::vector<int> parents(int outcome) const;
  /// These outcomes, their parents, and so on, each after its parents. A cycle is an InputError.
  [[nodiscard]] std::vector<int> with_ancestors(const std::vector<int>& wanted) const;
  [[nodiscard]] std::vector<int> all_outcomes() const;

  /// Throws InputError for what is wrong whatever the data.
  void validate() const;
  /// Throws InputError unless every name in every formula is declared or is a column.
  void require_columns(const Table& table) const;
};

/// How many means or utilities the outcome has.
inline int equation_count(const OutcomeSpec& outcome) {
  return std::max(1, static_cast<int>(outcome.alternatives.size()));
}

std::shared_ptr<const Model> make_model(Spec spec);

}  // namespace covlab::systems
