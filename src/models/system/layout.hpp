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

/// How a layout's coefficients differ from the user's; see models/recentring.hpp.
struct Centring {
  Recentring map{};
  /// For an outcome whose cuts stand for a constant: multiples of the user's coefficients that are
  /// taken from its mean and from its cuts alike.
  std::map<int, std::map<int, double>> offsets{};
};

class Layout {
 public:
  /// With `provisional` levels, `fixed` and `start` may name parameters that only data would
  /// create.
  Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional = false,
         Centring centring = {});
  Layout(const Layout&) = delete;  // `errors` refers to it
  Layout& operator=(const Layout&) = delete;
  ~Layout();

  [[nodiscard]] const Outcome& outcome_of(int equation) const {
    return outcomes[equations[equation].outcome];
  }
  [[nodiscard]] int segment_count() const;
  [[nodiscard]] const Recentring& recentring() const { return centring_.map; }

  /// Those of its formulas, and its own.
  [[nodiscard]] std::vector<int> parameters_of(const Outcome& outcome) const;
  /// The coefficients that multiply a latent variable.
  [[nodiscard]] std::vector<int> loadings() const;
  /// Free coefficients other than loadings, such that every formula is linear in the rest.
  [[nodiscard]] std::vector<int> nonlinear_coefficients() const;

  std::shared_ptr<const Spec> spec;
  Levels levels;
  bool is_provisional;
  Names coefficients;  ///< the first parameters
  ParameterSet parameters;
  std::vector<Outcome> outcomes;
  std::vector<Equation> equations;
  std::unique_ptr<const Errors> errors;
  std::optional<Spread> spread;  ///< of the random coefficients, if there are any

 private:
  Formula expand(const Outcome& outcome);
  [[nodiscard]] Expression centred(Expression mean, int outcome) const;
  void add_equations();

  Centring centring_;
};

}  // namespace covlab::systems
