// A system of outcomes as the user states it. A choice model is a system of one nominal outcome.
#pragma once

#include "models/common/spec.hpp"
#include "models/heterogeneity/mixing/integrand.hpp"
#include "models/terms.hpp"

namespace covlab::systems {

class ErrorModel;
class Layout;
class OutcomeType;

inline constexpr int most_alternatives = 1000000;
/// The most that can each have an equation.
inline constexpr int most_wide_alternatives = 256;
/// The first and the last level of a column whose levels the data have yet to give.
inline const std::string first_level = "(first)", open_level = "(each other)";

struct Alternative {
  std::string name;
  Formula utility;
  std::optional<Formula> available;
};

struct OutcomeSpec {
  std::string name;
  std::string place;
  std::shared_ptr<const OutcomeType> type;
  Formula mean;
  std::optional<std::vector<Term>> on;    ///< is added to `mean`
  std::vector<Alternative> alternatives;  ///< replace it, each with an equation of its own
  Names levels;                           ///< empty when there are none, or when the data decide
  Names columns;                          ///< those that a fit reads it from; usually its name
  std::optional<Formula> observed_if;
  bool has_free_scale = false;  ///< a fixed coefficient sets its scale, and not a unit variance
  bool is_serial = false;       ///< a person's errors are an AR(1) process
  std::string absorb;           ///< a column whose values each have a constant; may be empty

  [[nodiscard]] bool is_choice() const { return !alternatives.empty(); }
  /// How many means or utilities it has.
  [[nodiscard]] int equation_count() const {
    return is_choice() ? static_cast<int>(alternatives.size()) : 1;
  }
  /// Those of `on`, if it has that.
  [[nodiscard]] std::vector<Term> terms() const { return on.value_or(std::vector<Term>()); }
  /// The coefficients that `on` gives it, if all its columns hold numbers.
  [[nodiscard]] Names coefficients_of_terms() const;
  /// Whether `on` gives it a constant.
  [[nodiscard]] bool has_constant() const;
  /// Its name, and any other of `columns`.
  [[nodiscard]] Names all_columns() const;
};

struct LatentSpec {
  std::string name;
  Formula mean;
  bool by_person = false;  ///< its residual is the same in all of a person's rows
};

struct Spec : CommonSpec {
  std::vector<OutcomeSpec> outcomes{};
  std::vector<LatentSpec> latents{};
  bool mixes_over_latents = false;  ///< by points, and not as a part of each row's covariance
  std::string segments{};  ///< a column whose levels each have their own scales; may be empty
  std::shared_ptr<const ErrorModel> errors{};
  /// If the family has a kernel for a person's rows together, this gives it to the `people` of a
  /// table in which the `active` outcomes are observed.
  std::function<void(const Layout&, const Table&, const std::vector<int>& active,
                     mixing::People& people)>
      kernel{};

  /// Whether something unobserved belongs to a person, or to a row where it names none.
  [[nodiscard]] bool varies_between_people() const;
  [[nodiscard]] bool has_serial_errors() const;
  [[nodiscard]] bool is_one_choice() const {
    return outcomes.size() == 1 && outcomes[0].is_choice();
  }
  /// Whether a person's rows depend on each other.
  [[nodiscard]] bool is_panel() const {
    return !data.person.empty() && (varies_between_people() || has_serial_errors());
  }

  /// The columns that a formula reads, directly or through a latent variable's mean.
  [[nodiscard]] Names columns_of(const Expression& expression) const;
  /// The columns that the mean of an outcome, or of one of its alternatives, reads.
  [[nodiscard]] Names columns_of(const OutcomeSpec& outcome, int alternative) const;
  /// Where that mean needs the column; see Expression::need_of().
  [[nodiscard]] Expression need_of(const OutcomeSpec& outcome, int alternative,
                                   const std::string& column) const;
  /// Every column that a fit reads.
  [[nodiscard]] Names all_columns() const;
  /// The outcomes that explain, select or restrict this one.
  [[nodiscard]] std::vector<int> parents(int outcome) const;
  /// These outcomes, their parents, and so on, each after its parents. A cycle is an InputError.
  [[nodiscard]] std::vector<int> with_ancestors(const std::vector<int>& wanted) const;
  [[nodiscard]] std::vector<int> all_outcomes() const;
  /// Those that may use columns.
  void for_each_formula(const std::function<void(Expression&)>& change);
  /// Throws InputError for what is wrong whatever the data.
  void validate() const;
  /// Throws InputError unless every name in every formula is declared or is a column.
  void require_columns(const Table& table) const;
};

}  // namespace covlab::systems
