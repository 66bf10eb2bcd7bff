// Starting values for the standard deviations, loadings and correlations.
#include "models/probit/errors.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::probit {
namespace {

// A starting loading, as a share of its equation's scale. At 0.7 a construct explains half.
constexpr double usual_loading = 0.7;
// Where the residuals say little of its sign.
constexpr double cautious_loading = 0.1;

void start_scales(const NormalErrors& errors, const std::vector<Residuals>& residuals,
                  Start& start) {
  for (std::size_t o = 0; o < residuals.size(); ++o) {
    const Outcome& outcome = errors.layout.outcomes[o];
    if (!(outcome.type->traits().has_scale || outcome.has_free_scale) || !(residuals[o].sd > 0))
      continue;
    for (int k = 0; k < outcome.equation_count(); ++k) {
      for (const int p : errors.sd[outcome.equation + k]) start.suggest(p, residuals[o].sd);
    }
  }
}

/// The indicator that gives a latent variable its direction.
struct Anchor {
  int outcome;
  double sign;  ///< of its loading
};

/// The first whose loading the user has set, or else the first of all, taken as positive.
Anchor anchor_of(const Layout& layout, int z, const Start& start) {
  for (const Equation& equation : layout.equations) {
    const Differentiated& loading = equation.loadings[z];
    const auto is_given = [&](int p) { return start.given[p].has_value(); };
    if (layout.outcomes[equation.outcome].is_choice() || !loading.columns.empty() ||
        !std::all_of(loading.parameters.begin(), loading.parameters.end(), is_given))
      continue;
    const double value =
        loading.formula.expression.evaluate(Table(1), loading.values_at(start.values))[0];
    if (value != 0) return {equation.outcome, value < 0 ? -1.0 : 1.0};
  }
  return {layout.equations[std::max(0, first_indicator(layout, z))].outcome, 1};
}

/// A loading of 0 is a saddle point, so each starts at a share of its equation's scale, with the
/// sign that the covariance between that equation's residuals and the anchor's implies.
void start_loadings(const NormalErrors& errors, const std::vector<Residuals>& residuals,
                    Start& start) {
  const Layout& layout = errors.layout;
  std::vector<Anchor> anchors;
  for (int z = 0; z < std::ssize(layout.spec->latents); ++z)
    anchors.push_back(anchor_of(layout, z, start));
  for (int e = 0; e < std::ssize(layout.equations); ++e) {
    const Equation& equation = layout.equations[e];
    const OutcomeType::Traits& traits = layout.outcome_of(e).type->traits();
    const double scale = errors.sd[e].empty() ? 1 : start.typical[errors.sd[e][0]];
    const bool is_indirect = layout.outcome_of(e).is_choice() || traits.formula_sets_limits;
    const double size = (is_indirect ? cautious_loading : usual_loading) * scale;
    bool loaded = false;
    for (int z = 0; z < std::ssize(equation.loadings); ++z) {
      const auto [anchor, sign] = anchors[z];
      const bool opposed =
          !residuals.empty() &&
          sign * residuals[equation.outcome].values.dot(residuals[anchor].values) < 0;
      for (const int p : equation.loadings[z].parameters) {
        start.suggest(p, opposed ? -size : size);
        loaded = true;
      }
    }
    if (!loaded || !traits.has_scale) continue;
    for (const int p : errors.sd[e]) start.suggest(p, size);
  }
}

/// Independent utilities make differences from the first alternative correlate at one half.
Matrix of_independent_errors(const Layout& layout, const CorrelatedGroup& group) {
  Matrix matrix = Matrix::Identity(group.size(), group.size());
  for (int j = 0; j < group.size(); ++j) {
    for (int i = 0; i < j; ++i) {
      if (&layout.outcome_of(group.members[i]) == &layout.outcome_of(group.members[j]))
        matrix(i, j) = 0.5;
    }
  }
  return matrix;
}

}  // namespace

void NormalErrors::start(const std::vector<Residuals>& residuals, Start& start) const {
  start_scales(*this, residuals, start);
  start_loadings(*this, residuals, start);
  for (const CorrelatedGroup& group : error_groups)
    start_correlations(layout, group, of_independent_errors(layout, group), start);
  for (const CorrelatedGroup& group : latent_groups)
    start_correlations(layout, group, Matrix::Identity(group.size(), group.size()), start);
}

}  // namespace covlab::probit
