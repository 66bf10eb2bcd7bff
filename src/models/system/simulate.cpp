// Draws the errors, and then each outcome after those that explain or select it.
#include "models/common/draws.hpp"
#include "models/common/truth.hpp"
#include "models/system/error_model.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/reported.hpp"
#include "models/system/usable_rows.hpp"

namespace covlab::systems {
namespace {

// Enough rows to tell two models apart by their likelihoods.
constexpr std::size_t example_rows = 50;
// Two log-likelihoods are the same within this, or within so many errors of their integration.
constexpr double same_likelihood = 1e-6;
constexpr double same_within_tolerances = 4;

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
    for (const int k : (layout_->between + layout_->within).targets()) common_[k].clear();
  }

  /// As if everyone were in the first class.
  Table operator()(const Table& covariates, Random& random) const {
    Table data = covariates;
    if (layout_->is_heterogeneous()) add_own_coefficients(*layout_, natural_, random, data);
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
  [[nodiscard]] Vector values_of(const Differentiated& function, const Table& data,
                                 const Mask& rows) const {
    const Differentiated given_own =
        layout_->is_heterogeneous() ? Differentiated(function.formula, common_) : function;
    Vector values;
    if (given_own.linear || !contains(rows, 1)) {
      values = Predictor(given_own, data, rows).at(natural_).value;
    } else {  // not by its program, whose last bit depends on the processor
      values = to_vector(function.formula.expression.evaluate(data, given_own.values_at(natural_)));
      for (Index row = 0; row < values.size(); ++row)
        values[row] = rows[row] != 0 ? values[row] : 0;
    }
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

/// The true parameters with the signs and the classes' labels that a fit would give them, if that
/// is the same model. `example` has some rows that were drawn from it.
Vector signed_as_fitted(const std::shared_ptr<const Layout>& layout, const Vector& natural,
                        const std::function<Table()>& example) {
  const auto labelled = [&](const Vector& some) {
    return layout->classes ? layout->classes->sorted(some, layout->parameters) : some;
  };
  const Vector reflected = layout->errors->conventional(natural);
  if (reflected == natural) return labelled(natural);
  Vector tied = reflected;
  layout->parameters.follow(tied);
  Sample sample(example(), {}, layout->spec->all_columns());
  leave_out_unusable(*layout->spec, sample);
  const auto likelihood =
      make_likelihood(layout, sample.table(), sample.units(), layout->spec->all_outcomes(), {});
  const bool is_mixed = likelihood->mixing().has_value();
  const Evaluation stated = likelihood->evaluate(natural, Want::values, {});
  const double gap =
      likelihood->evaluate(tied, Want::values, is_mixed ? Rule() : stated.rule).value -
      stated.value;
  return labelled(tied == reflected &&
                          std::abs(gap) <
                              (is_mixed ? same_within_tolerances * likelihood->mixing()->tolerance
                                        : same_likelihood)
                      ? reflected
                      : natural);
}

}  // namespace

Simulator SystemModel::simulator(const Table& covariates, const Truth& truth,
                                 const ErrorShape& errors) const {
  const Table example = example_data(*spec_, covariates, truth);
  spec_->require_columns(example);
  if (!spec_->segments.empty()) (void)covariates.column(spec_->segments);
  const auto layout = std::make_shared<const Layout>(spec_, find_levels(*spec_, example, true));
  const Vector natural = true_parameters(*layout, truth);
  layout->errors->require_drawable(natural, errors, truth.place);
  if (spec_->is_panel()) require_people(*spec_, covariates, truth.place);
  const auto generator = [layout, natural, errors](const Table& given, Random& stream) {
    const auto draw = [&](const Vector& own, const Table& rows, Random& random) {
      return Generator(layout, own, errors)(rows, random);
    };
    return draw_over_classes(*layout, natural, draw, given, stream);
  };
  const Vector reported = signed_as_fitted(layout, natural, [&] {
    Random random("an example");
    return generator(covariates.select(first_integers(std::min(example_rows, covariates.rows()))),
                     random);
  });
  Simulator simulator = simulator_of(*layout, reported, [layout](const Table* data) {
    if (data == nullptr) return estimands_of(layout, nullptr);
    Sample sample(*data, layout->spec->data, layout->spec->all_columns());
    leave_out_unusable(*layout->spec, sample);
    return estimands_of(layout, rows_to_average(*layout->spec, sample));
  });
  simulator.draw = generator;
  return simulator;
}

}  // namespace covlab::systems
