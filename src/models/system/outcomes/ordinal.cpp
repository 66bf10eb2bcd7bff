// `ordinal`: level k, where cut(k - 1) < the latent value ≤ cut(k).
#include "models/system/outcomes/outcome_type.hpp"
#include "normal/scalar.hpp"

namespace covlab::systems {
namespace {

// So much weight in every level keeps the starting cuts apart when one is empty.
constexpr double trace_of_weight = 0.01;

std::string cut_name(const std::string& outcome, std::size_t k) {
  return fmt::format("cut({},{})", outcome, k);
}

/// Moves the suggested cuts so that they increase around the given ones.
void fit_cuts_around_given(const std::vector<int>& cuts, const Vector& suggested, Start& start) {
  const Index size = std::ssize(cuts);
  for (Index k = 0; k < size; ++k) {
    Index below = k;
    Index above = k;
    while (below >= 0 && !start.given[cuts[below]]) --below;
    while (above < size && !start.given[cuts[above]]) ++above;
    double value = suggested[k];
    if (below >= 0 && above < size && below < above) {
      const double share =
          (suggested[k] - suggested[below]) / (suggested[above] - suggested[below]);
      value = std::lerp(start.values[cuts[below]], start.values[cuts[above]], share);
    } else if (below >= 0 || above < size) {
      const Index anchor = below >= 0 ? below : above;
      value += start.values[cuts[anchor]] - suggested[anchor];
    }
    start.suggest(cuts[k], value);
  }
}

class Ordinal : public OutcomeType {
 public:
  Ordinal() : OutcomeType({.name = "ordinal", .has_constant = false}) {}

  [[nodiscard]] Names find_levels(const OutcomeSpec& outcome, const Table& table,
                                  const Mask& seen) const override {
    const Column& column = table.column(outcome.name);
    if (column.has_order) return distinct_levels(column, seen);
    reject_stray_words(column);
    for (const std::size_t row : marked(seen)) {
      if (!column.is_text() && column.values[row] == std::floor(column.values[row])) continue;
      reject(
          "{}, column '{}': '{}' is not an integer, so its order is unknown. List the \"levels\" "
          "of this ordinal outcome from lowest to highest.",
          table.place(row), outcome.name, shortened(column.text(row)));
    }
    return distinct_levels(column, seen);
  }

  void observe(const Outcome& outcome, const Table& table, Observed& observed) const override {
    observe_levels(outcome, table, observed);
  }

  void require_identified(const Layout& layout, const Outcome& outcome, const Observed& observed,
                          const Table& table) const override {
    if (outcome.levels.size() == 1) reject_constant(outcome, outcome.levels[0], table);
    const auto is_fixed = [&](int p) { return layout.parameters.is_restricted(p); };
    if (!std::all_of(outcome.own.begin(), outcome.own.end(), is_fixed))
      require_every_level(outcome, observed, table);
  }

  std::vector<int> add_parameters(const Outcome& outcome, ParameterSet& parameters) const override {
    std::vector<int> cuts;
    for (std::size_t k = 1; k < outcome.levels.size(); ++k)
      cuts.push_back(
          parameters.add({.name = cut_name(outcome.name, k), .kind = Parameter::Kind::cut}));
    parameters.cut_sets.push_back(cuts);
    return cuts;
  }

  [[nodiscard]] MovingLimits moving_limits(const Outcome& outcome, const Equation& /*equation*/,
                                           const Table& /*table*/,
                                           const Observed& observed) const override {
    // Calls `visit(row, cut, is_upper)` for each limit that is a cut.
    const auto each_limit = [&cuts = outcome.own, &codes = observed.code](auto visit) {
      for (Index row = 0; row < std::ssize(codes); ++row) {
        if (codes[row] > 0) visit(row, cuts[codes[row] - 1], false);
        if (codes[row] >= 0 && codes[row] < std::ssize(cuts)) visit(row, cuts[codes[row]], true);
      }
    };
    return [each_limit, e = outcome.equation](const Vector& natural, const Deviations&,
                                              Limits& limits) -> LimitScores {
      each_limit([&](Index row, int cut, bool is_upper) {
        (is_upper ? limits.upper : limits.lower)(row, e) = natural[cut];
      });
      return [each_limit, e](const Limits& by, Matrix& scores) {
        each_limit([&](Index row, int cut, bool is_upper) {
          scores(row, cut) += (is_upper ? by.upper : by.lower)(row, e);
        });
      };
    };
  }

  Residuals start(OneEquation& equation) const override {
    const Vector codes = equation.codes();
    const auto levels = static_cast<double>(equation.outcome.levels.size());
    const double total = equation.weights.sum() + trace_of_weight * levels;
    Vector cuts(equation.outcome.own.size());
    for (Index k = 0; k < cuts.size(); ++k) {
      const auto level = static_cast<double>(k);
      const double below = (codes.array() <= level).select(equation.weights, 0).sum();
      cuts[k] = normal::quantile((below + trace_of_weight * (level + 1)) / total);
    }
    if (equation.outcome.has_free_scale) {
      const double centre = equation.mean(equation.formula.at(equation.start.values).value);
      cuts = (equation.scale * cuts).array() + centre;
    }
    fit_cuts_around_given(equation.outcome.own, cuts, equation.start);
    return equation.centred(codes);
  }

  void start_without_data(const Outcome& outcome, Start& start) const override {
    const Index size = std::ssize(outcome.own);
    fit_cuts_around_given(outcome.own, Vector::LinSpaced(size, 1, static_cast<double>(size)),
                          start);
  }

  [[nodiscard]] Names simulated_levels(const OutcomeSpec& outcome,
                                       const std::set<std::string>& given) const override {
    if (!outcome.levels.empty()) return outcome.levels;
    Names levels{"1", "2"};
    while (given.contains(parameter_key(cut_name(outcome.name, levels.size()))))
      levels.push_back(std::to_string(levels.size() + 1));
    return levels;
  }

  void simulate(const Outcome& outcome, LatentValues latent, Table& data) const override {
    const Vector cuts = latent.natural(outcome.own);
    write(outcome, intervals_of(latent.values, {cuts.begin(), cuts.end()}), data);
  }
};

void read_ordinal(const json::Section& section, OutcomeSpec& outcome) {
  read_mean(section, outcome);
  outcome.levels = section.names("levels");
  if (section.has("levels") && outcome.levels.size() < 2)
    section.at("levels").mismatch("a list of two levels or more");
  outcome.type = std::make_shared<Ordinal>();
}

}  // namespace

TypeReader ordinal_type() { return {"ordinal", {"mean", "on", "levels", "scale"}, read_ordinal}; }

}  // namespace covlab::systems
