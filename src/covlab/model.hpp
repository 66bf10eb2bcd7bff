// A model of your own in C++: a row's log-likelihood, and a way to draw it. covlab adds the
// derivatives, the search, the errors, random coefficients, classes and studies.
#pragma once

#include <map>
#include <string_view>
#include <utility>

#include "covlab/covlab.hpp"
#include "covlab/normal.hpp"

#pragma GCC visibility push(default)
namespace covlab {

/// What an Observation looks its values up by.
struct ObservationNames {
  std::vector<std::string> parameters, columns, covariances;

  /// Throws InputError for a name that is not there.
  static std::size_t position(const std::vector<std::string>& names, std::string_view name,
                              const char* kind);
};

/// One row, at some values of the parameters. Real is double or Number.
template <typename Real>
struct Observation {
  const ObservationNames& names;
  std::span<const Real> parameters;  ///< in the order of the definition
  std::span<const double> columns;   ///< the covariates, and except in a draw then the outcomes
  std::vector<Square<Real>> covariances;

  [[nodiscard]] const Real& parameter(std::string_view name) const {
    return parameters[ObservationNames::position(names.parameters, name, "parameter")];
  }
  [[nodiscard]] double column(std::string_view name) const {
    return columns[ObservationNames::position(names.columns, name, "column")];
  }
  [[nodiscard]] const Square<Real>& covariance(std::string_view name) const {
    return covariances[ObservationNames::position(names.covariances, name, "covariance")];
  }
};

/// The functions are called from several threads at once.
struct ModelDefinition {
  std::vector<std::string> parameters{};
  std::map<std::string, std::pair<double, double>> bounds{};  ///< either may be infinite
  /// The variables of each matrix, which adds the parameters sd(a) and corr(a,b).
  std::map<std::string, std::vector<std::string>> covariances{};
  std::vector<std::string> covariates{};  ///< columns of numbers; a row that lacks one is left out
  std::vector<std::string> outcomes{};    ///< likewise
  std::function<Number(const Observation<Number>&)> log_likelihood{};
  /// A value for each outcome. Only a study needs it.
  std::function<std::vector<double>(const Observation<double>&, Random&)> draw{};
};

/// Makes `"family": NAME` available.
void register_model(const std::string& name, ModelDefinition model);

}  // namespace covlab
#pragma GCC visibility pop
