// Draws the errors, and then each outcome after those that explain or select it.
#include "models/system/error_model.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/truth.hpp"

namespace covlab::systems {
namespace {

// Enough rows to tell two models apart by their likelihoods.
constexpr std::size_t example_rows = 50;

/// The covariates, and a column for each outcome that runs through its levels.
Table example_data(const Spec& spec, const Table& covariates, const Truth& truth) {
  std::set<std::string> given;
  for (const Assignment& value : joined(truth.values, spec.fixed))
    given.insert(parameter_key(value.name));
  Table example = covariates;
  for (const OutcomeSpec& outcome : spec.outcomes) {
    Names levels = outcome.type->simulated_levels(outcome, given);
    if (levels.empty()) levels = {"0"};
    std::vector<int> codes;
    for (std::size_t row = 0; row < example.rows(); ++row) {
      codes.push_back(static_cast<int>(row % levels.size()));
    }
    for (const std::string& name : outcome.all_columns()) {
      if (covariates.find(name) != nullptr) {
        reject("{}: '{}' is both an outcome and a covariate. Rename one.", outcome.place, name);
      }
      example.set(with_designed_levels(column_of_levels(name, levels, codes)));
    }
  }
  return example;
}

class Generator {
 public:
  Generator(std::shared_ptr<const Layout> layout, Vector natural, ErrorShape shape)
      : layout_(std::move(layout)),
        natural_(std::move(natural)),
        shape_(std::move(shape)),
        order_(layout_->spec->with_ancestors(layout_->spec->all_outcomes())),
        common_(layout_->coefficients) {
    for (const int k : layout_->spec->random.positions) common_[k].clear();
  }

  Table operator()(const Table& covariates, Random& random) const {
    Table data = covariates;
    if (layout_->spread) add_own_coefficients(random, data);
    const Matrix errors = layout_->errors->draw(natural_, covariates, shape_, random);
    for (const int o : order_) add_outcome(layout_->outcomes[o], errors, data);
    Table ordered(data.rows(), "the simulated data");
    for (const Outcome& outcome : layout_->outcomes) {
      for (const std::string& name : outcome.all_columns()) ordered.set(data.column(name));
    }
    for (const Column& column : covariates.columns()) ordered.set(column);
    return ordered;
  }

 private:
  /// A column for each random coefficient, with one value for all the rows of a person.
  void add_own_coefficients(Random& random, Table& data) const {
    const RandomCoefficients& coefficients = layout_->spec->random;
    const Sample sample(data, {.person = layout_->spec->data.person}, {});
    Matrix draws(coefficients.size(), sample.people_count());
    for (double& draw : draws.reshaped()) draw = random.normal();
    draws = product(layout_->spread->factor(natural_).value(), draws);
    const std::vector<int> people = sample.people();
    for (int k = 0; k < coefficients.size(); ++k) {
      Column column{coefficients.names[k]};
      for (const int person : people)
        column.values.push_back(natural_[coefficients.positions[k]] + draws(k, person));
      data.set(std::move(column));
    }
  }

  [[nodiscard]] Vector values_of(const Differentiated& function, const Table& data,
                                 const Mask& rows) const {
    const Differentiated given_own =
        layout_->spread ? Differentiated(function.formula, common_) : function;
    Vector values = Predictor(given_own, data, rows).at(natural_).value;
    if (!values.allFinite()) {
      reject(
          "{}: the formula has no finite value at the truth in some rows. Look for a logarithm of "
          "0 or less, or a division by 0.",
          function.formula.place);
    }
    return values;
  }

  void add_outcome(const Outcome& outcome, const Matrix& errors, Table& data) const {
    Mask rows = selected_rows(outcome, data);
    for (const auto& [name, lacking] : missing_inputs(*layout_->spec, outcome, data, rows)) {
      for (const std::size_t row : marked(lacking)) rows[row] = 0;
    }
    LatentValues latent{.natural = natural_,
                        .values = std::vector(data.rows(), missing),
                        .equations = std::vector(data.rows(), -1)};
    for (int k = 0; k < outcome.equation_count(); ++k) {
      const int e = outcome.equation + k;
      const Mask available = available_rows(outcome, k, data, rows);
      const Vector values = values_of(layout_->equations[e].mean, data, available) + errors.col(e);
      for (Index row = 0; row < values.size(); ++row) {
        if (available[row] == 0 || values[row] <= latent.values[row]) continue;
        latent.values[row] = values[row];
        latent.equations[row] = k;
      }
    }
    if (outcome.type->traits().formula_sets_limits)
      latent.direct = values_of(layout_->equations[outcome.equation].direct, data, rows);
    outcome.type->simulate(outcome, std::move(latent), data);
  }

  std::shared_ptr<const Layout> layout_;
  Vector natural_;
  ErrorShape shape_;
  std::vector<int> order_;
  Names common_;  // the coefficients, with a blank for each random one
};

}  // namespace

Simulator SystemModel::simulator(const Table& covariates, const Truth& truth,
                                 const ErrorShape& errors) const {
  const Table example = example_data(*spec_, covariates, truth);
  spec_->require_columns(example);
  if (!spec_->segments.empty()) (void)covariates.column(spec_->segments);
  const auto layout = std::make_shared<const Layout>(spec_, find_levels(*spec_, example, true));
  const Vector natural = true_parameters(*layout, truth);
  layout->errors->require_drawable(natural, errors, truth.place);
  const Generator generator(layout, natural, errors);
  const Vector reported = signed_as_fitted(layout, natural, [&] {
    Random random("an example");
    return generator(covariates.select(first_integers(std::min(example_rows, covariates.rows()))),
                     random);
  });
  Simulator simulator{.truth = true_estimands(layout, reported), .draw = generator};
  if (spec_->has_averages()) {
    simulator.truth_in = [layout, reported, known = simulator.truth](const Table& data) {
      return true_averages(layout, reported, known, data);
    };
  }
  if (!layout->spread) return simulator;
  if (!spec_->data.person.empty() && covariates.find(spec_->data.person) == nullptr) {
    reject("{}: the model has people, in '{}'. Say how many choices each makes with study.menus.",
           truth.place, spec_->data.person);
  }
  simulator.facts["partition"] = spec_->random.partition_text(
      spec_->random.blocks_of(layout->spread->estimated(simulator.truth)));
  return simulator;
}

}  // namespace covlab::systems
