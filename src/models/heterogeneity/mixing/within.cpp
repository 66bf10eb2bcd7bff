#include "models/heterogeneity/mixing/within.hpp"

#include "models/heterogeneity/mixing/modes.hpp"

namespace covlab::mixing {
namespace {

class RowsWithin : public Rows {
 public:
  RowsWithin(const People& outer, const Normals& within, const std::vector<std::size_t>& rows,
             std::size_t number)
      : people_{Units::rows(rows.size()), within, outer.parameters,
                [&](Members members) {
                  for (RowRange& range : members.rows) range.first = rows[range.first];
                  return outer.bind(members);
                }},
        cohort_(people_, first_integers(static_cast<int>(rows.size())), 1, number),
        number_(number) {
    people_.bind = nullptr;
  }

  bool evaluate(const Vector& natural, const Deviations& own, BlockRule& rule, bool with_scores,
                RowScores& out) const override {
    const auto factor = people_.normals.factor(natural, *rule.form);
    if (!factor) return false;
    const Given given{natural, *factor, rule, own};
    Proposals proposals;
    if (rule.within->adapts) {
      proposals = {std::ssize(cohort_.members()), factor->rows(), natural(people_.parameters)};
      if (!find_modes(cohort_, given, {factor->rowwise().norm()}, proposals)) return false;
    }
    PointRule points = rule.within->points;
    // The count is in the stream, so that a finer rule has errors of its own.
    points.stream += ((number_ + 1) << 20U) + points.count;
    const auto integral =
        cohort_.integrate(given, cohort_.points(points), proposals,
                          with_scores ? Cohort::Mean::of_scores : Cohort::Mean::none);
    if (!integral) return false;
    out.values = integral->values;
    if (with_scores)
      out.scores =
          natural_scores(people_, integral->means,
                         people_.normals.factor_slopes(natural, *rule.form), natural.size());
    return true;
  }

 private:
  People people_;
  Cohort cohort_;
  std::size_t number_;
};

}  // namespace

People with_within(People people, const Normals& within) {
  if (within.empty()) return people;
  const auto bind = [inner = People{{}, {}, people.parameters, people.bind}, within](
                        const std::vector<std::size_t>& rows, std::size_t number) {
    return std::make_unique<RowsWithin>(inner, within, rows, number);
  };
  people.parameters = joined(people.parameters, within.parameters());
  people.bind = row_by_row(bind, people.parameters);
  people.copies_share_rows = false;
  return people;
}

}  // namespace covlab::mixing
