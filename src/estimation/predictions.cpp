#include "estimation/predictions.hpp"

#include <cmath>

namespace covlab {
namespace {

/// Adds P(y), the probability of the level that each row has.
void add_observed_probability(const std::string& outcome, Table& table) {
  const Column* levels = table.find(outcome);
  Column probability{"P(" + outcome + ")"};
  if (levels == nullptr || table.find(probability.name) != nullptr) return;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Column* own = table.find(fmt::format("P({}={})", outcome, levels->text(row)));
    if (own == nullptr && !std::isnan(levels->values[row])) return;
    probability.values.push_back(own == nullptr ? missing : own->values[row]);
  }
  table.set(std::move(probability));
}

}  // namespace

Table with_predictions(const Model& model, const Table& data, const Fit& fit, Names wanted) {
  PredictOptions options = at_estimates(fit);
  options.with_data = true;
  Table table = model.predict(data, options);
  const Structure structure = model.structure();
  for (const auto& [outcome, selection] : structure.selections)
    add_observed_probability(outcome, table);
  std::erase_if(wanted, [&](const std::string& name) { return table.find(name) != nullptr; });
  if (wanted.empty() || !structure.is_custom) return table;
  options.with_data = false;
  options.formulas = wanted;
  const Table more = model.predict(data, options);
  for (const Column& column : more.columns()) table.set(column);
  return table;
}

}  // namespace covlab
