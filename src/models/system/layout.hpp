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
inline const std::string classes_key = ":classes";  ///< stands for an outcome in factor_key()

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

  /// Whether it is fixed, in every class.
  [[nodiscard]] bool is_held(int p) const;
  /// Whether anything is mixed over, or gives the rows covariances of their own.
  [[nodiscard]] bool is_heterogeneous() const {
    return !between.empty() || !within.empty() || classes;
  }
  /// The distinct spreads: those between people class after class, and then those within them.
  [[nodiscard]] std::vector<Tier> tiers() const;
  /// Whether the coefficient is a latent variable's residual.
  [[nodiscard]] bool is_residual(int p) const { return contains(residuals, p); }

  std::shared_ptr<const Spec> spec;
  Levels levels;
  bool is_provisional;
  Names coefficients;  ///< the first parameters
  ParameterSet parameters;
  std::vector<Outcome> outcomes;
  std::vector<Equation> equations;
  std::unique_ptr<const Errors> errors;
  /// A latent variable that varies by person, or whose loadings vary, has its residual as a random
  /// coefficient, with the mean 0. These are their positions, and -1 for the others.
  std::vector<int> residuals;
  int row_parameters = 0;  ///< those before the spreads' and the classes'
  /// Of the random coefficients between people, then within them, and then both for later classes.
  std::vector<Spread> spreads;
  Normals between, within;  ///< the same with the residuals, as the first class has them
  std::optional<Classes> classes;

 private:
  Formula expand(const Outcome& outcome);
  [[nodiscard]] Expression centred(Expression mean, int outcome) const;
  void add_residuals(const std::vector<Formula>& means);
  void add_equations();
  void add_spread(RandomCoefficients random, const std::string& suffix, Normals& level);
  void add_classes();
  [[nodiscard]] std::vector<Regressor> regressors_of(const std::string& owner,
                                                     const Names& columns) const;

  Centring centring_;
};

}  // namespace covlab::systems
