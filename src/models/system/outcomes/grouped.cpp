// `grouped`: the latent value lies between known limits. They are the thresholds around the row's
// group, or two columns of their own.
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

bool has_limit_columns(const OutcomeSpec& outcome) { return outcome.columns.size() == 2; }

void read_limits(const Outcome& outcome, const Table& table, Observed& observed) {
  observed.lower = table.numbers(outcome.columns[0]);
  observed.upper = table.numbers(outcome.columns[1]);
  for (const std::size_t row : marked(observed.seen)) {
    double& lower = observed.lower[row];
    double& upper = observed.upper[row];
    if (std::isnan(lower)) lower = -infinity;
    if (std::isnan(upper)) upper = infinity;
    observed.exact[row] = lower == upper ? 1 : 0;
    if (lower <= upper && lower < infinity && upper > -infinity) continue;
    reject(
        "{}: '{}' is {}, which leaves no room below '{}' at {}. Correct them; an open side is left "
        "empty.",
        table.place(row), outcome.columns[0], lower, outcome.columns[1], upper);
  }
}

/// The middle of each interval. An open one reaches as far as half the range of all the limits.
std::vector<double> middles(const Observed& observed) {
  double lowest = infinity;
  double highest = -infinity;
  for (const std::size_t row : marked(observed.seen)) {
    for (const double limit : {observed.lower[row], observed.upper[row]}) {
      if (!std::isfinite(limit)) continue;
      lowest = std::min(lowest, limit);
      highest = std::max(highest, limit);
    }
  }
  const double overhang = highest > lowest ? (highest - lowest) / 2 : 1;
  std::vector<double> values(observed.seen.size());
  for (const std::size_t row : marked(observed.seen)) {
    const double lower = observed.lower[row];
    const double upper = observed.upper[row];
    values[row] = (lower + upper) / 2;
    if (!std::isfinite(values[row]))
      values[row] = std::isfinite(lower) ? lower + overhang : upper - overhang;
  }
  return values;
}

class Grouped : public OutcomeType {
 public:
  explicit Grouped(std::vector<double> thresholds)
      : OutcomeType({.name = "grouped", .has_scale = true}), thresholds_(std::move(thresholds)) {}

  void observe(const Outcome& outcome, const Table& table, Observed& observed) const override {
    if (has_limit_columns(outcome)) return read_limits(outcome, table, observed);
    observe_levels(outcome, table, observed);
    for (const std::size_t row : marked(observed.seen)) {
      observed.lower[row] = threshold(observed.code[row] - 1).value_or(-infinity);
      observed.upper[row] = threshold(observed.code[row]).value_or(infinity);
    }
  }

  void require_identified(const Layout& /*layout*/, const Outcome& outcome,
                          const Observed& observed, const Table& table) const override {
    std::set<std::pair<double, double>> intervals;
    for (std::size_t row = 0; row < observed.seen.size() && intervals.size() < 2; ++row) {
      if (observed.seen[row] != 0) intervals.emplace(observed.lower[row], observed.upper[row]);
    }
    if (intervals.size() > 1) return;
    const auto [lower, upper] = *intervals.begin();
    reject_constant(outcome, fmt::format("between {} and {}", lower, upper), table);
  }

  Residuals start(OneEquation& equation) const override {
    return equation.regress(to_vector(middles(equation.observed)));
  }

  void keep_constants(OutcomeSpec& outcome, const Observed& /*observed*/,
                      Spec& plain) const override {
    outcome.on.emplace();
    // One threshold cannot tell the scale from the constant.
    if (!has_limit_columns(outcome) && thresholds_.size() == 1)
      plain.fixed.push_back({"sd(" + outcome.name + ")", 1, plain.place});
  }

  [[nodiscard]] Names simulated_levels(const OutcomeSpec& outcome,
                                       const std::set<std::string>& /*given*/) const override {
    if (thresholds_.empty())
      reject("{}: to simulate '{}', give its \"thresholds\" too.", outcome.place, outcome.name);
    return outcome.levels;
  }

  void simulate(const Outcome& outcome, LatentValues latent, Table& data) const override {
    write(outcome, intervals_of(latent.values, thresholds_), data);
  }

  void write(const Outcome& outcome, const std::vector<int>& codes, Table& data) const override {
    OutcomeType::write(outcome, codes, data);
    if (!has_limit_columns(outcome)) return;
    Column lower{outcome.columns[0]};
    Column upper{outcome.columns[1]};
    for (const int code : codes) {
      lower.values.push_back(threshold(code - 1).value_or(missing));
      upper.values.push_back(threshold(code).value_or(missing));
    }
    data.set(std::move(lower));
    data.set(std::move(upper));
  }

 private:
  [[nodiscard]] std::optional<double> threshold(int k) const {
    return k >= 0 && k < std::ssize(thresholds_) ? std::optional(thresholds_[k]) : std::nullopt;
  }

  std::vector<double> thresholds_;
};

void read_grouped(const json::Section& section, OutcomeSpec& outcome) {
  read_mean(section, outcome);
  if (section.has("lower") || section.has("upper"))
    outcome.columns = {section.name("lower"), section.name("upper")};
  const std::vector<double> thresholds = section.numbers("thresholds");
  outcome.type = std::make_shared<Grouped>(thresholds);
  if (has_limit_columns(outcome) && !section.has("thresholds")) return;
  const bool increase = std::adjacent_find(thresholds.begin(), thresholds.end(),
                                           std::greater_equal()) == thresholds.end();
  if (thresholds.empty() || !increase)
    section.at("thresholds").mismatch("a list of increasing numbers");
  for (std::size_t k = 0; k <= thresholds.size(); ++k)
    outcome.levels.push_back(std::to_string(k + 1));
}

}  // namespace

TypeReader grouped_type() {
  return {"grouped", {"mean", "on", "thresholds", "lower", "upper"}, read_grouped};
}

}  // namespace covlab::systems
