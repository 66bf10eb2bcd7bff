#include "estimation/stages/stage.hpp"

#include <numbers>

#include "estimation/inference/ratio_test.hpp"
#include "estimation/predictions.hpp"
#include "models/problem.hpp"
#include "sample/panel.hpp"

namespace covlab::stages {
namespace {

/// Adds those of the model's predictions to the rows of the data that they are for.
void add_predictions(const Model& model, const Fit& fit, const Names& wanted, Table& data) {
  const Table predicted = with_predictions(model, data, fit, wanted);
  std::vector<int> rows(data.rows(), -1);
  int next = 0;
  for (const double origin : predicted.numbers(origin_column))
    rows[static_cast<std::size_t>(origin)] = next++;
  for (const Column& column : predicted.columns()) {
    if (data.find(column.name) != nullptr || column.is_text()) continue;
    Column spread{column.name};
    for (const double origin : data.numbers(origin_column)) {
      const int row = rows[static_cast<std::size_t>(origin)];
      spread.values.push_back(row < 0 ? missing : column.values[row]);
    }
    data.set(std::move(spread));
  }
}

Column saved_column(const Definition& one, const Method& method, const Table& data,
                    const Fit& fit) {
  const Names names = one.formula.expression.names();
  const DataOptions panel = method.basis ? method.basis->structure().data : DataOptions();
  const Names terms = meaningful_terms(panel, names);
  Values numbers;
  Names wanted;
  for (const std::string& name : joined(names, plain_columns(terms))) {
    if (const int k = position_in(fit, name); k >= 0) {
      numbers[name] = fit.parameters[k].estimate;
    } else if (name == "pi" && data.find(name) == nullptr) {
      numbers[name] = std::numbers::pi;
    } else if (data.find(name) == nullptr && !is_infinity(name, data) && !contains(terms, name)) {
      wanted.push_back(name);
    }
  }
  if (wanted.empty() && terms.empty())
    return {one.name, one.formula.expression.evaluate(data, numbers)};
  Table table = data;
  try {
    if (method.model && !wanted.empty()) add_predictions(*method.model, fit, wanted, table);
  } catch (const InputError& error) {
    reject("{}: '{}' is no parameter or column, and the stage's model cannot predict it: {}",
           one.formula.place, wanted[0], error.what());
  }
  if (auto more = with_panel_terms(table, panel, names)) table = std::move(*more);
  Names known = names_of(fit.parameters);
  for (const auto& [name, value] : numbers) known.push_back(name);
  require_names(one.formula, known, table);
  return {one.name, one.formula.expression.evaluate(table, numbers)};
}

class StagedModel : public Model {
 public:
  explicit StagedModel(const std::vector<Stage>& stages)
      : last_(stages.back().method.model), structure_(last_->structure()) {
    for (const Stage& stage : stages) {
      models_.push_back(stage.method.model);
      const Structure own = stage.method.model->structure();
      structure_.columns = joined(structure_.columns, own.columns);
      structure_.ids = joined(structure_.ids, own.ids);
      structure_.is_panel = structure_.is_panel || own.is_panel;
      structure_.reads_other_rows = structure_.reads_other_rows || own.reads_other_rows;
      for (const Definition& one : stage.saved) {
        const Names names = one.formula.expression.names();
        structure_.columns = joined(structure_.columns, joined(names, plain_columns(names)));
        structure_.reads_other_rows = structure_.reads_other_rows || !panel_terms_in(names).empty();
      }
      if (structure_.data.period.empty()) structure_.data.period = own.data.period;
      if (structure_.situation.empty()) structure_.situation = own.situation;
      if (structure_.data.person.empty()) structure_.data.person = own.data.person;
      if (structure_.data.cluster.empty()) structure_.data.cluster = own.data.cluster;
    }
    // A later stage's weights may be saved ones, which say nothing of how the rows were sampled.
    const DataOptions first = models_[0]->structure().data;
    structure_.data = {{},
                       first.weight,
                       structure_.data.person,
                       first.sampling_weight,
                       first.stratum,
                       structure_.data.cluster,
                       structure_.data.period};
  }

  [[nodiscard]] std::vector<Offer> offers() const override { return {}; }
  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override {
    return last_->bind(data, options);
  }
  [[nodiscard]] Table predict(const Table& data, const PredictOptions& options) const override {
    return last_->predict(data, options);
  }
  [[nodiscard]] Simulator simulator(const Table& /*covariates*/, const Truth& /*truth*/,
                                    const ErrorShape& /*errors*/) const override {
    reject(R"(stages are no model of how the data arise. Use "pairs".)");
  }
  [[nodiscard]] std::vector<Parameter> outline(const LikelihoodOptions& options) const override {
    std::vector<Names> names;
    for (const auto& model : models_) names.push_back(names_of(model->outline(options)));
    std::vector<Parameter> all;
    for (std::size_t k = 0; k < models_.size(); ++k) {
      for (Parameter one : models_[k]->outline(options)) {
        one.name = name_in_stage(one.name, k, names);
        all.push_back(std::move(one));
      }
    }
    return all;
  }
  [[nodiscard]] Names parameter_keys() const override { return last_->parameter_keys(); }
  [[nodiscard]] Structure structure() const override { return structure_; }
  [[nodiscard]] Names describe() const override { return last_->describe(); }
  [[nodiscard]] Names warnings() const override { return last_->warnings(); }

 private:
  std::vector<std::shared_ptr<const Model>> models_;
  std::shared_ptr<const Model> last_;
  Structure structure_;
};

}  // namespace

Table Stage::with_saved(Table data, const Fit& fit) const {
  for (Definition one : saved) {
    if (method.basis && !panel_terms_in(one.formula.expression.names()).empty()) {
      one.formula.expression = with_names_replaced(one.formula, [&](const std::string& name) {
        const int k = position_in(fit, name);
        return k < 0 ? Expression::name(name) : Expression(fit.parameters[k].estimate);
      });
    }
    data.set(saved_column(one, method, data, fit));
  }
  return data;
}

std::string name_in_stage(const std::string& name, std::size_t number,
                          const std::vector<Names>& by_stage) {
  const auto has_it = [&](const Names& names) {
    return std::ranges::any_of(names, std::bind_front(is_same_parameter, name));
  };
  if (std::none_of(by_stage.begin() + static_cast<std::ptrdiff_t>(number) + 1, by_stage.end(),
                   has_it))
    return name;
  return with_suffix({.name = name, .kind = Parameter::Kind::derived},
                     fmt::format("|stage={}", number + 1));
}

std::shared_ptr<const Model> model_of_stages(const std::vector<Stage>& stages) {
  const auto is_built_in = [](const Stage& stage) { return stage.method.model != nullptr; };
  return std::ranges::all_of(stages, is_built_in) ? std::make_shared<const StagedModel>(stages)
                                                  : nullptr;
}

}  // namespace covlab::stages
