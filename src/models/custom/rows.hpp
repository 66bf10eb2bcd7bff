// A custom model's formula, compiled and run on rows.
#pragma once

#include "formula/program.hpp"
#include "models/custom/layout.hpp"
#include "models/heterogeneity/mixing/integrand.hpp"

namespace covlab::custom {

struct Compiled {
  /// `definitions` are those that the formula may use.
  Compiled(const Layout& layout, const Expression& formula, const Definitions& definitions);

  /// A column for each of Program::data().
  [[nodiscard]] Matrix data_of(const Table& table) const;

  std::vector<int> scored;  ///< the parameters that it has derivatives by
  std::vector<int> held;    ///< a row's others
  Program program;
};

class BoundRows : public mixing::Rows {
 public:
  /// `number` tells these rows from other sets.
  BoundRows(std::shared_ptr<const Compiled> compiled, Matrix data,
            const normal::IntegrationOptions& integration = {}, std::size_t number = 0);

  /// The scores by any other parameters are 0.
  bool evaluate(const Vector& natural, const Deviations& own, BlockRule& rule, bool with_scores,
                mixing::RowScores& out) const override;

 private:
  std::shared_ptr<const Compiled> compiled_;
  Matrix data_;
  std::vector<Mask> wanted_;  // by call
  normal::IntegrationOptions integration_;
  std::size_t number_;
};

/// Leaves out the rows that lack a column which the log-likelihood needs there, and returns the
/// data of the others.
Matrix usable_data(const Spec& spec, const Compiled& compiled, Sample& sample);

}  // namespace covlab::custom
