#include "models/probit/errors.hpp"

#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::probit {
namespace {

/// A continuous outcome with no residual has a likelihood without bound.
void require_residuals(const Outcome& outcome, const Observed& observed, const Residuals& residuals,
                       const Table& table) {
  // What rounding leaves of an exact fit, as shares of the outcome's range and of its size.
  constexpr double of_range = 1e-11;
  constexpr double of_size = 1e-14;
  double lowest = infinity;
  double highest = -infinity;
  for (const std::size_t row : marked(observed.seen)) {
    lowest = std::min(lowest, observed.lower[row]);
    highest = std::max(highest, observed.lower[row]);
  }
  if (!(residuals.sd <= of_range * (highest - lowest) + of_size * std::abs(highest))) return;
  if (lowest == highest) reject_constant(outcome, exact_text(lowest), table);
  reject(
      "{}: the mean of '{}' fits all {} of {} exactly, so its variance is 0. Use more rows, or "
      "remove the column that repeats it.",
      outcome.place, outcome.name, counted(marked(observed.seen).size(), "row"), table.source());
}

bool are_seen_together(const Layout& layout, const std::vector<Observed>& observed, int a, int b) {
  const auto used = [&](int e) -> const Mask& {
    return observed[layout.equations[e].outcome].used[e - layout.outcome_of(e).equation];
  };
  for (std::size_t row = 0; row < used(a).size(); ++row) {
    if (used(a)[row] != 0 && used(b)[row] != 0) return true;
  }
  return false;
}

}  // namespace

Vector NormalErrors::scales(const Vector& natural) const {
  Vector variances = loadings_at(layout, natural).rowwise().squaredNorm();
  for (Index e = 0; e < variances.size(); ++e) {
    if (!sd[e].empty()) variances[e] += Vector(natural(sd[e])).cwiseAbs2().mean();
  }
  for (const Outcome& outcome : layout.outcomes) {
    auto own = variances.segment(outcome.equation, outcome.equation_count());
    own.setConstant(own.maxCoeff());
  }
  return variances.cwiseSqrt();
}

void NormalErrors::require_identified(const std::vector<Observed>& observed,
                                      const std::vector<Residuals>& residuals,
                                      const Table& table) const {
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    if (outcome.type->traits().is_exact && !layout.parameters[sd[outcome.equation][0]].fixed)
      require_residuals(outcome, observed[o], residuals[o], table);
    for (int k = 1; k < outcome.equation_count() && !sd[outcome.equation + k].empty(); ++k) {
      const Parameter& own = layout.parameters[sd[outcome.equation + k][0]];
      if (!own.fixed && !contains(observed[o].code, k))
        reject_never_chosen(outcome, k, own.name, table);
    }
  }
  for (const CorrelatedGroup& group : error_groups) {
    for (int j = 0; j < group.size(); ++j) {
      for (int i = 0; i < j; ++i) {
        const Parameter& correlation = layout.parameters[group.correlation[pair_index(i, j)]];
        if (layout.parameters.is_restricted(group.correlation[pair_index(i, j)]) ||
            are_seen_together(layout, observed, group.members[i], group.members[j]))
          continue;
        reject(
            "{}: '{}' and '{}' are never seen together in {}, so {} is not identified. Hold it "
            "with \"fixed\", or leave the pair out of \"correlated\".",
            layout.spec->place, group.names[i], group.names[j], table.source(), correlation.name);
      }
    }
  }
}

}  // namespace covlab::probit
