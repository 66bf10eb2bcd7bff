// How an outcome is seen of its latent value. A type is one file in this folder, with its keys,
// observation, limits, start, simulation and prediction, and a line in outcome_type.cpp.
#pragma once

#include "json/section.hpp"
#include "models/system/equations.hpp"
#include "models/system/start.hpp"
#include "parameters/row_mean.hpp"

namespace covlab::systems {

/// An outcome's simulated latent values, which its type turns into columns.
struct LatentValues {
  const Vector& natural;
  std::vector<double> values;  ///< missing where it is not observed; the largest, for a choice
  std::vector<int> equations;  ///< which of its equations has that value, or -1
  Vector direct{};             ///< its formula, where that sets the limits
};

class OutcomeType {
 public:
  struct Traits {
    std::string name;
    bool is_exact = false;             ///< the latent value itself is always seen
    bool has_scale = false;            ///< the latent value is in the data's units
    bool has_constant = true;          ///< false where its own parameters take that role
    bool formula_sets_limits = false;  ///< and does not move the latent value
    bool is_indicator = false;         ///< its two levels count as 0 and 1 in other formulas
  };

  explicit OutcomeType(Traits traits) : traits_(std::move(traits)) {}
  virtual ~OutcomeType() = default;
  [[nodiscard]] const Traits& traits() const { return traits_; }

  // Observation.

  /// Its levels, where the config leaves them to the data.
  [[nodiscard]] virtual Names find_levels(const OutcomeSpec&, const Table&,
                                          const Mask& /*seen*/) const {
    return {};
  }
  /// Fills in the codes, the exact rows and the limits that no parameter moves.
  virtual void observe(const Outcome& outcome, const Table& table, Observed& observed) const = 0;
  /// Throws InputError when what is observed cannot identify the outcome's parameters.
  virtual void require_identified(const Layout&, const Outcome&, const Observed&,
                                  const Table&) const {}

  // Limits.

  /// Adds its own parameters, and returns their positions.
  virtual std::vector<int> add_parameters(const Outcome&, ParameterSet&) const { return {}; }
  /// The limits that depend on parameters, if it has any. Its arguments but the table outlive it.
  [[nodiscard]] virtual MovingLimits moving_limits(const Outcome&, const Equation&, const Table&,
                                                   const Observed&) const {
    return {};
  }

  // Start.

  /// Starts its coefficients and own parameters from the data.
  virtual Residuals start(OneEquation& equation) const = 0;
  /// The same without data, where the parameters' neutral values may not do.
  virtual void start_without_data(const Outcome&, Start&) const {}
  /// Leaves it with constants alone. `plain` gets the parameters that this declares or fixes.
  virtual void keep_constants(OutcomeSpec& outcome, const Observed&, Spec& /*plain*/) const {
    outcome.on.emplace();
  }

  // Simulation.

  /// `given` has the keys of the parameters that have true values.
  [[nodiscard]] virtual Names simulated_levels(const OutcomeSpec& outcome,
                                               const std::set<std::string>& /*given*/) const {
    return outcome.levels;
  }
  virtual void simulate(const Outcome& outcome, LatentValues latent, Table& data) const = 0;

  // Prediction.

  /// The values whose probabilities are given.
  [[nodiscard]] virtual Names predicted_levels(const Outcome& outcome) const {
    return outcome.levels;
  }
  /// The event that it has none of those, such as "n>=20"; empty when it always has one.
  [[nodiscard]] virtual std::string remainder(const Outcome&) const { return ""; }
  /// Whether its formula is the log of its expectation, as long as its error is standard normal.
  [[nodiscard]] virtual bool has_log_mean() const { return false; }
  /// Its mean in each row, if it has such a formula.
  [[nodiscard]] virtual RowValues mean_from_log(const Outcome&, const Predicted& /*log_mean*/,
                                                const Vector& /*natural*/,
                                                bool /*with_slopes*/) const {
    return {};
  }
  /// Sets its columns to those of predicted_levels(); a negative code leaves a cell empty.
  virtual void write(const Outcome& outcome, const std::vector<int>& codes, Table& data) const;

 private:
  Traits traits_;
};

// What several types share.

/// Reads `mean` or `on`.
void read_mean(const json::Section& section, OutcomeSpec& outcome);
/// Sets the code of each row that is seen.
void observe_levels(const Outcome& outcome, const Table& table, Observed& observed);
/// Throws InputError unless each level occurs.
void require_every_level(const Outcome& outcome, const Observed& observed, const Table& table);

/// Throws InputError for an outcome that has `value` in every row.
[[noreturn]] void reject_constant(const Outcome& outcome, const std::string& value,
                                  const Table& table);

/// Throws InputError for an alternative that is never chosen, yet has that parameter to itself.
[[noreturn]] void reject_never_chosen(const Outcome& outcome, int alternative,
                                      const std::string& parameter, const Table& table);
/// Which interval between increasing `cuts` holds each value; -1 for a missing one.
std::vector<int> intervals_of(const std::vector<double>& values, const std::vector<double>& cuts);

/// What a type's file gives to the list in outcome_type.cpp.
struct TypeReader {
  std::string name;
  Names keys;  ///< besides those of every type
  /// Reads those keys, and sets the outcome's type.
  void (*read)(const json::Section& section, OutcomeSpec& outcome);
};

/// The keys that some type has.
Names outcome_keys();
Names outcome_type_names();
OutcomeSpec read_outcome(const json::Section& section);

}  // namespace covlab::systems
