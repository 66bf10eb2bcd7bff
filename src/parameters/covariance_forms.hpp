// Other ways to report a covariance than by sd and corr.
#pragma once

#include "parameters/estimands.hpp"

namespace covlab {

/// `model.report`.
struct Forms {
  bool covariance = false;
  bool cholesky = false;
  bool differences = false;
  bool loadings = false;
  Names bases{};  ///< the errors that differences are taken from, such as "mode.3"
  std::string place{};
};

/// cov(a,b) of two of a group's variables, in terms of the parameters.
Expression covariance_of(const ParameterSet& parameters, const CorrelatedGroup& group, int i, int j,
                         const Estimands& estimands);

/// Adds a quantity unless it is there already.
void derive_once(const std::string& name, const Expression& expression, Estimands& estimands);

/// Adds cov(a,b), and chol(row,column) of the lower factor, for every group, as `forms` asks.
void derive_forms(const Forms& forms, const ParameterSet& parameters, Estimands& estimands);

/// The keys of those elements that are 0 because a correlation is.
Names zero_elements(const Forms& forms, const ParameterSet& parameters);

}  // namespace covlab
