#include "models/system/variation.hpp"

#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

namespace {

/// Whether every mean is linear in these deviations together, and no limit moves with them.
bool enter_linearly(const Layout& layout, const Normals& deviations) {
  const std::vector<int> targets = deviations.targets();
  return std::all_of(
      layout.equations.begin(), layout.equations.end(), [&](const Equation& equation) {
        const std::vector<int>& direct = equation.direct.parameters;
        const bool moves_limits =
            layout.outcomes[equation.outcome].type->traits().formula_sets_limits &&
            std::find_first_of(direct.begin(), direct.end(), targets.begin(), targets.end()) !=
                direct.end();
        return !moves_limits && is_linear_in(equation.mean, targets);
      });
}

}  // namespace

bool is_linear_in(const Differentiated& formula, const std::vector<int>& coefficients) {
  for (std::size_t k = 0; !formula.linear && k < formula.parameters.size(); ++k) {
    if (!contains(coefficients, formula.parameters[k])) continue;
    for (const std::string& name : formula.derivatives[k].names()) {
      const int other = index_of(formula.names, name);
      if (other >= 0 && contains(coefficients, formula.parameters[other])) return false;
    }
  }
  return true;
}

bool suits_mixing_over_latents(const Layout& layout, const LikelihoodOptions& options) {
  constexpr int most_latents = 3;
  constexpr int most_given_latents = 2;
  constexpr int least_without = 6;  // with fewer, quadrature over the outcomes is as quick
  const Spec& spec = *layout.spec;
  if (spec.latents.empty() || options.pairwise || !spec.absorbed.empty() || spec.is_panel() ||
      !(layout.between + layout.within).empty())
    return false;
  if (options.mixing.method != MixingOptions::Method::automatic) return true;
  return options.integration.method == normal::Integration::automatic &&
         std::ssize(spec.latents) <= most_latents &&
         layout.errors->largest_integral(true) <= most_given_latents &&
         layout.errors->largest_integral(false) >= least_without;
}

Variation::Variation(const Layout& layout, const LikelihoodOptions& options, std::size_t longest) {
  constexpr std::size_t most_stacked_equations = 256;
  const bool is_panel = longest > 1;
  const bool is_stacked = is_panel && layout.spec->has_serial_errors() && !options.pairwise;
  if (is_stacked && longest * layout.equations.size() > most_stacked_equations)
    reject(
        R"({}: a person has {} rows, and under serial errors "ml" takes at most {}. Use "pairwise", with a "max_lag".)",
        layout.spec->place, longest, most_stacked_equations / layout.equations.size());
  if (is_panel && (options.pairwise || is_stacked))
    width = is_stacked ? static_cast<int>(longest) : 2;
  const auto is_exact = [&](const Normals& some) {
    return some.empty() || (layout.errors->takes_factors() && !layout.spec->mixes_over_latents &&
                            enter_linearly(layout, some));
  };
  const MixingOptions::Method method = options.mixing.method;
  const bool wants_exact =
      options.pairwise ||
      ((!is_panel || is_stacked) &&
       (method == MixingOptions::Method::automatic || method == MixingOptions::Method::common));
  if (wants_exact && is_exact(layout.between + layout.within) &&
      !(options.pairwise && layout.classes)) {
    set_factors(layout, layout.between, layout.within);
  } else if (options.pairwise) {
    reject(
        "{}: \"pairwise\" takes no classes, and random coefficients only where they enter a mean "
        "linearly, and not that of a count. Use \"ml\".",
        layout.spec->place);
  } else if (is_exact(layout.within)) {
    by_unit = layout.between;
    set_factors(layout, {}, layout.within);
  } else if (is_stacked) {
    reject(R"({}: under serial errors, what varies "within" people must enter a mean linearly.)",
           layout.spec->place);
  } else {
    std::tie(by_unit, by_row) = layout.levels_of_points(is_panel);
  }
}

Variation Variation::pooled(const Layout& layout) {
  Normals latents = layout.between + layout.within;
  std::erase_if(latents.groups, [&](const CorrelatedGroup& group) {
    return !layout.is_residual(group.members[0]);
  });
  Variation variation;
  variation.set_factors(layout, {}, latents);
  return variation;
}

void Variation::set_factors(const Layout& layout, const Normals& shared, const Normals& own) {
  const std::vector<int> targets = (shared + own).targets();
  const int count = static_cast<int>(layout.equations.size());
  factors = shared;
  for (int k = 0; k < width; ++k) factors = factors + own;
  for (int e = 0; e < count; ++e) {
    const Differentiated& mean = layout.equations[e].mean;
    for (int f = 0; f < std::ssize(targets); ++f) {
      const int k = index_of(mean.parameters, targets[f]);
      if (k < 0 || mean.derivatives[k].constant() == 0) continue;
      const Differentiated formula({mean.derivatives[k], mean.formula.place}, layout.coefficients);
      for (int row = 0; row < width; ++row)
        loadings.push_back(
            {row * count + e, f < shared.size() ? f : f + row * own.size(), formula});
    }
  }
}

}  // namespace covlab::systems
