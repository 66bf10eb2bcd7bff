#include "models/long_data/model.hpp"

#include <set>

#include "models/heterogeneity/hierarchy.hpp"
#include "models/long_data/reshape.hpp"
#include "models/long_data/situations.hpp"
#include "models/regressions.hpp"

namespace covlab {

bool is_long(const Table& covariates, const Names& situation, const std::string& alternative) {
  const auto is_known = [&](const std::string& name) { return covariates.find(name) != nullptr; };
  if (situation.empty() || !std::ranges::all_of(situation, is_known)) return false;
  if (!alternative.empty()) return is_known(alternative);
  return first_rows_of(situations_of(covariates, situation)).size() < covariates.rows();
}

Problem LongModel::bind(const Table& data, const LikelihoodOptions& options) const {
  const Sample rows = sampled(data);
  Problem problem = inner_->bind(widen(rows.table(), layout_, true), options);
  problem.sample.follow(rows);
  return problem;
}

Hierarchy LongModel::hierarchy(const Table& data) const {
  const Sample rows = sampled(data);
  Hierarchy result = inner_->hierarchy(widen(rows.table(), layout_, true));
  result.pooled.sample.follow(rows);
  return result;
}

Regressions LongModel::regressions(const Table& data) const {
  const Sample rows = sampled(data);
  Regressions result = inner_->regressions(widen(rows.table(), layout_, true));
  result.whole.sample.follow(rows);
  return result;
}

Table LongModel::predict(const Table& data, const PredictOptions& options) const {
  const bool with_choices =
      layout_.reads_choices || (options.with_data && data.find(layout_.outcome) != nullptr);
  const Sample rows = selected(data);
  const Table situations = widen(rows.table(), layout_, with_choices);
  const Table predicted = inner_->predict(situations, options);
  if (options.by_row) {
    Table out = in_long_rows(predicted, rows.table(), layout_);
    if (with_choices && options.with_data) out.set(rows.table().column(layout_.outcome));
    return out;
  }
  Table out(situations.rows());
  for (const std::string& name : layout_.situation) out.set(situations.column(name));
  for (const Column& column : predicted.columns()) out.set(column);
  return out;
}

Simulator LongModel::simulator(const Table& covariates, const Truth& truth,
                               const ErrorShape& errors) const {
  Simulator result = inner_->simulator(widened(covariates), truth, errors);
  result.draw = [draw = result.draw, model = *this, outcomes = inner_->structure().outcome_columns](
                    const Table& drawn, Random& random) {
    const LongLayout& layout = model.layout_;
    const Table wide = draw(model.widened(drawn), random);
    if (!is_long(drawn, layout.situation, layout.alternative)) return lengthen(wide, layout);
    return with_outcomes(model.offered(drawn), wide, outcomes, layout);
  };
  if (!result.truth_in) return result;
  result.truth_in = [truth_in = result.truth_in, model = *this](std::vector<Table> data_sets,
                                                                const Simulation& simulation) {
    for (Table& data : data_sets) data = widen(model.selected(data).table(), model.layout_, true);
    return truth_in(data_sets, simulation);
  };
  return result;
}

Structure LongModel::structure() const {
  Structure result = inner_->structure();
  result.ids = joined(result.ids, layout_.situation);
  result.situation = layout_.situation;
  result.alternative = layout_.alternative;
  Names columns = layout_.ids();
  if (layout_.where) columns = joined(columns, layout_.where->expression.names());
  std::set<std::string> widened;
  for (const LongLayout::Alternative& alternative : layout_.alternatives) {
    widened.insert(widened_name("", alternative.name));
    if (alternative.available) columns = joined(columns, alternative.available->expression.names());
    for (const Formula& used : alternative.columns) {
      add_once(columns, used.expression.word());
      widened.insert(widened_name(used.expression.word(), alternative.name));
    }
  }
  std::erase_if(result.columns, [&](const std::string& name) { return widened.contains(name); });
  for (const std::string& name : columns) add_once(result.columns, name);
  return result;
}

Table LongModel::offered(const Table& covariates) const {
  const auto is_known = [&](const std::string& name) { return covariates.find(name) != nullptr; };
  const bool selects =
      layout_.where && std::ranges::all_of(layout_.where->expression.names(), is_known);
  return selects ? selected(covariates).table() : covariates;
}

Table LongModel::widened(const Table& covariates) const {
  if (!is_long(covariates, layout_.situation, layout_.alternative))
    return with_widened_columns(covariates, layout_);
  return without_columns(widen(offered(covariates), layout_, false), {layout_.outcome});
}

Sample LongModel::selected(const Table& data) const {
  return {data, {.where = layout_.where}, names_of(data.columns())};
}

Sample LongModel::sampled(const Table& data) const {
  if (layout_.design.sampling_weight.empty()) return selected(data);
  return selected(with_stratum_sizes(data, layout_.design, layout_.situation));
}

}  // namespace covlab
