#include "models/system/simulate.hpp"

#include "models/system/count.hpp"
#include "models/system/error_model.hpp"
#include "models/system/start.hpp"

namespace covlab::systems {
namespace {

/// The levels that an outcome will have when the config leaves them to the data.
Names simulated_levels(const OutcomeSpec& outcome, const Spec& spec, const Truth& truth) {
  if (!outcome.levels.empty() || outcome.type == Type::continuous || outcome.type == Type::count) {
    return outcome.levels;
  }
  if (outcome.type == Type::binary) return {"0", "1"};
  if (outcome.type == Type::grouped) {
    reject("{}: to simulate '{}', give its \"thresholds\" too.", outcome.place, outcome.name);
  }
  std::set<std::string> keys;
  for (const Assignments* list : {&truth.values, &spec.fixed}) {
    for (const Assignment& assignment : *list) keys.insert(parameter_key(assignment.name));
  }
  Names levels{"1", "2"};
  while (keys.contains(parameter_key(fmt::format("cut({},{})", outcome.name, levels.size())))) {
    levels.push_back(std::to_string(levels.size() + 1));
  }
  return levels;
}

/// The covariates, and a column for each outcome that runs through its levels.
Table example_data(const Spec& spec, const Table& covariates, const Truth& truth) {
  Table example = covariates;
  for (const OutcomeSpec& outcome : spec.outcomes) {
    Names levels = simulated_levels(outcome, spec, truth);
    if (levels.empty()) levels = {"0"};
    std::vector<int> codes;
    for (std::size_t row = 0; row < example.rows(); ++row) {
      codes.push_back(static_cast<int>(row % levels.size()));
    }
    for (const std::string& name : {outcome.name, outcome.lower, outcome.upper}) {
      if (covariates.find(name) != nullptr) {
        reject("{}: '{}' is both an outcome and a covariate. Rename one.", outcome.place, name);
      }
      if (!name.empty()) example.set(column_of_levels(name, levels, codes));
    }
  }
  return example;
}

Vector true_values(const Layout& layout, const Truth& truth) {
  Vector natural(layout.parameters.size());
  for (Index p = 0; p < natural.size(); ++p)
    natural[p] = layout.parameters[p].fixed.value_or(missing);
  for (const Assignment& given : truth.values) {
    const int p = layout.find(given);
    const Fixed held = p < 0 ? 0.0 : layout.parameters[p].fixed;
    if (held && *held != given.value) {
      const bool stated = p >= 0 && layout.parameters[p].listed;
      reject(
          "{}: the true {} is {}, but the model holds it at {}{}. Make them agree; a method can "
          "have its own restrictions in its \"model\".",
          given.place, given.name, given.value, *held,
          stated ? " under \"fixed\"" : " (see \"correlated\" and the normalisations)");
    }
    if (p >= 0) natural[p] = given.value;
  }
  Names absent;
  for (Index p = 0; p < natural.size(); ++p) {
    if (std::isnan(natural[p])) absent.push_back(layout.parameters[p].name);
  }
  if (!absent.empty()) {
    reject("{}: there is no true value for {}. Add one for each.", truth.place,
           join_some(absent, 20));
  }
  require_valid(layout, natural, truth.place, "in the truth");
  require_valid_errors(layout, {natural.begin(), natural.end()}, truth.place, true);
  return natural;
}

class Generator {
 public:
  Generator(std::shared_ptr<const Layout> layout, Vector natural, const ErrorShape& shape)
      : layout_(std::move(layout)),
        natural_(std::move(natural)),
        shape_(shape),
        order_(layout_->spec->with_ancestors(layout_->spec->all_outcomes())) {}

  Table operator()(const Table& covariates, Random& random) const {
    const Matrix errors =
        layout_->spec->errors->draw(*layout_, natural_, covariates, shape_, random);
    Table data = covariates;
    for (const int o : order_) add_outcome(layout_->outcomes[o], errors, data);
    Table ordered(data.rows(), "the simulated data");
    for (const Outcome& outcome : layout_->outcomes) {
      for (const std::string& name : {outcome.name, outcome.lower, outcome.upper}) {
        if (!name.empty()) ordered.set(data.column(name));
      }
    }
    for (const Column& column : covariates.columns()) ordered.set(column);
    return ordered;
  }

 private:
  [[nodiscard]] Vector values_of(const Differentiated& function, const Table& data,
                                 const Mask& rows) const {
    Predictor predictor(function, data, rows);
    const Vector& values = predictor.evaluate(natural_);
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
    // The largest latent value among the available equations, and the equation that has it.
    std::vector<double> latent(data.rows(), missing);
    std::vector<int> codes(data.rows(), -1);
    for (int k = 0; k < equation_count(outcome); ++k) {
      const Mask available = available_rows(outcome, k, data, rows);
      const Vector values =
          values_of(layout_->equations[outcome.equation + k].mean, data, available) +
          errors.col(outcome.equation + k);
      for (Index row = 0; row < values.size(); ++row) {
        if (available[row] == 0 || values[row] <= latent[row]) continue;
        latent[row] = values[row];
        codes[row] = k;
      }
    }
    if (outcome.type == Type::count) to_counts(outcome, data, rows, latent);
    if (outcome.type == Type::continuous || outcome.type == Type::count) {
      data.set({outcome.name, latent});
      return;
    }
    if (outcome.type != Type::nominal) to_levels(outcome, latent, codes, data);
    data.set(column_of_levels(outcome.name, outcome.levels, codes));
  }

  void to_counts(const Outcome& outcome, const Table& data, const Mask& rows,
                 std::vector<double>& latent) const {
    const Vector log_mean = values_of(layout_->equations[outcome.equation].direct, data, rows);
    const Vector own = natural_(outcome.own);
    for (Index row = 0; row < log_mean.size(); ++row) {
      if (rows[row] == 0) continue;
      latent[row] = count_at(latent[row], log_mean[row], own[0],
                             std::span(own.data(), own.size()).subspan(1));
    }
  }

  void to_levels(const Outcome& outcome, const std::vector<double>& latent, std::vector<int>& codes,
                 Table& data) const {
    std::vector<double> cuts = outcome.type == Type::binary ? std::vector{0.0} : outcome.thresholds;
    for (const int p : outcome.own) cuts.push_back(natural_[p]);
    Column lower{outcome.lower, std::vector(codes.size(), missing)};
    Column upper{outcome.upper, lower.values};
    for (std::size_t row = 0; row < codes.size(); ++row) {
      if (codes[row] < 0) continue;
      const auto above = std::lower_bound(cuts.begin(), cuts.end(), latent[row]);
      codes[row] = static_cast<int>(above - cuts.begin());
      if (above != cuts.begin()) lower.values[row] = *(above - 1);
      if (above != cuts.end()) upper.values[row] = *above;
    }
    if (outcome.lower.empty()) return;
    data.set(std::move(lower));
    data.set(std::move(upper));
  }

  std::shared_ptr<const Layout> layout_;
  Vector natural_;
  ErrorShape shape_;
  std::vector<int> order_;
};

}  // namespace

Simulator make_simulator(const std::shared_ptr<const Spec>& spec, const Table& covariates,
                         const Truth& truth, const ErrorShape& errors) {
  if (errors.kind != ErrorShape::Kind::normal && !spec->errors->is_normal()) {
    reject(
        "{}: study.errors applies only to the family probit. Remove it, or draw the data from a "
        "probit.",
        spec->place);
  }
  const Table example = example_data(*spec, covariates, truth);
  spec->require_columns(example);
  if (!spec->segments.empty()) (void)covariates.column(spec->segments);
  const auto layout = std::make_shared<const Layout>(spec, find_levels(*spec, example, true));
  const Vector natural = true_values(*layout, truth);
  Simulator simulator{{}, {}, Generator(layout, natural, errors)};
  for (Index p = 0; p < natural.size(); ++p) {
    simulator.truth[parameter_key(layout->parameters[p].name)] = natural[p];
  }
  for (const std::string& key : layout->implied_zeros) simulator.truth[key] = 0;
  return simulator;
}

}  // namespace covlab::systems
