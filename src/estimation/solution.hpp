// A fit, with what another method needs in order to build on it: in stages, or by resampling.
#pragma once

#include "estimation/delta_method.hpp"
#include "estimation/method.hpp"

namespace covlab {

/// Every member but `fit` may be empty. Those that begin by taking a Fit take that one.
struct Solution {
  Fit fit;
  std::shared_ptr<const Sample> sample{};  ///< the rows that it used

  /// A row for each unit of `sample`, and a column for each of the fit's parameters. To the first
  /// order, their weighted sum is the error of the estimates.
  std::function<Matrix(const Fit&)> influence{};
  /// The estimates for the same rows with slightly other values. Without it, they are fitted anew.
  std::function<Fit(const Table& data)> nearby{};

  /// A fit to rows that are laid out as those of `sample` are, which starts at these estimates.
  std::function<Fit(const Table& rows, bool with_errors, Random&)> refit{};
  /// The parameters whose error has no meaning by any method, as at a boundary.
  std::function<Names(const Fit&)> irregular{};
  /// Fits to wild resamples that are drawn from `source`, given a multiplier for each cluster of
  /// `sample`, without a pass over the rows.
  std::function<std::function<Fit(const Vector& multipliers)>(const Fit&, const Fit& source)>
      wild{};
};

/// Sets both ways of fitting from this one.
void set_solver(Method& method, decltype(Method::solve) solve);

/// Solution::influence, for an estimator that knows that of the natural parameters.
Matrix influence_on(const Fit& fit, const Estimands& estimands, const Vector& natural,
                    const ParameterErrors& errors);

/// Finds a fit's absorbed constants anew, if it has any, once its estimates have been corrected.
void renew_constants(const Method& method, const Table& data, Fit& fit);

/// What `other` has under the names of the fit's parameters; nothing unless it has all the free
/// ones.
std::optional<std::vector<const Estimate*>> counterparts(const Fit& fit, const Fit& other);

}  // namespace covlab
