// Draws each outcome after those that it uses.
#include <cmath>
#include <utility>

#include "models/common/draws.hpp"
#include "models/common/truth.hpp"
#include "models/custom/faults.hpp"
#include "models/custom/model.hpp"
#include "models/custom/rows.hpp"

namespace covlab::custom {
namespace {

class Drawing {
 public:
  Drawing(const Layout& layout, const Vector& natural, const Table& covariates, Random& random)
      : spec_(*layout.spec),
        table_(with_pi(covariates)),
        numbers_(layout.values_at(natural)),
        stream_(random()) {
    if (layout.random_covariances.empty()) return;
    add_own_coefficients(layout, natural, random, table_);
    for (const std::string& name : spec_.random.names) numbers_.erase(name);
  }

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

  [[nodiscard]] const Table& table() const { return table_; }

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
  Table table_;
  Values numbers_;
  std::uint64_t stream_;
};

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
  if (spec.is_panel()) require_people(spec, covariates, place);
  Table example = covariates;
  for (const Outcome& outcome : spec.outcomes) {
    if (!outcome.draw)
      reject(R"({}: the outcome '{}' has no "draw". Add one.)", outcome.place, outcome.name);
    if (covariates.find(outcome.name) != nullptr)
      reject("{}: '{}' is both an outcome and a covariate. Rename one.", outcome.place,
             outcome.name);
    example.set({outcome.name, std::vector(example.rows(), 0.0)});
  }
  for (const Outcome& outcome : spec.outcomes) {
    spec.require_columns(outcome.draw.value(), example);
    if (outcome.observed_if) spec.require_columns(*outcome.observed_if, example);
  }
}

std::shared_ptr<const WeightedRows> rows_in(const std::shared_ptr<const Layout>& layout,
                                            const Table& data) {
  const Spec& spec = *layout->spec;
  Sample sample(data, spec.data, spec.fitted_columns());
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
  add_factor_levels(classes_key, spec_->classes.on, covariates, Mask(covariates.rows(), 1), true,
                    levels);
  const auto layout = std::make_shared<const Layout>(spec_, levels);
  const Vector natural = true_parameters(*layout, truth);
  Simulator simulator =
      simulator_of(*layout, truth, natural,
                   {.rows_in = std::bind_front(rows_in, layout),
                    .estimands = [layout](const std::shared_ptr<const WeightedRows>& rows,
                                          const Simulation&) { return estimands_of(layout, rows); },
                    .labelling = layout->labelling()});
  const DrawClass draw = [layout, order = spec_->order_of_outcomes()](
                             const Vector& own, const Table& rows, Random& random) {
    Drawing drawing(*layout, own, rows, random);
    for (const int o : order) drawing.add(layout->spec->outcomes[o]);
    Table data(rows.rows(), "the simulated data");
    for (const Outcome& outcome : layout->spec->outcomes)
      data.set(drawing.table().column(outcome.name));
    for (const Column& column : rows.columns()) data.set(column);
    return data;
  };
  simulator.draw = [layout, natural, draw](const Table& rows, Random& random) {
    return draw_over_classes(*layout, natural, draw, rows, random);
  };
  return simulator;
}

}  // namespace covlab::custom
