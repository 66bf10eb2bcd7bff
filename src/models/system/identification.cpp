#include "models/system/identification.hpp"

#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

void reject_collinear(const Layout& layout, const Table& table, const Collinear& collinear) {
  Names names;
  for (const int p : collinear.coefficients) names.push_back(layout.coefficients[p]);
  const std::string start = fmt::format("{}: with {}, {} cannot be identified", layout.spec->place,
                                        table.source(), join_some(names));
  if (collinear.first_is_zero)
    reject("{}: what '{}' multiplies is 0 in every row used. Remove that term.", start, names[0]);
  const Outcome* outcome = collinear.shifted < 0 ? nullptr : &layout.outcomes[collinear.shifted];
  if (outcome == nullptr || !collinear.first_is_shift) {
    reject("{}: their columns are collinear{}. Remove one, or hold it with \"fixed\".", start,
           outcome == nullptr
               ? ""
               : fmt::format(", or add up to a shift of all of '{}'", outcome->name));
  }
  if (!outcome->is_choice()) {
    reject(
        "{}: '{}' is a constant in the ordinal outcome '{}', whose cuts take that role. Remove "
        "it, or hold one cut with \"fixed\".",
        start, names[0], outcome->name);
  }
  reject(
      "{}: what '{}' multiplies is the same in all alternatives of '{}', and only differences "
      "in utility matter. Leave it out of one alternative, or give each its own parameter.",
      start, names[0], outcome->name);
}

void require_identified(const Layout& layout, const Table& table,
                        const std::vector<Observed>& observed,
                        const std::vector<Residuals>& residuals, const Collinear& collinear) {
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    if (!contains(observed[o].seen, 1)) {
      reject("{}: the outcome '{}' is never observed in {}. Check its column{}.", outcome.place,
             outcome.name, table.source(), outcome.observed_if ? " and \"observed_if\"" : "");
    }
    outcome.type->require_identified(layout, outcome, observed[o], table);
  }
  layout.errors->require_identified(observed, residuals, table);
  if (!collinear.coefficients.empty()) reject_collinear(layout, table, collinear);
}

std::string first_fault(const Layout& layout, const Table& table,
                        const std::vector<Observed>& observed, const Vector& natural) {
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    for (int k = 0; k < outcome.equation_count(); ++k) {
      const Equation& equation = layout.equations[outcome.equation + k];
      const Differentiated& formula =
          outcome.type->traits().formula_sets_limits ? equation.direct : equation.mean;
      const Predicted found = Predictor(formula, table, observed[o].used[k]).at(natural);
      for (const std::size_t row : marked(observed[o].used[k])) {
        const bool has_value = std::isfinite(found.value[static_cast<Index>(row)]);
        if (has_value && found.jacobian->values.row(static_cast<Index>(row)).allFinite()) continue;
        return fmt::format("{}: the formula has no finite {} in {}", formula.formula.place,
                           has_value ? "derivative" : "value", table.place(row));
      }
    }
  }
  return "";
}

}  // namespace covlab::systems
