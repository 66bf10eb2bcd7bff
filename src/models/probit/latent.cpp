// What is particular to latent constructs: their signs and their identification.
#include "models/probit/errors.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::probit {
namespace {

// An error has all but vanished when it is this share of its equation's variance.
constexpr double vanishing_share = 0.02;

std::vector<int> latents_of(const Layout& layout, int outcome) {
  std::vector<int> latents;
  for (int e = 0; e < std::ssize(layout.equations); ++e) {
    for (int z = 0; layout.equations[e].outcome == outcome && z < std::ssize(layout.spec->latents);
         ++z) {
      if (loads(layout, e, z)) add_once(latents, z);
    }
  }
  return latents;
}

/// How many outcomes, apart from `excluded`, load on this latent variable and on no other.
int pure_indicators(const Layout& layout, int latent, int excluded = -1) {
  int count = 0;
  for (const int o : layout.spec->all_outcomes()) {
    if (o != excluded && latents_of(layout, o) == std::vector{latent}) ++count;
  }
  return count;
}

using Failures = std::map<int, Names>;  // by the number of the condition

void check_correlations(const NormalErrors& errors, Failures& failures) {
  const Layout& layout = errors.layout;
  for (const CorrelatedGroup& group : errors.latent_groups) {
    if (group.size() == 1) failures[1].push_back(group.names[0]);
  }
  for (const CorrelatedGroup& group : errors.error_groups) {
    for (int j = 0; j < group.size(); ++j) {
      for (int i = 0; i < j; ++i) {
        const int first = layout.equations[group.members[i]].outcome;
        const int second = layout.equations[group.members[j]].outcome;
        const Parameter& correlation = layout.parameters[group.correlation[pair_index(i, j)]];
        if (first == second || correlation.fixed == 0.0) continue;
        const bool a = layout.outcomes[first].is_choice();
        const bool b = layout.outcomes[second].is_choice();
        const int if_same_kind = a ? 3 : 2;
        failures[a == b ? if_same_kind : 4].push_back(correlation.name);
      }
    }
  }
}

void check_equation(const Layout& layout, int e, int latent, Failures& failures) {
  const Equation& equation = layout.equations[e];
  const bool is_choice = layout.outcome_of(e).is_choice();
  const LatentSpec& stated = layout.spec->latents[latent];
  for (const std::string& column : equation.direct.columns) {
    if (stated.mean.expression.mentions(column)) {
      failures[is_choice ? 7 : 6].push_back(
          fmt::format("{} in {} and {}", column, equation.name, stated.name));
    }
    const int cause = index_of(names_of(layout.outcomes), column);
    if (cause >= 0 && layout.outcomes[cause].type->traits().is_exact && !is_choice &&
        pure_indicators(layout, latent, equation.outcome) < 2) {
      failures[8].push_back(fmt::format("{} in {}, for {}", column, equation.name, stated.name));
    }
  }
}

}  // namespace

std::vector<int> NormalErrors::correlations_of_latent(int latent) const {
  std::vector<int> found;
  for (const CorrelatedGroup& group : latent_groups)
    found = joined(found, group.correlations_across({latent}));
  return found;
}

Matrix loadings_at(const Layout& layout, const Vector& natural, bool plain) {
  Matrix loadings(layout.equations.size(), layout.spec->latents.size());
  for (Index e = 0; e < loadings.rows(); ++e) {
    for (Index z = 0; z < loadings.cols(); ++z) {
      const Differentiated& loading = layout.equations[e].loadings[z];
      const bool counts = loading.columns.empty() && !(plain && layout.residuals[z] >= 0);
      loadings(e, z) =
          !counts ? 0
                  : loading.formula.expression.evaluate(Table(1), loading.values_at(natural))[0];
    }
  }
  return loadings;
}

bool loads(const Layout& layout, int equation, int latent) {
  const Differentiated& loading = layout.equations[equation].loadings[latent];
  if (loading.formula.expression.kind() == Expression::Kind::name && !loading.parameters.empty())
    return layout.parameters[loading.parameters[0]].fixed != 0.0;
  return loading.formula.expression.constant() != 0;
}

int first_indicator(const Layout& layout, int latent) {
  int first = -1;
  for (int e = 0; e < std::ssize(layout.equations); ++e) {
    if (!loads(layout, e, latent)) continue;
    if (layout.equations[e].loadings[latent].columns.empty()) return e;
    if (first < 0) first = e;
  }
  return first;
}

void NormalErrors::add_metric(const Vector& natural, Matrix& metric) const {
  if (layout.spec->latents.empty()) return;
  const Vector sizes = scales(natural);
  for (Index e = 0; e < sizes.size(); ++e) {
    for (std::size_t z = 0; z < layout.residuals.size(); ++z) {
      if (layout.residuals[z] >= 0) continue;
      const Differentiated& loading = layout.equations[e].loadings[z];
      Matrix slopes(1, loading.parameters.size());
      for (Index k = 0; k < slopes.cols(); ++k)
        slopes(0, k) = loading.derivatives[k].evaluate(Table(1), loading.values_at(natural))[0];
      metric(loading.parameters, loading.parameters) +=
          outer_product(slopes / sizes[e], Vector::Ones(1));
    }
  }
}

std::vector<Limit> NormalErrors::vanishing_variances(const Vector& natural) const {
  std::vector<Limit> found;
  const Vector sizes = scales(natural);
  for (const Outcome& outcome : layout.outcomes) {
    const int e = outcome.equation + (outcome.is_choice() ? 1 : 0);
    const double own = natural[sd[e][0]] / sizes[e];
    if (!layout.parameters[sd[e][0]].fixed || own * own > vanishing_share) continue;
    Limit limit{fmt::format("the error of {} vanishes beside its latent variables", outcome.name),
                {}};
    for (int k = 0; k < outcome.equation_count(); ++k) {
      for (const Differentiated& loading : layout.equations[outcome.equation + k].loadings)
        limit.parameters = joined(limit.parameters, loading.parameters);
    }
    found.push_back(limit);
  }
  return found;
}

Vector NormalErrors::conventional(Vector natural) const {
  for (int z = 0; z < std::ssize(layout.spec->latents); ++z) {
    const int first = first_indicator(layout, z);
    if (first < 0) continue;
    // One that multiplies a column has the sign of its first parameter.
    const Differentiated& anchor = layout.equations[first].loadings[z];
    const bool is_plain = anchor.columns.empty() || anchor.parameters.empty();
    if ((is_plain ? loadings_at(layout, natural)(first, z) : natural[anchor.parameters[0]]) >= 0)
      continue;
    std::vector<int> reversed =
        joined(Differentiated(layout.spec->latents[z].mean, layout.coefficients).parameters,
               correlations_of_latent(z));
    for (const Equation& equation : layout.equations) {
      for (const int p : equation.loadings[z].parameters) add_once(reversed, p);
    }
    // A value that is held gives the latent variable its sign.
    const auto is_held = [&](int p) {
      return layout.parameters[p].fixed.value_or(0) != 0 ||
             (layout.classes && contains(layout.classes->split(), p));
    };
    const auto is_number = [&](const Equation& equation) {
      return equation.loadings[z].parameters.empty() &&
             equation.loadings[z].formula.expression.constant() != 0;
    };
    if (std::any_of(reversed.begin(), reversed.end(), is_held) ||
        std::any_of(layout.equations.begin(), layout.equations.end(), is_number))
      continue;
    for (const int p : reversed) {
      if (!layout.parameters[p].fixed) natural[p] = -natural[p];
    }
  }
  return natural;
}

Names NormalErrors::warnings() const {
  // The conditions are for constructs that enter every row alike.
  if (layout.spec->latents.empty() ||
      *std::max_element(layout.residuals.begin(), layout.residuals.end()) >= 0)
    return {};
  Failures failures;
  check_correlations(*this, failures);
  for (int z = 0; z < std::ssize(layout.spec->latents); ++z) {
    if (pure_indicators(layout, z) < 2) failures[5].push_back(layout.spec->latents[z].name);
    for (int e = 0; e < std::ssize(layout.equations); ++e) {
      if (loads(layout, e, z)) check_equation(layout, e, z, failures);
    }
  }
  const std::map<int, std::string_view> conditions{
      {1, "there are two latent variables or more, each correlated with another"},
      {2, "the errors of outcomes that are not nominal are uncorrelated"},
      {3, "the errors of different nominal outcomes are uncorrelated"},
      {4, "the errors of nominal outcomes are independent of the others"},
      {5, "each latent variable has two outcomes that load on it alone"},
      {6, "no covariate acts on an outcome both directly and through a latent variable"},
      {7, "no covariate acts on a utility both directly and through a latent variable"},
      {8,
       "where a continuous outcome explains another outcome, each latent variable of that one "
       "has two further outcomes that load on it alone"}};
  Names messages;
  for (const auto& [number, cases] : failures) {
    messages.push_back(
        fmt::format("Identification condition {} of Bhat (2015) fails for {}: it asks "
                    "that {}. The conditions are sufficient, not necessary.",
                    number, join_some(cases), conditions.at(number)));
  }
  return messages;
}

}  // namespace covlab::probit
