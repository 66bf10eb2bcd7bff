// A system once its levels are known: the equations, and the place of every parameter.
//
// Each outcome has one equation; a choice has one for each alternative. An equation is a mean, plus
// loadings times the latent variables' residuals, plus an error.
#pragma once

#include "models/common/layout.hpp"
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

inline const std::string segments_key = ":segments";  ///< in Levels

/// How a layout's coefficients differ from the user's; see parameters/recentring.hpp.
struct Centring {
  Recentring map{};
  /// For an outcome whose cuts stand for a constant: multiples of the user's coefficients that are
  /// taken from its mean and from its cuts alike.
  std::map<int, std::map<int, double>> offsets{};
};

class Layout : public CommonLayout {
 public:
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
  /// Throws InputError if a factor has a level that the layout lacks.
  void require_fitted_levels(const Table& table) const;
  /// Of the error of an outcome without a scale: 1, unless the model holds it at another value.
  [[nodiscard]] double held_sd(const Outcome& outcome) const {
    return parameters.held("sd(" + outcome.name + ")").value_or(1);
  }
  /// The coefficients that multiply a latent variable.
  [[nodiscard]] std::vector<int> loadings() const;
  /// Null where there is no class and no construct to relabel.
  [[nodiscard]] std::shared_ptr<const Labelling> labelling() const;
  /// Free coefficients other than loadings, such that every formula is linear in the rest.
  [[nodiscard]] std::vector<int> nonlinear_coefficients() const;

  std::shared_ptr<const Spec> spec;
  std::vector<Outcome> outcomes;
  std::vector<Equation> equations;
  std::unique_ptr<const Errors> errors;

 private:
  Formula expand(const Outcome& outcome);
  [[nodiscard]] Expression centred(Expression mean, int outcome) const;
  void add_residuals(const std::vector<Formula>& means);
  void add_equations();

  Centring centring_;
};

}  // namespace covlab::systems
