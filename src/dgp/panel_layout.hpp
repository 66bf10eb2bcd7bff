// Who a study's rows belong to: people, their periods and their clusters. These come before all
// other covariates.
#pragma once

#include "dgp/covariates.hpp"
#include "sample/sample.hpp"

namespace covlab {

struct PanelLayout {
  DataOptions columns{};     ///< the names of the person, period and cluster that the rows have
  std::vector<int> menus{};  ///< the people's numbers of rows, in turn
  bool numbers_periods = false;
  int burn_in = 0;
  std::vector<int> cluster_sizes{};  ///< in people or else in rows, likewise

  /// Those that number the people and their periods. The last adds the rows of the burn-in.
  [[nodiscard]] std::vector<Covariate> people() const;
  /// The one that numbers the clusters, if there are any.
  [[nodiscard]] std::vector<Covariate> clusters() const;
  /// Drawn data without the burn-in.
  [[nodiscard]] Table after_burn_in(Table data) const;
  /// For a covariate that is laid out row by row: the burn-in repeats each person's first row.
  [[nodiscard]] Covariate held_in_burn_in(Covariate covariate) const;
};

/// Takes a table with a row for each person, and replaces it with the rows of so many people, who
/// are drawn with replacement from `source` and numbered anew.
Covariate resampled_people(const std::shared_ptr<const Table>& source, const Names& columns,
                           const std::string& person);
/// A design for each person. Where `source` has several times a person's rows, those are blocks,
/// which the people take in turn.
Covariate repeated_design(const std::shared_ptr<const Table>& source, const Names& columns,
                          const std::string& person, const std::string& place);

}  // namespace covlab
