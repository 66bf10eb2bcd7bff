// `continuous`: the latent value itself is seen.
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

class Continuous : public OutcomeType {
 public:
  Continuous() : OutcomeType({.name = "continuous", .is_exact = true, .has_scale = true}) {}

  void observe(const Outcome& outcome, const Table& table, Observed& observed) const override {
    observed.lower = observed.upper = table.numbers(outcome.name);
    observed.exact = observed.seen;
  }

  Residuals start(OneEquation& equation) const override {
    return equation.regress(equation.where_seen(equation.observed.lower));
  }

  void simulate(const Outcome& outcome, LatentValues latent, Table& data) const override {
    data.set({outcome.name, std::move(latent.values)});
  }
};

void read_continuous(const json::Section& section, OutcomeSpec& outcome) {
  read_mean(section, outcome);
  outcome.type = std::make_shared<Continuous>();
}

}  // namespace

TypeReader continuous_type() { return {"continuous", {"mean", "on"}, read_continuous}; }

}  // namespace covlab::systems
