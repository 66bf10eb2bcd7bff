// The place of every parameter. A family adds those that a row's likelihood has, and then come
// those that tell people apart.
#pragma once

#include "models/common/spec.hpp"
#include "models/heterogeneity/labelling.hpp"

namespace covlab {

/// The key in Levels of a column that explains something.
inline std::string factor_key(const std::string& outcome, const std::string& column) {
  return outcome + ":" + column;
}

inline const std::string classes_key = ":classes";  ///< stands for an outcome in factor_key()

/// Adds the levels of the terms' parts that are factors in the chosen rows, or that the spec
/// states. `by_design` is as in levels_in().
void add_factor_levels(const CommonSpec& spec, const std::string& owner,
                       const std::vector<Term>& terms, const Table& table, const Mask& rows,
                       bool by_design, Levels& levels);

/// Something unobserved whose distribution is symmetric about 0.
struct Construct {
  std::string name;               ///< in the formulas
  std::vector<int> correlations;  ///< with other constructs
};

class CommonLayout {
 public:
  /// Whether it is fixed, in every class.
  [[nodiscard]] bool is_held(int p) const;
  /// Whether anything is mixed over, or gives the rows covariances of their own.
  [[nodiscard]] bool is_heterogeneous() const {
    return !between.empty() || !within.empty() || classes;
  }
  /// The distinct covariance matrices: between people class after class, and then within them.
  [[nodiscard]] std::vector<CovarianceComponent> components() const;
  /// Whether the coefficient is a latent variable's residual.
  [[nodiscard]] bool is_residual(int p) const { return contains(residuals, p); }
  /// Whether a row's likelihood needs a derivative by it. A parameterization may release a
  /// correlation.
  [[nodiscard]] bool may_move(int p) const {
    return !is_held(p) || parameters[p].kind == Parameter::Kind::correlation;
  }
  /// What is integrated over once for each unit, and what within that for each row.
  [[nodiscard]] std::pair<Normals, Normals> levels_of_points(bool is_panel) const;
  /// The whole likelihood, from that of the first class.
  [[nodiscard]] std::shared_ptr<const Likelihood> over_classes(
      std::shared_ptr<const Likelihood> one_class, const Table& table, const Units& units,
      Information information = Information::observed) const;
  /// As Model::parameter_keys().
  [[nodiscard]] Names parameter_keys() const;
  /// Null where there is no class and no construct to relabel. The formulas are all that use the
  /// coefficients. A random coefficient whose sd is fixed is a construct too, as z is in b + s*z.
  [[nodiscard]] std::shared_ptr<const Labelling> labelling(
      const Definitions& definitions, const std::vector<Expression>& formulas,
      std::vector<Construct> constructs = {}) const;
  /// The natural parameters of a fit, whose estimates are by parameter_key().
  [[nodiscard]] Vector estimated(const Values& estimates) const;
  /// Throws InputError for a level of these columns that the fit did not have.
  void require_known_levels(const std::string& owner, const std::vector<Term>& terms,
                            const Table& table) const;

  std::shared_ptr<const CommonSpec> common;
  Levels levels;
  bool is_provisional;
  Names coefficients;  ///< the first parameters
  ParameterSet parameters;

  /// A latent variable that varies by person, or whose loadings vary, has its residual as a random
  /// coefficient, with the mean 0. These are their positions, and -1 for the others.
  std::vector<int> residuals;
  int row_parameters = 0;  ///< those before the random effects' and the classes'
  /// Of the random coefficients between people, then within them, and then both for later classes.
  std::vector<RandomEffectsCovariance> random_covariances;
  Normals between, within;  ///< the same with the residuals, as the first class has them
  std::optional<Classes> classes;

 protected:
  /// With `provisional` levels, `fixed` and `start` may name parameters that only data would
  /// create.
  CommonLayout(std::shared_ptr<const CommonSpec> source, Levels found, bool provisional);

  /// After the family's parameters: adds the others, and applies the constraints.
  void complete();
  /// A constant comes first.
  [[nodiscard]] std::vector<Regressor> regressors_of(const std::string& owner,
                                                     const std::vector<Term>& terms) const;

 private:
  void add_random_covariance(RandomCoefficients random, const std::string& suffix, Normals& level);
  void add_classes();
};

}  // namespace covlab
