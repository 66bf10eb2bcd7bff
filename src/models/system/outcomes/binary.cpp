// `binary`: whether the latent value is above 0.
#include "models/system/outcomes/outcome_type.hpp"
#include "normal/scalar.hpp"

namespace covlab::systems {
namespace {

// Keeps the starting constant finite when nearly all rows are alike.
constexpr double least_share = 0.001;

class Binary : public OutcomeType {
 public:
  Binary() : OutcomeType({.name = "binary", .is_indicator = true}) {}

  [[nodiscard]] Names find_levels(const OutcomeSpec& outcome, const Table& table,
                                  const Mask& /*seen*/) const override {
    return binary_levels(table.column(outcome.name));
  }

  void observe(const Outcome& outcome, const Table& table, Observed& observed) const override {
    observe_levels(outcome, table, observed);
    for (const std::size_t row : marked(observed.seen))
      (observed.code[row] == 0 ? observed.upper : observed.lower)[row] = 0;
  }

  void require_identified(const Layout& /*layout*/, const Outcome& outcome,
                          const Observed& observed, const Table& table) const override {
    require_every_level(outcome, observed, table);
  }

  Residuals start(OneEquation& equation) const override {
    const Vector codes = equation.codes();
    const double share = std::clamp(equation.mean(codes), least_share, 1 - least_share);
    equation.regress(Vector::Constant(codes.size(), equation.scale * normal::quantile(share)));
    return equation.centred(codes);
  }

  [[nodiscard]] Names simulated_levels(const OutcomeSpec& outcome,
                                       const std::set<std::string>& /*given*/) const override {
    return outcome.levels.empty() ? Names{"0", "1"} : outcome.levels;
  }

  void simulate(const Outcome& outcome, LatentValues latent, Table& data) const override {
    write(outcome, intervals_of(latent.values, {0.0}), data);
  }
};

void read_binary(const json::Section& section, OutcomeSpec& outcome) {
  read_mean(section, outcome);
  outcome.levels = section.names("levels");
  if (section.has("levels") && outcome.levels.size() != 2)
    section.at("levels").mismatch("a list of two levels");
  outcome.type = std::make_shared<Binary>();
}

}  // namespace

TypeReader binary_type() { return {"binary", {"mean", "on", "levels", "scale"}, read_binary}; }

}  // namespace covlab::systems
