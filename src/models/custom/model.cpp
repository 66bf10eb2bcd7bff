#include "models/custom/model.hpp"

#include <utility>

#include "models/custom/start.hpp"

namespace covlab::custom {

CustomModel::CustomModel(Spec spec) : spec_(std::make_shared<const Spec>(std::move(spec))) {}

std::vector<Offer> CustomModel::offers() const {
  if (!spec_->has_moments()) return {Offer::likelihood};
  if (!spec_->log_likelihood) return {Offer::moments};
  return {Offer::likelihood, Offer::moments};
}

std::vector<Parameter> CustomModel::outline(const LikelihoodOptions& options) const {
  const auto layout = std::make_shared<const Layout>(spec_, Levels(), true);
  (void)layout->parameters.domain(plain_start(*layout).typical, options.covariance);
  return listed_quantities(estimands_of(layout, nullptr));
}

Names CustomModel::parameter_keys() const { return Layout(spec_, {}, true).parameter_keys(); }

Structure CustomModel::structure() const {
  Names columns = spec_->fitted_columns();
  for (const Definition& one : spec_->predicted)
    columns = joined(columns, spec_->columns_of(one.formula));
  Structure result = spec_->structure(columns, spec_->is_panel());
  if (!spec_->indexes.empty()) result.alternatives = spec_->indexes[0].second;
  result.reads_other_rows = result.reads_other_rows || !spec_->panel_moments.empty();
  result.is_custom = true;
  result.outcome_columns = names_of(spec_->outcomes);
  result.idle = spec_->scope.idle_lets();
  for (const Outcome& outcome : spec_->outcomes) result.selections[outcome.name] = "";
  return result;
}

Names CustomModel::warnings() const {
  const Names idle = spec_->scope.idle_lets();
  if (idle.empty()) return {};
  return {
      fmt::format("no formula uses the \"let\" {}; look for another spelling", join_some(idle))};
}

Names CustomModel::describe() const {
  Names text{"The model is " + spec_->title + "."};
  if (!spec_->outcomes.empty())
    text.push_back("Its outcomes are " + join_some(names_of(spec_->outcomes), 12) + ".");
  if (spec_->log_likelihood && !spec_->log_likelihood->expression.source().empty())
    text.push_back("A row's log-likelihood is " + spec_->log_likelihood->expression.source() + ".");
  if (!spec_->moments.empty())
    text.push_back("Its moments are " + join_some(names_of(spec_->moments), 12) + ".");
  for (const PanelMoments& list : spec_->panel_moments) {
    Names instruments;
    for (const PanelInstrument& one : list.instruments)
      instruments.push_back((one.is_lagged ? "lags of " : "") + one.of.name);
    text.push_back(fmt::format("The instruments of {}{} are {}.", list.error.name,
                               list.is_differenced ? ", in first differences," : "",
                               join_some(instruments, 12)));
  }
  return joined(text, spec_->describe());
}

}  // namespace covlab::custom
