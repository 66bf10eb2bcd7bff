// A data set as a method that wraps others sees it. Those may each leave out rows, sort them and
// widen them, so every row is marked with its origin.
#pragma once

#include "estimation/solution.hpp"

namespace covlab {

class SourceRows {
 public:
  /// `basis` is as in Method.
  SourceRows(const Table& data, const Model* basis);

  /// With the origin_column.
  [[nodiscard]] const Table& table() const { return table_; }
  /// The rows that any of these samples has, in their own layout, with the people, clusters and
  /// weights of the basis. A null sample has all rows.
  [[nodiscard]] Sample used_by(const std::vector<const Sample*>& samples) const;
  /// The same for one sample. Where the model reads a person's other rows, it has those too, marked
  /// in the history_column.
  [[nodiscard]] Sample with_histories(const Sample* sample) const;
  /// In place of those rows, it has the panel terms as columns.
  [[nodiscard]] Sample with_lags(const Sample* sample) const;
  [[nodiscard]] const Structure& structure() const { return structure_; }

 private:
  [[nodiscard]] Mask rows_of(const std::vector<const Sample*>& samples) const;
  [[nodiscard]] Sample sample_of(const Table& table, const Mask& rows) const;

  Table table_;
  Structure structure_;
};

/// Method::solve, or else a plain fit. An estimator from outside sees no marks, and gets other ids
/// for each copy of a person, cluster or situation.
Solution solve_marked(const Method& method, const Table& marked, Random& random,
                      const FitContext& context);

/// The same for one of many fits, where a fault of the data or of the estimator is a failed fit.
Fit refit_marked(const Method& method, const Table& marked, Random& random,
                 const FitContext& context);

/// For further fits, which take the classes and signs of this one.
FitContext context_like(const Fit& fit, FitContext context);

}  // namespace covlab
