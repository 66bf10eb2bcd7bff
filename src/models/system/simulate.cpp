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
    for (const int k : (layout_->between + layout_->within).targets()) common_[k].clear();
  }

  /// As if everyone were in the first class.
  Table operator()(const Table& covariates, Random& random) const {
    Table data = covariates;
    if (layout_->is_heterogeneous()) add_own_coefficients(random, data);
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
  /// A column for each random coefficient: its mean, a person's deviation and the row's.
  void add_own_coefficients(Random& random, Table& data) const {
    const Sample sample(data, {.person = layout_->spec->data.person}, {});
    std::map<int, Vector> own;
    const auto deviate = [&](const std::vector<int>& targets, const Matrix& factor,
                             const std::vector<int>& owners) {
      Matrix draws(targets.size(), 1 + *std::max_element(owners.begin(), owners.end()));
      for (double& draw : draws.reshaped()) draw = random.normal();
      draws = product(factor, draws);
      for (int k = 0; k < draws.rows(); ++k)
        own.try_emplace(targets[k], Vector::Constant(std::ssize(owners), natural_[targets[k]]))
            .first->second += draws(k, owners).transpose();
    };
    Normals latents = layout_->between;
    std::erase_if(latents.groups, [&](const CorrelatedGroup& group) {
      return !layout_->is_residual(group.members[0]);
    });
    if (!layout_->spreads.empty())
      deviate(layout_->spreads[0].random().positions, layout_->spreads[0].factor(natural_).value(),
              sample.people());
    if (!latents.empty())
      deviate(latents.targets(), latents.factor(natural_).value(), sample.people());
    if (const Normals& within = layout_->within; !within.empty())
      deviate(within.targets(), within.factor(natural_).value(),
              first_integers(static_cast<int>(data.rows())));
    for (const auto& [p, values] : own)
      data.set({layout_->coefficients[p], {values.begin(), values.end()}});
  }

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

/// Each person's class, by the regressors of their first row.
std::vector<int> draw_classes(const Layout& layout, const Vector& natural, const Table& covariates,
                              Random& random) {
  Sample sample(covariates, {.person = layout.spec->data.person}, layout.spec->classes.on);
  const std::vector<int> people = sample.people();
  sample.make_panel();
  for (const std::string& name : layout.spec->classes.on) sample.require_same_for_person(name);
  const Matrix log_shares = layout.classes->log_shares(
      natural, layout.classes->design(sample.table().select(sample.units().first_rows())));
  std::vector<int> drawn;
  for (Index person = 0; person < log_shares.rows(); ++person) {
    double left = random.uniform();
    int c = 0;
    while (c + 1 < log_shares.cols() && (left -= std::exp(log_shares(person, c))) >= 0) ++c;
    drawn.push_back(c);
  }
  std::vector<int> by_row;
  for (const int person : people) by_row.push_back(drawn[person]);
  return by_row;
}

/// Every class draws all the rows from the same random numbers, and each row keeps its own class's.
Table draw_data(const std::shared_ptr<const Layout>& layout, const Vector& natural,
                const ErrorShape& shape, const Table& covariates, Random& random) {
  if (!layout->classes) return Generator(layout, natural, shape)(covariates, random);
  const std::vector<int> classes = draw_classes(*layout, natural, covariates, random);
  const Random first = random;
  Table data = Generator(layout, natural, shape)(covariates, random);
  for (int c = 1; c < layout->classes->count(); ++c) {
    const Table own =
        Generator(layout, layout->classes->of_class(natural, c), shape)(covariates, random = first);
    for (Column column : std::vector(data.columns())) {
      const std::vector<double>& values = own.column(column.name).values;
      for (std::size_t row = 0; row < classes.size(); ++row) {
        if (classes[row] == c) column.values[row] = values[row];
      }
      data.set(std::move(column));
    }
  }
  return data;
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
  if (spec_->is_panel() && covariates.find(spec_->data.person) == nullptr) {
    reject("{}: the model has people, in '{}'. Say how many choices each makes with study.menus.",
           truth.place, spec_->data.person);
  }
  const auto generator = std::bind_front(draw_data, layout, natural, errors);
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
  const std::vector<Tier> tiers = layout->tiers();
  Pattern pattern;
  for (const Tier& tier : tiers)
    pattern.push_back(tier.spread.random().blocks_of(tier.spread.estimated(simulator.truth)));
  if (!tiers.empty()) simulator.facts["partition"] = pattern_text(tiers, pattern);
  return simulator;
}

}  // namespace covlab::systems
