// The tables that are made from saved fits.
#pragma once

#include "covlab/fit.hpp"
#include "report/tables/grid.hpp"

namespace covlab {

struct FitTableOptions {
  Names parameters;  ///< those to show, in order; empty for all
  int digits = 3;
  bool stars = false;
};

/// A column for each fit, with standard errors under the estimates, and then the criteria. Throws
/// InputError for a parameter that no fit has.
Grid fits_side_by_side(const std::vector<Fit>& fits, const Names& names,
                       const FitTableOptions& options);

/// The estimates row by row, each with its error.
Grid effect_matrix(const Fit& effects, const Names& rows, const Names& columns);

/// The estimates of scenario_of(), with the interval of each change.
Grid scenario_table(const Fit& scenario);

}  // namespace covlab
