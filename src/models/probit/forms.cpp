// The covariance of utility differences from any alternative, and standardised loadings.
#include "models/probit/errors.hpp"

namespace covlab::probit {
namespace {

/// Of two members of some groups; 0 for one that is in none.
Expression covariance_in(const NormalErrors& errors, const std::vector<CorrelatedGroup>& groups,
                         int a, int b, const Estimands& estimands) {
  for (const CorrelatedGroup& group : groups) {
    if (!contains(group.members, a) || !contains(group.members, b)) continue;
    return covariance_of(errors.layout.parameters, group, index_of(group.members, a),
                         index_of(group.members, b), estimands);
  }
  return {};
}

/// An equation's error, less that of its choice's base.
struct Difference {
  std::string name;
  int equation;
  int base = -1;
};

std::vector<Difference> differences_of(const Layout& layout, const Forms& forms) {
  Names unused = forms.bases;
  Names known;
  std::vector<Difference> all;
  for (const Outcome& outcome : layout.outcomes) {
    if (!outcome.is_choice()) {
      all.push_back({outcome.name, outcome.equation});
      continue;
    }
    const int end = outcome.equation + outcome.equation_count();
    int base = outcome.equation;
    for (int e = outcome.equation; e < end; ++e) {
      known.push_back(layout.equations[e].name);
      if (contains(forms.bases, known.back())) base = e;
    }
    std::erase(unused, layout.equations[base].name);
    for (int e = outcome.equation; e < end; ++e) {
      if (e != base)
        all.push_back({layout.equations[e].name + "-" + layout.equations[base].name, e, base});
    }
  }
  if (known.empty()) reject("{}: differences need a nominal outcome. Remove them.", forms.place);
  if (!unused.empty()) {
    reject("{}: \"differences_from\" names one alternative of each choice, and '{}' is none. {}",
           forms.place, unused[0], suggestion(unused[0], known));
  }
  return all;
}

/// DΣD′, where each row of D has a 1 and, for a choice, a -1 (Kortum, Paleti, Bhat and Pendyala).
void derive_differences(const NormalErrors& errors, const Forms& forms, Estimands& estimands) {
  const std::vector<Difference> all = differences_of(errors.layout, forms);
  const auto sigma = [&](int a, int b) {
    return covariance_in(errors, errors.error_groups, a, b, estimands);
  };
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (std::size_t j = i; j < all.size(); ++j) {
      const Difference& a = all[i];
      const Difference& b = all[j];
      if (a.base < 0 && b.base < 0) continue;
      derive_once(fmt::format("cov({},{})", a.name, b.name),
                  sigma(a.equation, b.equation) - sigma(a.equation, b.base) -
                      sigma(a.base, b.equation) + sigma(a.base, b.base),
                  estimands);
    }
  }
}

/// λ over the standard deviation of the equation's latent value given the covariates, √(λ′Γλ + σ²).
/// A utility is less the first alternative's.
void derive_loadings(const NormalErrors& errors, const Forms& forms, Estimands& estimands) {
  const Layout& layout = errors.layout;
  const int count = static_cast<int>(layout.spec->latents.size());
  if (count == 0) reject("{}: loadings need a latent variable. Remove them.", forms.place);
  for (int e = 0; e < std::ssize(layout.equations); ++e) {
    if (errors.sd[e].empty()) continue;
    const Outcome& outcome = layout.outcome_of(e);
    std::vector<Expression> loadings;
    for (int z = 0; z < count; ++z) {
      if (!layout.equations[e].loadings[z].columns.empty())
        reject(
            "{}: a loading of {} has a column in it, so it has no standard form. Remove "
            "\"loadings\".",
            forms.place, outcome.name);
      loadings.push_back(layout.equations[e].loadings[z].formula.expression);
      if (outcome.is_choice())
        loadings[z] =
            loadings[z] - layout.equations[outcome.equation].loadings[z].formula.expression;
    }
    Expression variance = covariance_in(errors, errors.error_groups, e, e, estimands);
    for (int y = 0; y < count; ++y) {
      for (int z = 0; z < count; ++z) {
        variance = variance + loadings[y] * loadings[z] *
                                  covariance_in(errors, errors.latent_groups, y, z, estimands);
      }
    }
    for (int z = 0; z < count; ++z) {
      if (loadings[z].constant() == 0) continue;
      derive_once(
          fmt::format("loading({},{})", layout.equations[e].name, layout.spec->latents[z].name),
          loadings[z] / Expression::apply(Expression::Kind::sqrt, variance), estimands);
    }
  }
}

}  // namespace

void NormalErrors::derive(const Forms& forms, Estimands& estimands) const {
  if (layout.classes && (forms.differences || forms.loadings))
    reject("{}: differences and loadings are not reported with classes. Write them in \"derived\".",
           forms.place);
  if (forms.differences) derive_differences(*this, forms, estimands);
  if (forms.loadings) derive_loadings(*this, forms, estimands);
}

}  // namespace covlab::probit
