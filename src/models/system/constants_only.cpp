#include "models/system/constants_only.hpp"

#include <map>

#include "models/system/error_model.hpp"
#include "models/system/observed.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

Spec with_constants_only(const Layout& layout, const Table& table) {
  const Spec& spec = *layout.spec;
  const std::vector<Observed> observed = observe(layout, table, spec.all_outcomes());
  Spec plain{{.place = spec.place, .data = spec.data}, spec.outcomes};
  for (std::size_t o = 0; o < spec.outcomes.size(); ++o)
    spec.outcomes[o].type->keep_constants(plain.outcomes[o], observed[o], plain);
  for (OutcomeSpec& outcome : plain.outcomes) {
    outcome.has_free_scale = outcome.is_serial = false;
    outcome.mean.expression = Expression();
  }
  spec.errors->make_independent(plain);
  return plain;
}

bool nests_constants_only(const Layout& layout) {
  const Spec& spec = *layout.spec;
  const auto holds_away = [&](const Assignment& held) {
    const int p = layout.parameters.position(held.name);
    return p >= 0 && (held.value != 0 || layout.parameters[p].kind == Parameter::Kind::cut);
  };
  if (layout.is_heterogeneous() || !spec.latents.empty() || !spec.equal.empty() ||
      !spec.segments.empty() || std::any_of(spec.fixed.begin(), spec.fixed.end(), holds_away))
    return false;
  std::map<int, int> uses;
  for (const Equation& equation : layout.equations) {
    for (const int p : equation.direct.parameters) ++uses[p];
  }
  for (const Outcome& outcome : layout.outcomes) {
    int constants = outcome.type->traits().has_constant ? 0 : 1;
    for (int k = 0; k < outcome.equation_count(); ++k) {
      const Differentiated& formula = layout.equations[outcome.equation + k].direct;
      Expression offset = formula.formula.expression;
      for (const std::string& name : formula.names) offset = offset.substitute(name, Expression());
      if (!formula.linear || !offset.constant()) return false;
      for (std::size_t j = 0; j < formula.parameters.size(); ++j) {
        const int p = formula.parameters[j];
        if (formula.derivatives[j].constant() && uses[p] == 1 && !layout.parameters[p].fixed)
          ++constants;
      }
    }
    const bool has_own_errors =
        outcome.equation_count() > 2 && layout.parameters.size() > std::ssize(layout.coefficients);
    if (constants < std::max(1, outcome.equation_count() - 1) || has_own_errors) return false;
  }
  return true;
}

}  // namespace covlab::systems
