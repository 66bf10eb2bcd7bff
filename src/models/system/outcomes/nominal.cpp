// `nominal`: the available alternative with the highest utility. So each other utility, less the
// chosen one, is below 0.
#include <utility>

#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

class Nominal : public OutcomeType {
 public:
  Nominal() : OutcomeType({.name = "nominal"}) {}

  void observe(const Outcome& outcome, const Table& table, Observed& observed) const override {
    observe_levels(outcome, table, observed);
    for (const std::size_t row : marked(observed.seen)) {
      observed.upper[row] = 0;
      if (observed.used[observed.code[row]][row] != 0) continue;
      reject("{}, column '{}': '{}' is chosen but not available. Correct the row or \"available\".",
             table.place(row), outcome.name, outcome.levels[observed.code[row]]);
    }
  }

  void require_identified(const Layout& layout, const Outcome& outcome, const Observed& observed,
                          const Table& table) const override {
    for (int k = 0; k < outcome.equation_count(); ++k) {
      if (contains(observed.code, k)) continue;
      for (const int p : layout.equations[outcome.equation + k].mean.parameters) {
        const auto uses = std::count_if(
            layout.equations.begin(), layout.equations.end(),
            [&](const Equation& equation) { return contains(equation.mean.parameters, p); });
        if (uses == 1 && !layout.parameters.is_restricted(p))
          reject_never_chosen(outcome, k, layout.parameters[p].name, table);
      }
    }
  }

  Residuals start(OneEquation& equation) const override {
    return {Vector::Zero(equation.weights.size())};
  }

  /// A constant would give a share of 0 to an alternative that is never chosen.
  void keep_constants(OutcomeSpec& outcome, const Observed& observed, Spec& plain) const override {
    bool has_base = false;
    for (int k = 0; k < outcome.equation_count(); ++k) {
      Alternative& alternative = outcome.alternatives[k];
      alternative.utility.expression = Expression();
      if (!contains(observed.code, k)) alternative.available = {Expression(), outcome.place};
      if (!contains(observed.code, k) || !std::exchange(has_base, true)) continue;
      plain.parameters.push_back(outcome.name + "." + alternative.name + ":const");
      alternative.utility.expression = Expression::name(plain.parameters.back());
    }
  }

  void simulate(const Outcome& outcome, LatentValues latent, Table& data) const override {
    write(outcome, latent.equations, data);
  }
};

void read_nominal(const json::Section& section, OutcomeSpec& outcome) {
  const Expression common = section.formula("utility", 0).expression;
  for (const json::Section& item :
       section.sections("alternatives", {"name", "utility", "available"})) {
    const std::string name = item.name("name");
    if (contains(outcome.levels, name))
      reject("{}: two alternatives are named '{}'. Rename one.", item.place(), name);
    outcome.levels.push_back(name);
    Formula utility = section.has("utility") ? item.formula("utility", 0) : item.formula("utility");
    utility.expression = utility.expression + common;
    outcome.alternatives.push_back({name, utility, item.optional_formula("available")});
  }
  if (outcome.levels.size() < 2 || std::ssize(outcome.levels) > normal::most_dimensions) {
    section.at("alternatives")
        .mismatch(fmt::format("a list of 2 to {} alternatives", normal::most_dimensions));
  }
  outcome.type = std::make_shared<Nominal>();
}

}  // namespace

TypeReader nominal_type() {
  return {"nominal", {"alternatives", "utility", "scale"}, read_nominal};
}

}  // namespace covlab::systems
