#include "models/logit/long_logit.hpp"

#include <cmath>

#include "models/common/truth.hpp"
#include "models/logit/choice.hpp"
#include "models/long_data/reshape.hpp"
#include "models/system/model.hpp"
#include "models/system/reported.hpp"
#include "sample/panel.hpp"

namespace covlab::logit {
namespace {

using namespace systems;

constexpr int most_predicted_columns = 1000;

std::shared_ptr<const Spec> with_one_row(const SystemConfig& config) {
  Spec spec = config.spec;
  spec.outcomes = {as_one_row(config.stated[0])};
  return std::make_shared<const Spec>(std::move(spec));
}

/// Turns a situation's utilities into probabilities, and returns its logsum.
double take_shares(std::span<const std::size_t> rows, std::vector<double>& values) {
  double largest = -infinity;
  for (const std::size_t row : rows) largest = std::max(largest, values[row]);
  double total = 0;
  for (const std::size_t row : rows) total += values[row] = std::exp(values[row] - largest);
  for (const std::size_t row : rows) values[row] /= total;
  return largest + std::log(total);
}

}  // namespace

bool LongLogit::takes(const SystemConfig& config) {
  const Spec& spec = config.spec;
  return config.layout && spec.is_one_choice() && !spec.varies_between_people() &&
         spec.latents.empty() && spec.absorbed.empty() && !spec.has_averages() &&
         !spec.outcomes[0].observed_if &&
         meaningful_terms(spec.data, spec.with_selecting(with_one_row(config)->all_columns()))
             .empty();
}

LongLogit::LongLogit(const SystemConfig& config)
    : LongModel(nullptr, config.layout.value()),
      choice_(config.stated[0]),
      spec_(with_one_row(config)) {
  if (has_wide_form()) wide_ = std::make_shared<const Spec>(config.spec);
  Spec described = has_wide_form() ? *wide_ : *spec_;
  described.outcomes[0].levels = choice_.levels;
  inner_ = std::make_shared<SystemModel>(std::move(described));
}

Structure LongLogit::structure() const {
  Structure result = LongModel::structure();
  std::erase(result.columns, position_column);
  result.alternatives = choice_.levels;
  result.predicts_by_row = !has_wide_form();
  result.can_sample = true;
  return result;
}

void LongLogit::require_columns(const Table& data) const {
  const auto require = [&](const Formula& formula, const Names& declared) {
    require_names(formula, declared, data);
    for (const std::string& name : formula.expression.names()) {
      if (const Column* column = contains(declared, name) ? nullptr : data.find(name))
        reject_stray_words(*column);
    }
  };
  require({choice_.mean.expression, choice_.alternatives[0].utility.place}, spec_->parameters);
  for (const Alternative& alternative : choice_.alternatives) {
    require(alternative.utility, spec_->parameters);
    if (alternative.available) require(*alternative.available, {});
  }
}

std::vector<double> LongLogit::utilities(const LongRows& rows, const Values& parameters) const {
  require_columns(rows.data);
  std::vector<double> values = rows.values_of(row().utility.expression, parameters);
  const std::vector<double> available = rows.values_of(row().available.value().expression);
  for (std::size_t n = 0; n < values.size(); ++n)
    values[n] = available[n] == 0 ? -infinity : values[n] * available[n];
  return values;
}

Table LongLogit::predict(const Table& data, const PredictOptions& options) const {
  if (has_wide_form()) return LongModel::predict(data, options);
  if (!options.formulas.empty() || !options.joint.empty())
    reject("--of and --joint do not apply to one choice. Remove that.");
  const Layout layout(spec_, {});
  const Sample used = selected(data);
  const Table& table = used.table();
  const Situations situations(table, layout_);
  std::vector<double> shares =
      utilities({table, situations},
                layout.equations[1].mean.values_at(layout.estimated(options.parameters)));
  Column logsums{logsum_column};
  for (std::size_t s = 0; s < situations.size(); ++s)
    logsums.values.push_back(take_shares(situations.rows_of(s), shares));
  if (options.by_row) {
    Table out = table.select(first_integers(table.rows()), layout_.ids());
    out.set({"P(" + choice_.name + ")", std::move(shares)});
    if (options.with_data && table.find(choice_.name) != nullptr)
      out.set(table.column(choice_.name));
    return out;
  }
  if (choice_.equation_count() > most_predicted_columns)
    reject("{}: {} alternatives are too many for a column each. Use `covlab predict`.",
           choice_.place, choice_.equation_count());
  const bool with_choices = options.with_data && table.find(choice_.name) != nullptr;
  Table out = options.with_data
                  ? situations.as_table(with_choices ? situations.chosen_rows()
                                                     : std::vector(situations.size(), no_row))
                  : table.select(situations.first, layout_.situation);
  std::vector<double> absent = logsums.values;
  for (double& value : absent) value = std::isnan(value) ? missing : 0;
  std::vector columns(choice_.levels.size(), absent);
  for (std::size_t n = 0; n < table.rows(); ++n)
    columns[situations.alternative[n]][situations.situation[n]] = shares[n];
  for (std::size_t k = 0; k < columns.size(); ++k)
    out.set({fmt::format("P({}={})", choice_.name, choice_.levels[k]), std::move(columns[k])});
  if (options.with_logsum) out.set(std::move(logsums));
  return out;
}

Simulator LongLogit::simulator(const Table& covariates, const Truth& truth,
                               const ErrorShape& errors) const {
  if (has_wide_form()) return LongModel::simulator(covariates, truth, errors);
  const auto layout = std::make_shared<const Layout>(spec_, Levels());
  const Vector natural = true_parameters(*layout, truth);
  layout->errors->require_drawable(natural, errors, truth.place);
  Simulator result = simulator_of(
      *layout, truth, natural,
      {{}, [layout](const auto& rows, const Simulation&) { return estimands_of(layout, rows); }});
  result.draw = [model = *this, values = layout->equations[1].mean.values_at(natural)](
                    const Table& drawn, Random& random) {
    const LongLayout& own = model.layout_;
    Table data = model.offered(
        is_long(drawn, own.situation, own.alternative) ? drawn : lengthen(drawn, own));
    const Situations situations(data, own);
    std::vector<double> utilities = model.utilities({data, situations}, values);
    for (double& utility : utilities) utility += draw_gumbel(random);
    Column marks{own.outcome, std::vector(data.rows(), missing)};
    for (std::size_t s = 0; s < situations.size(); ++s) {
      const auto rows = situations.rows_of(s);
      const std::size_t best = std::ranges::max(rows, {}, [&](auto n) { return utilities[n]; });
      if (std::ranges::any_of(rows, [&](auto n) { return std::isnan(utilities[n]); })) continue;
      for (const std::size_t n : rows) marks.values[n] = n == best ? 1 : 0;
    }
    data.set(std::move(marks));
    return data;
  };
  Random example("an example");
  (void)result.draw(covariates, example);  // names what the covariates lack
  return result;
}

}  // namespace covlab::logit
