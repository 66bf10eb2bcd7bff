// Draws each outcome after those that it uses.
#include <cmath>
#include <utility>

#include "dgp/dynamics.hpp"
#include "models/common/absorbed.hpp"
#include "models/common/draws.hpp"
#include "models/common/truth.hpp"
#include "models/custom/faults.hpp"
#include "models/custom/model.hpp"
#include "models/custom/rows.hpp"

namespace covlab::custom {
namespace {

class Drawing {
 public:
  /// `table` has any random coefficients as columns, and `numbers` the other parameters.
  Drawing(const Spec& spec, Table& table, Values numbers, std::uint64_t stream)
      : spec_(spec), table_(table), numbers_(std::move(numbers)), stream_(stream) {}

  void add(const Outcome& outcome) {
    std::vector<double> values = values_of(outcome.draw.value());
    const std::vector<double> seen =
        outcome.observed_if ? values_of(*outcome.observed_if) : std::vector(values.size(), 1.0);
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (!(std::abs(seen[row]) > 0)) {
        values[row] = missing;
      } else if (!std::isfinite(values[row])) {
        reject(R"({}. Correct "draw" or the truth, or leave such rows empty with "observed_if".)",
               blame_value(spec_, *outcome.draw, {table_, row, numbers_}));
      }
    }
    table_.set(outcome.levels.empty() ? Column{outcome.name, std::move(values)}
                                      : with_levels(outcome, values));
  }

 private:
  std::vector<double> values_of(const Formula& formula) {
    add_values(needed_for(spec_.scope.definitions(), formula.expression), table_, numbers_,
               stream_);
    return formula.expression.evaluate(table_, numbers_);
  }

  static Column with_levels(const Outcome& outcome, const std::vector<double>& positions) {
    std::vector<int> codes;
    for (const double position : positions) {
      if (position < 1 || position > static_cast<double>(outcome.levels.size()) ||
          position > std::floor(position))
        reject(
            R"({}: "draw" gives {}, but with "levels" it must give a position among them, from 1 to {}.)",
            outcome.place, position, outcome.levels.size());
      codes.push_back(std::isnan(position) ? -1 : static_cast<int>(position) - 1);
    }
    return with_designed_levels(column_of_levels(outcome.name, outcome.levels, codes));
  }

  const Spec& spec_;
  Table& table_;
  Values numbers_;
  std::uint64_t stream_;
};

/// The columns that the outcomes are drawn from.
Names drawing_columns(const Spec& spec) {
  Names columns;
  for (const Outcome& outcome : spec.outcomes) {
    for (const std::optional<Formula>& formula : {outcome.draw, outcome.observed_if})
      columns = joined(columns, formula ? spec.columns_of(*formula) : Names());
  }
  return columns;
}

/// As if everyone were in the first class.
Table draw_outcomes(const Layout& layout, const Dynamics& dynamics, const std::vector<int>& order,
                    const Vector& natural, Table table, Random& random) {
  const Spec& spec = *layout.spec;
  Values numbers = layout.values_at(natural);
  const std::uint64_t stream = random();
  if (!layout.random_covariances.empty()) add_own_coefficients(layout, natural, random, table);
  for (const std::string& name : spec.random.names) numbers.erase(name);
  return dynamics.draw(std::move(table), [&](Table& part, const auto&, int turn) {
    Drawing drawing(spec, part, numbers, stream + turn);
    for (const int o : order) drawing.add(spec.outcomes[o]);
  });
}

void require_drawable(const Spec& spec, const Table& covariates, const ErrorShape& errors,
                      const std::string& place) {
  if (spec.outcomes.empty())
    reject(
        R"({}: the model draws nothing. Add "outcomes": [{{"name": "y", "draw": "..."}}], or give the study a "true_model" or a "dgp".)",
        spec.place);
  if (!errors.is_normal())
    reject(
        R"({}: study.errors does not apply to a custom model. Write the errors in "draw", or in a "true_model".)",
        spec.place);
  require_panel(spec, spec.is_panel(), covariates, place);
  Table example = covariates;
  for (const Outcome& outcome : spec.outcomes) {
    if (!outcome.draw)
      reject(R"({}: the outcome '{}' has no "draw". Add one.)", outcome.place, outcome.name);
    if (covariates.find(outcome.name) != nullptr)
      reject("{}: '{}' is both an outcome and a covariate. Rename one.", outcome.place,
             outcome.name);
    example.set({outcome.name, std::vector(example.rows(), 0.0)});
  }
  example = with_panel_terms(example, spec.data, drawing_columns(spec)).value_or(example);
  for (const Outcome& outcome : spec.outcomes) {
    spec.require_columns(outcome.draw.value(), example);
    if (outcome.observed_if) spec.require_columns(*outcome.observed_if, example);
  }
}

std::shared_ptr<const WeightedRows> rows_in(const std::shared_ptr<const Layout>& layout,
                                            const Table& data) {
  const Spec& spec = *layout->spec;
  const Table table = with_true_constants(data, spec.absorbed, {});
  Sample sample(with_panel_terms(table, spec.data, spec.with_selecting(spec.fitted_columns()))
                    .value_or(table),
                spec.data, spec.fitted_columns());
  if (spec.log_likelihood)
    (void)usable_data(
        spec, Compiled(*layout, spec.log_likelihood->expression, spec.scope.definitions()), sample);
  return rows_to_average(spec, sample);
}

}  // namespace

Simulator CustomModel::simulator(const Table& covariates, const Truth& truth,
                                 const ErrorShape& errors) const {
  require_drawable(*spec_, covariates, errors, truth.place);
  Levels levels;
  add_factor_levels(*spec_, classes_key, terms_of_columns(spec_->classes.on), covariates,
                    Mask(covariates.rows(), 1), true, levels);
  const auto layout = std::make_shared<const Layout>(spec_, levels);
  const Vector natural = true_parameters(*layout, truth);
  Simulator simulator =
      simulator_of(*layout, truth, natural,
                   {.rows_in = std::bind_front(rows_in, layout),
                    .estimands = [layout](const std::shared_ptr<const WeightedRows>& rows,
                                          const Simulation&) { return estimands_of(layout, rows); },
                    .labelling = layout->labelling()});
  const Dynamics dynamics(spec_->data, drawing_columns(*spec_), names_of(spec_->outcomes),
                          spec_->place);
  const DrawClass draw = [layout, dynamics, order = spec_->order_of_outcomes(),
                          fitted = truth.absorbed](const Vector& own, const Table& rows,
                                                   Random& random) {
    const Spec& spec = *layout->spec;
    const Table drawn =
        draw_outcomes(*layout, dynamics, order, own,
                      with_true_constants(with_pi(rows), spec.absorbed, fitted), random);
    Table data(rows.rows(), "the simulated data");
    for (const Outcome& outcome : spec.outcomes) data.set(drawn.column(outcome.name));
    for (const Column& column : rows.columns()) data.set(column);
    return data;
  };
  simulator.draw = [layout, natural, draw](const Table& rows, Random& random) {
    return draw_over_classes(*layout, natural, draw, rows, random);
  };
  return simulator;
}

}  // namespace covlab::custom
