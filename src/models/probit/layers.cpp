// The pairwise likelihood is consistent only if each of its terms is the likelihood of something
// that is observed whatever its value. So it pairs units: an outcome with all that selects or
// explains it. The base is the continuous outcomes with their own ancestors; it enters once, and
// every pair is conditional on it. In a panel, the same is done with the outcomes of each two of a
// person's rows.
#include "models/probit/layers.hpp"

#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/patterns.hpp"

namespace covlab::probit {
namespace {

using Set = std::vector<int>;  // of outcomes, sorted

Set sorted(Set set) {
  std::sort(set.begin(), set.end());
  return set;
}

Set united(const Set& a, const Set& b) {
  Set both;
  std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
  return both;
}

class Builder {
 public:
  Builder(const Equations& equations, const LikelihoodOptions& options, std::size_t block)
      : equations_(equations),
        observed_(equations.observed()),
        options_(options),
        arrangements_(equations.arrangement_of()),
        block_(block) {
    for (std::size_t o = 0; o < observed_.size(); ++o) {
      states_.push_back(states_of(equations.outcomes()[o], observed_[o]));
    }
  }

  [[nodiscard]] std::vector<int> keys(const Set& outcomes) const {
    std::vector<int> result = arrangements_;
    for (const int o : outcomes) refine(result, states_[o]);
    return result;
  }

  void add_terms(Layer& layer, const Set& outcomes, const Mask& rows, bool with_density,
                 double sign) {
    const std::vector<int> key = keys(outcomes);
    std::vector<std::vector<int>> classes(1 + *std::max_element(key.begin(), key.end()));
    for (int row = 0; row < std::ssize(rows); ++row) {
      if (rows[row] != 0) classes[key[row]].push_back(row);
    }
    for (std::vector<int>& members : classes) {
      if (members.empty()) continue;
      Pattern pattern{
          .arrangement = arrangements_[members[0]], .with_density = with_density, .sign = sign};
      for (const int o : outcomes) extend(pattern, o, members[0]);
      if (pattern.variables.empty() && (pattern.exact.empty() || !with_density)) continue;
      if (std::ssize(pattern.variables) > normal::most_dimensions)
        reject(
            R"({}: a person's rows need an integral in {} dimensions, and the limit is {}. Use "pairwise".)",
            equations_.layout().spec->place, pattern.variables.size(), normal::most_dimensions);
      layer.terms.emplace_back(std::move(pattern), std::move(members), equations_.variation(),
                               options_.integration, TermNumber{block_, terms_++});
    }
  }

 private:
  void extend(Pattern& pattern, int o, int row) const {
    const Outcome& outcome = equations_.outcomes()[o];
    const Observed& observed = observed_[o];
    if (observed.seen[row] == 0) return;
    if (observed.exact[row] != 0) {
      if (options_.pairwise && !outcome.type->traits().is_exact) {
        reject(
            "{}: some rows have equal lower and upper limits, which \"pairwise\" cannot take. "
            "Use the estimator \"ml\".",
            outcome.place);
      }
      pattern.exact.push_back(outcome.equation);
    } else if (!outcome.is_choice()) {
      pattern.variables.push_back({.equation = outcome.equation,
                                   .closed = outcome.levels.size() != 2,
                                   .free_limits = !outcome.own.empty()});
    } else {
      for (int k = 0; k < outcome.equation_count(); ++k) {
        if (k == observed.code[row] || observed.used[k][row] == 0) continue;
        pattern.variables.push_back({outcome.equation + k, outcome.equation + observed.code[row]});
      }
    }
  }

  const Equations& equations_;
  const std::vector<Observed>& observed_;
  const LikelihoodOptions& options_;
  std::vector<int> arrangements_;
  std::vector<std::vector<int>> states_;
  std::size_t block_;
  std::size_t terms_ = 0;
};

/// The outcomes outside the base that are no other outcome's ancestor, each with its ancestors
/// outside the base.
std::vector<Set> units_of(const Spec& spec, const Set& base) {
  Set covered = base;
  for (const int o : spec.all_outcomes()) covered = united(covered, sorted(spec.parents(o)));
  std::vector<Set> units;
  for (const int o : spec.all_outcomes()) {
    if (contains(covered, o)) continue;
    units.push_back(sorted(spec.with_ancestors({o})));
    std::erase_if(units.back(), [&](int member) { return contains(base, member); });
  }
  return units;
}

std::vector<Layer> pairwise_layers(const Spec& spec, const std::vector<Observed>& observed,
                                   Builder& builder) {
  const std::size_t rows = observed[0].seen.size();
  Set base = spec.all_outcomes();
  std::erase_if(base, [&](int o) { return !spec.outcomes[o].type->traits().is_exact; });
  base = sorted(spec.with_ancestors(base));
  std::vector<Set> units = units_of(spec, base);
  if (observed.size() > spec.outcomes.size()) {
    const auto in_second_row = [&](Set set) {
      for (int& o : set) o += static_cast<int>(spec.outcomes.size());
      return set;
    };
    base = joined(base, in_second_row(base));
    for (const Set& unit : std::vector(units)) units.push_back(in_second_row(unit));
  }
  std::vector<Layer> layers{{base}};
  builder.add_terms(layers[0], base, Mask(rows, 1), true, 1);
  const auto add_layer = [&](const Set& outcomes, const Mask& where) {
    if (!contains(where, 1)) return;
    Layer& layer = layers.emplace_back(Layer{united(outcomes, base)});
    builder.add_terms(layer, layer.outcomes, where, false, 1);
    builder.add_terms(layer, base, where, false, -1);
  };

  std::vector<Mask> present;
  std::vector<int> partners(rows, -1);
  for (const Set& unit : units) {
    Mask& here = present.emplace_back(rows, 0);
    for (std::size_t row = 0; row < rows; ++row) {
      for (const int o : unit) {
        if (observed[o].seen[row] != 0) here[row] = 1;
      }
      partners[row] += here[row];
    }
  }
  Mask where(rows);
  for (std::size_t a = 0; a < units.size(); ++a) {
    for (std::size_t row = 0; row < rows; ++row)
      where[row] = partners[row] == 0 ? present[a][row] : 0;
    add_layer(units[a], where);
    for (std::size_t b = 0; b < a; ++b) {
      for (std::size_t row = 0; row < rows; ++row)
        where[row] = std::min(present[a][row], present[b][row]);
      add_layer(united(units[a], units[b]), where);
    }
  }
  return layers;
}

}  // namespace

std::vector<Layer> make_layers(const NormalErrors& errors, const Equations& equations,
                               const LikelihoodOptions& options, std::size_t block) {
  const Layout& layout = errors.layout;
  const std::vector<Observed>& observed = equations.observed();
  Builder builder(equations, options, block);
  if (options.pairwise) return pairwise_layers(*layout.spec, observed, builder);
  std::vector<Layer> layers{{first_integers(static_cast<int>(observed.size()))}};
  const int count = static_cast<int>(layout.outcomes.size());
  const Variation& variation = equations.variation();
  for (const Set& group : errors.independent_outcomes(variation)) {
    const bool spans_rows = !variation.factors.empty() || std::ranges::any_of(group, [&](int o) {
      return layout.outcomes[o].is_serial;
    });
    Set outcomes;
    for (int row = 0; row < variation.width; ++row) {
      for (const int o : group) outcomes.push_back(row * count + o);
      if (!spans_rows || row + 1 == variation.width)
        builder.add_terms(layers[0], std::exchange(outcomes, {}), Mask(observed[0].seen.size(), 1),
                          true, 1);
    }
  }
  return layers;
}

}  // namespace covlab::probit
