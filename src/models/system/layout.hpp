// A system once its levels are known: the equations, and the place of every parameter.
//
// Each outcome has one equation, a nominal one has one for each alternative. An equation is a mean
// plus loadings times the latent variables' residuals plus an error. With normal errors the first
// alternative has none, so the others' errors are differences from it.
#pragma once

#include <set>

#include "covariance/covariance.hpp"
#include "models/predictor.hpp"
#include "models/problem.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

struct Equation {
  std::string name;
  int outcome = 0;
  Differentiated
      mean{};  ///< with each latent variable at its own mean; for a count, those terms alone
  Differentiated direct{};  ///< without the latent variables; for a count, the log mean
  std::vector<Differentiated> loadings{};  ///< one for each latent variable
  std::vector<int>
      scale{};  ///< the error's standard deviation in each segment; empty without error
};

struct Outcome : OutcomeSpec {
  int equation = 0;        ///< its first
  std::vector<int> own{};  ///< an ordinal's cuts; a count's dispersion, then its shifts
};

/// Variables that are correlated among themselves and with no others.
struct Group {
  Names names;
  std::vector<int> correlation;  ///< parameters, in the order of pair_index()
  std::vector<int> scale;        ///< parameters
  std::vector<int> members;      ///< equations, or latent variables
  bool latent = false;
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

  /// The parameter that an assignment names, or -1 for a correlation that the model makes 0.
  /// Throws InputError for an unknown name or a value outside the parameter's range.
  [[nodiscard]] int find(const Assignment& assignment) const;
  [[nodiscard]] bool knows(const std::string& name) const {
    return positions_.contains(parameter_key(name));
  }
  [[nodiscard]] int segment_count() const;
  [[nodiscard]] CovarianceStructure structure(const Group& group, const Vector& typical) const;
  /// `typical` is a value for each parameter; it sets the limits of the positive ones.
  [[nodiscard]] Transform transform(const CovarianceOptions& options, const Vector& typical) const;

  std::shared_ptr<const Spec> spec;
  Levels levels;
  Names coefficients;  ///< the first parameters
  std::vector<Parameter> parameters;
  std::vector<Outcome> outcomes;
  std::vector<Equation> equations;
  std::vector<Group> groups;
  std::vector<int> error_parameters;    ///< those of ErrorModel::parts()
  std::set<std::string> implied_zeros;  ///< by parameter_key()

 private:
  int add_parameter(Parameter parameter);
  Formula expand(const Outcome& outcome);
  void add_equations();
  void add_own_parameters();
  void add_normal_errors();
  void add_groups(const std::vector<int>& members, const Names& names, bool latent);
  void add_scales();
  [[nodiscard]] bool may_correlate(int first, int second) const;

  std::map<std::string, int> positions_;
  Values fixed_;
};

}  // namespace covlab::systems
