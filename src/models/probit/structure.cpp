// Which correlations and standard deviations there are, and which variables they link.
#include "base/components.hpp"
#include "models/probit/errors.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::probit {
namespace {

using Kind = Parameter::Kind;

bool has_error(const Layout& layout, int e) {
  return !layout.outcome_of(e).is_choice() || e > layout.outcome_of(e).equation;
}

/// A standard deviation; one that is not free is the normalisation 1.
Parameter sd_parameter(const std::string& of, bool is_free) {
  return {.name = "sd(" + of + ")",
          .kind = Kind::sd,
          .neutral = 1,
          .fixed = is_free ? Fixed() : 1.0,
          .listed = is_free};
}

void require_known(const std::vector<CorrelatedPair>& pairs, const Names& known) {
  for (const CorrelatedPair& pair : pairs) {
    for (const std::string& name : {pair.first, pair.second}) {
      if (contains(known, name)) continue;
      reject("{}: '{}' is not an outcome or the error of one. {}", pair.place, name,
             suggestion(name, known));
    }
  }
}

bool may_correlate(const Layout& layout, const Correlated& correlated, int first, int second) {
  if (!correlated || layout.equations[first].outcome == layout.equations[second].outcome)
    return true;
  const auto names = [&](int e, const std::string& name) {
    return layout.equations[e].name == name || layout.outcome_of(e).name == name;
  };
  return std::any_of(correlated->begin(), correlated->end(), [&](const CorrelatedPair& pair) {
    return (names(first, pair.first) && names(second, pair.second)) ||
           (names(first, pair.second) && names(second, pair.first));
  });
}

/// Splits variables into groups that no correlation links, and adds the correlations. `is_open`
/// says whether a pair's is free unless `fixed` holds it.
std::vector<CorrelatedGroup> add_correlations(const std::vector<int>& members, const Names& names,
                                              const std::function<bool(int, int)>& is_open,
                                              ParameterSet& parameters) {
  const int size = static_cast<int>(members.size());
  const auto name_of = [&](int i, int j) { return fmt::format("corr({},{})", names[i], names[j]); };
  const auto linked = connected_components(size, [&](int i, int j) {
    const Fixed held = parameters.held(name_of(i, j));
    return held ? *held != 0 : is_open(members[i], members[j]);
  });
  std::vector<int> position(pair_count(size));
  for (int i = 0; i < size; ++i) {
    const auto own = std::find_if(linked.begin(), linked.end(),
                                  [&](const auto& some) { return contains(some, i); });
    for (int j = i + 1; j < size; ++j) {
      const std::string name = name_of(i, j);
      if (!contains(*own, j) && !parameters.held(name)) {
        parameters.implied_zeros.insert(parameter_key(name));
        continue;
      }
      const bool is_free = is_open(members[i], members[j]);
      position[pair_index(i, j)] = parameters.add({.name = name,
                                                   .kind = Kind::correlation,
                                                   .fixed = is_free ? Fixed() : 0.0,
                                                   .listed = is_free});
    }
  }
  std::vector<CorrelatedGroup> groups;
  for (const std::vector<int>& some : linked) {
    CorrelatedGroup& group = groups.emplace_back();
    for (const int j : some) {
      for (int k = 0; k < group.size(); ++k)
        group.correlation.push_back(position[pair_index(some[k], j)]);
      group.names.push_back(names[j]);
      group.members.push_back(members[j]);
    }
  }
  return groups;
}

/// The normalisations hold in the first segment only.
std::vector<std::vector<int>> add_scales(Layout& layout, const std::vector<int>& errors) {
  std::vector<std::vector<int>> sd(layout.equations.size());
  for (int segment = 0; segment < layout.segment_count(); ++segment) {
    const std::string suffix =
        layout.levels.contains(segments_key)
            ? "|" + layout.spec->segments + "=" + layout.levels.at(segments_key)[segment]
            : "";
    for (const int e : errors) {
      const Outcome& outcome = layout.outcome_of(e);
      const bool is_free = outcome.type->traits().has_scale || outcome.has_free_scale ||
                           e > outcome.equation + 1 || segment > 0;
      sd[e].push_back(
          layout.parameters.add(sd_parameter(layout.equations[e].name + suffix, is_free)));
    }
  }
  return sd;
}

/// The alternatives of a choice share one.
std::vector<int> add_serial_correlations(Layout& layout) {
  // At 0 the likelihood would have no slope if no two periods were adjacent.
  constexpr double start = 0.3;
  std::vector<int> rho;
  for (const Outcome& outcome : layout.outcomes) {
    const Parameter own{.name = "rho(" + outcome.name + ")",
                        .kind = Kind::correlation,
                        .neutral = start,
                        .bounds = {-1, 1}};
    rho.insert(rho.end(), outcome.equation_count(),
               outcome.is_serial ? layout.parameters.add(own) : -1);
  }
  return rho;
}

/// Adds the group to what varies between people or within them, if its residuals are coefficients.
void add_residuals(CorrelatedGroup group, Layout& layout) {
  const bool by_person = layout.spec->latents[group.members[0]].by_person;
  for (int& member : group.members) {
    if (layout.spec->latents[member].by_person != by_person) {
      reject(
          "{}: of {}, some vary by person and some by row, so they cannot be correlated. Remove "
          "that from \"fixed\".",
          layout.spec->place, join(group.names));
    }
    member = layout.residuals[member];
  }
  if (group.members[0] >= 0) (by_person ? layout.between : layout.within).groups.push_back(group);
}

}  // namespace

NormalErrors::NormalErrors(Layout& laid_out, const Correlated& correlated, bool of_choices)
    : layout(laid_out) {
  ParameterSet& parameters = laid_out.parameters;
  std::vector<int> errors;
  Names names;
  for (int e = 0; e < std::ssize(layout.equations); ++e) {
    if (!has_error(layout, e) || (!of_choices && layout.outcome_of(e).is_choice())) continue;
    errors.push_back(e);
    names.push_back(layout.equations[e].name);
  }
  if (std::ssize(errors) > normal::most_dimensions) {
    reject("{}: the outcomes have {} errors, and the limit is {}. Split the model.",
           layout.spec->place, errors.size(), normal::most_dimensions);
  }
  Names known = names;
  for (const Outcome& outcome : layout.outcomes) add_once(known, outcome.name);
  if (correlated) require_known(*correlated, known);

  const auto is_open = [&](int a, int b) { return may_correlate(layout, correlated, a, b); };
  error_groups = add_correlations(errors, names, is_open, parameters);
  sd = add_scales(laid_out, errors);
  rho = add_serial_correlations(laid_out);
  for (CorrelatedGroup& group : error_groups) {
    for (const int e : group.members) group.sd.push_back(sd[e][0]);
  }

  const Names latents = names_of(layout.spec->latents);
  latent_groups = add_correlations(
      first_integers(static_cast<int>(latents.size())), latents,
      [&](int a, int b) {
        return layout.spec->latents[a].by_person == layout.spec->latents[b].by_person;
      },
      parameters);
  for (CorrelatedGroup& group : latent_groups) {
    for (const std::string& name : group.names)
      group.sd.push_back(parameters.add(sd_parameter(name, false)));
    add_residuals(group, laid_out);
  }
  for (const CorrelatedGroup& group : error_groups)
    parameters.correlated = joined(parameters.correlated, regimes_of(layout, group));
  parameters.correlated = joined(parameters.correlated, latent_groups);
}

std::vector<std::vector<int>> NormalErrors::independent_outcomes(const Variation& variation,
                                                                 bool given_latents) const {
  std::vector<std::set<int>> sharing;
  int first = 0;
  for (const CorrelatedGroup& group : variation.factors.groups) {
    std::set<int>& outcomes = sharing.emplace_back();
    for (const auto& [e, factor, formula] : variation.loadings) {
      if (factor >= first && factor < first + group.size())
        outcomes.insert(layout.equations[e % layout.equations.size()].outcome);
    }
    first += group.size();
  }
  for (const CorrelatedGroup& group : error_groups) {
    std::set<int>& outcomes = sharing.emplace_back();
    for (const int e : group.members) outcomes.insert(layout.equations[e].outcome);
  }
  for (const CorrelatedGroup& group : latent_groups) {
    std::set<int>& outcomes = sharing.emplace_back();
    for (int e = 0; e < std::ssize(layout.equations); ++e) {
      for (const int z : group.members) {
        if (!given_latents && layout.residuals[z] < 0 && loads(layout, e, z))
          outcomes.insert(layout.equations[e].outcome);
      }
    }
  }
  return connected_components(static_cast<int>(layout.outcomes.size()), [&](int a, int b) {
    return std::any_of(sharing.begin(), sharing.end(), [&](const std::set<int>& outcomes) {
      return outcomes.contains(a) && outcomes.contains(b);
    });
  });
}

int NormalErrors::largest_integral(bool given_latents) const {
  int largest = 0;
  for (const std::vector<int>& linked : independent_outcomes({}, given_latents)) {
    int dimensions = 0;
    for (const int o : linked) {
      const Outcome& outcome = layout.outcomes[o];
      if (!outcome.type->traits().is_exact) dimensions += std::max(1, outcome.equation_count() - 1);
    }
    largest = std::max(largest, dimensions);
  }
  return largest;
}

std::vector<int> NormalErrors::serial() const {
  std::vector<int> found;
  for (const int p : rho) {
    if (p >= 0) add_once(found, p);
  }
  return found;
}

std::vector<int> NormalErrors::unimodal() const {
  std::vector<int> found;
  const auto is_exact = [&](int e) { return layout.outcome_of(e).type->traits().is_exact; };
  for (const CorrelatedGroup& group : error_groups) {
    if (latent_groups.empty() && !layout.is_heterogeneous() &&
        std::all_of(group.members.begin(), group.members.end(), is_exact))
      found = joined(found, joined(group.correlation, group.sd));
  }
  return found;
}

std::vector<int> NormalErrors::multimodal() const {
  std::vector<int> found;
  for (const CorrelatedGroup& group : error_groups) {
    for (int j = 0; j < group.size(); ++j) {
      const int own = layout.equations[group.members[j]].outcome;
      const std::vector<int> ancestors = layout.spec->with_ancestors({own});
      for (int i = 0; i < group.size(); ++i) {
        const int other = layout.equations[group.members[i]].outcome;
        // Between two exact outcomes it is a ratio of quadratic forms, with one maximum.
        const bool are_exact = layout.outcomes[own].type->traits().is_exact &&
                               layout.outcomes[other].type->traits().is_exact;
        if (other == own || are_exact || !contains(ancestors, other)) continue;
        const int p = group.correlation[pair_index(i, j)];
        if (!layout.parameters[p].fixed) found.push_back(p);
      }
    }
  }
  return found;
}

}  // namespace covlab::probit
