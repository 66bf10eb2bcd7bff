#pragma once

#include <functional>

#include "dgp/distributions.hpp"
#include "sample/sample.hpp"

namespace covlab {

/// Adds one or more columns to a table that has the earlier covariates.
struct Covariate {
  Names names;
  std::string description;
  std::function<void(Table&, Random&)> add;
  bool may_be_random = true;
};

/// A distribution of one number, with the values of its arguments.
struct Variate {
  std::string description;
  std::function<double(Random&)> draw;
};

Variate variate_of(const Distribution& distribution, const std::vector<double>& arguments);
Variate mixture_of(std::vector<Variate> components, const std::vector<double>& weights);

Covariate drawn_covariate(const std::string& name, Variate variate);
Covariate categorical_covariate(const std::string& name, const Names& levels,
                                const std::vector<double>& p);
/// 1, 2, 3, ...
Covariate index_covariate(const std::string& name);
/// Each level in one run of rows, or with `shuffle` in random ones. Its rows are its share of them
/// all, rounded so that they add up. With `are_counts` the shares must add up to the rows.
Covariate grouped_covariate(const std::string& name, const Names& levels,
                            const std::vector<double>& shares, bool are_counts, bool shuffle,
                            const std::string& place);
/// `correlation` is given row by row. Throws InputError, with `place`, unless it is positive
/// definite.
Covariate joint_normal_covariates(const Names& names, const std::vector<double>& mean,
                                  const std::vector<double>& sd,
                                  const std::vector<double>& correlation, const std::string& place);
Covariate computed_covariate(const std::string& name, const Formula& formula);
/// The first rows of `source`, or rows drawn with replacement.
Covariate copied_covariates(const std::shared_ptr<const Table>& source, const Names& columns,
                            bool resample, const std::string& place);

/// Sets the table's `columns` to those rows of `source`. With `are_drawn`, a text column knows the
/// levels that it could have had.
void copy_rows(const Table& source, const std::vector<std::size_t>& rows, const Names& columns,
               bool are_drawn, Table& table);

/// The same covariate with one value for the rows that agree in the columns `groups`.
Covariate by_group(Covariate covariate, const Names& groups);
/// The same, where its formula has these panel terms, of earlier covariates or of itself.
Covariate over_periods(Covariate covariate, const Names& terms, const DataOptions& panel,
                       const std::string& place);
/// The same covariate once for each alternative, as NAME_ALTERNATIVE. A formula's other names then
/// mean that alternative's columns, where there are such.
Covariate by_alternative(Covariate covariate, const Names& alternatives);

}  // namespace covlab
