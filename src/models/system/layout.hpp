// A system once its levels are known: the equations, and the place of every parameter.
//
// Each outcome has one equation; a choice has one for each alternative. An equation is a mean, plus
// loadings times the latent variables' residuals, plus an error.
#pragma once

#include "models/system/means.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

class Errors;

struct Equation {
  std::string name;
  int outcome = 0;
  /// With each latent variable at its own mean; those terms alone where `direct` sets the limits.
  Differentiated mean{};
  Differentiated direct{};                 ///< without the latent variables
  std::vector<Differentiated> loadings{};  ///< one for each latent variable
};

struct Outcome : OutcomeSpec {
  int equation = 0;        ///< its first
  std::vector<int> own{};  ///< the parameters that its type adds
};

/// Keys of Levels, besides the names of outcomes.
inline std::string factor_key(const std::string& outcome, const std::string& column) {
  return outcome + ":" + column;
}
inline const std::string segments_key = ":segments";

class Layout {
 public:
  /// With `provisional` levels, `fixed` and `start` may name parameters that only data would
  /// create.
  Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional = false);
  Layout(const Layout&) = delete;  // `errors` refers to it
  Layout& operator=(const Layout&) = delete;
  ~Layout();

  [[nodiscard]] const Outcome& outcome_of(int equation) const {
    return outcomes[equations[equation].outcome];
  }
  [[nodiscard]] int segment_count() const;
  [[nodiscard]] Estimands estimands() const;

  std::shared_ptr<const Spec> spec;
  Levels levels;
  Names coefficients;  ///< the first parameters
  ParameterSet parameters;
  std::vector<Outcome> outcomes;
  std::vector<Equation> equations;
  std::unique_ptr<const Errors> errors;
  std::optional<Spread> spread;  ///< of the random coefficients, if there are any

 private:
  Formula expand(const Outcome& outcome);
  void add_equations();
};

}  // namespace covlab::systems
