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

/// A count, or a list of names.
Names read_alternative_names(const json::Section& section) {
  if (section.at("alternatives").type == json::Node::Type::list)
    return section.names("alternatives");
  Names names(section.integer("alternatives", {2, most_alternatives}));
  for (std::size_t k = 0; k < names.size(); ++k) names[k] = std::to_string(k + 1);
  return names;
}

/// The common utility stays in `mean`; system/choice_keys.hpp has what comes of that.
void read_nominal(const json::Section& section, OutcomeSpec& outcome) {
  outcome.type = std::make_shared<Nominal>();
  outcome.mean = section.formula("utility", 0);
  const bool has_common = section.has("utility") || section.has("on") || section.has("each");
  if (has_common && !section.has("alternatives")) return;
  const json::Node& stated = section.at("alternatives");
  if (has_common && (stated.items.empty() || stated.items[0].type != json::Node::Type::object)) {
    outcome.levels = read_alternative_names(section);
  } else {
    for (const json::Section& item :
         section.sections("alternatives", {"name", "utility", "available"})) {
      const std::string name = item.name("name");
      if (contains(outcome.levels, name))
        reject("{}: two alternatives are named '{}'. Rename one.", item.place(), name);
      outcome.levels.push_back(name);
      outcome.alternatives.push_back(
          {name, has_common ? item.formula("utility", 0) : item.formula("utility"),
           item.optional_formula("available")});
    }
  }
  if (outcome.levels.size() < 2) stated.mismatch("a list of 2 alternatives or more");
}

}  // namespace

TypeReader nominal_type() {
  return {"nominal", {"alternatives", "utility", "on", "each", "scale"}, read_nominal};
}

}  // namespace covlab::systems
