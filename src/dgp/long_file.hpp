// Covariates from a file with a row for each alternative. Whole situations are taken from it.
#pragma once

#include "dgp/covariates.hpp"

namespace covlab {

class LongFile {
 public:
  /// The columns `ids` together name a situation.
  LongFile(std::shared_ptr<const Table> source, const Names& ids);

  /// The column of situations() that numbers them.
  static inline const std::string number_column = "#situation";

  /// The first row of each.
  [[nodiscard]] const std::shared_ptr<const Table>& situations() const { return situations_; }

  /// `choose` gives each row of a table a situation's number. The result then replaces that row
  /// with the situation's rows, and these columns. Those in `renumbered` count the new situations.
  [[nodiscard]] Covariate in_long_rows(Covariate choose, const Names& columns,
                                       const Names& renumbered) const;

 private:
  std::shared_ptr<const Table> source_, situations_;
  std::shared_ptr<const std::vector<std::vector<std::size_t>>> rows_;  // of each situation
};

}  // namespace covlab
