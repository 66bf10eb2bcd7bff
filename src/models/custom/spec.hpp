// A custom model as the user states it.
#pragma once

#include "models/common/spec.hpp"
#include "models/custom/indexes.hpp"
#include "models/custom/scope.hpp"

namespace covlab::custom {

struct Outcome {
  std::string name;
  std::string place;
  std::optional<Formula> draw{};
  std::optional<Formula> observed_if{};
  Names levels{};  ///< if there are any, `draw` gives a position among them, from 1
};

struct Moment {
  std::string name;  ///< its formula, as the user wrote it
  Formula formula;
};

/// An instrument of a dynamic panel: a formula, or its lags with a moment for each period and lag.
struct PanelInstrument {
  Moment of;
  bool is_lagged = false;
  double from = 0, to = 0;
  bool collapses = false;  ///< one moment for each lag
};

/// A residual with instruments, each of which is 0 in a row where it or the residual has no value.
struct PanelMoments {
  Moment error;      ///< in levels
  Formula residual;  ///< that, or its first difference
  bool is_differenced = false;
  std::vector<PanelInstrument> instruments{};
};

struct Spec : CommonSpec {
  std::string title = "the user's own";
  Indexes indexes{};
  std::map<std::string, Bounds> bounds{};
  std::vector<Covariance> covariances{};
  Scope scope{};
  std::optional<Formula> log_likelihood{};  ///< of one row
  std::vector<Moment> moments{};
  std::vector<std::vector<int>> instrument_lists{};  ///< as Moments::lists
  std::vector<PanelMoments> panel_moments{};
  std::vector<Outcome> outcomes{};
  Definitions predicted{};

  [[nodiscard]] bool is_panel() const {
    return !data.person.empty() && (!random.empty() || classes.count > 1);
  }
  [[nodiscard]] bool has_moments() const { return !moments.empty() || !panel_moments.empty(); }
  /// As a fit has it, with any absorbed constants among its parameters.
  [[nodiscard]] Spec with_constants() const;
  /// The parameters of a row's likelihood: those declared, and then each covariance's.
  [[nodiscard]] Names row_parameters() const;
  /// The formula, after the definitions that it needs.
  [[nodiscard]] std::vector<Formula> parts_of(const Formula& formula) const;
  /// The parameters and the columns that a formula uses, directly or not, each where it first
  /// stands.
  [[nodiscard]] std::vector<Formula> names_in(const Formula& formula) const;
  [[nodiscard]] Names columns_of(const Formula& formula) const;
  /// Whether it uses nothing but columns.
  [[nodiscard]] bool is_of_data(const Formula& formula) const {
    return names_in(formula).size() <= columns_of(formula).size();
  }
  /// Every column that a fit reads.
  [[nodiscard]] Names fitted_columns() const;
  /// Each outcome after those that it uses. A cycle is an InputError.
  [[nodiscard]] std::vector<int> order_of_outcomes() const;

  /// Throws InputError unless each name in the formula is declared, or is a column.
  void require_columns(const Formula& formula, const Table& table) const;
  /// Throws InputError if the formula has a random draw in it.
  void require_no_draw(const Formula& formula) const;
};

/// With the column `pi`, unless it has one.
Table with_pi(Table table);

}  // namespace covlab::custom
