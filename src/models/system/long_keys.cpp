#include "models/system/long_keys.hpp"

#include <utility>

#include "formula/panel_term.hpp"
#include "sample/panel.hpp"

namespace covlab::systems {
namespace {

using json::Node;
using json::Section;

bool has_panel_terms(const Spec& spec, const Names& names) {
  return !meaningful_terms(spec.data, names).empty();
}

/// A column or a panel term as one alternative has it. Within a term, the choice is 1 where that
/// alternative was chosen, as it is in the long rows.
Expression widened(const Spec& spec, const Formula& name, const std::string& choice,
                   LongLayout::Alternative& alternative) {
  const auto widen = [&](const std::string& column) {
    alternative.columns.push_back({Expression::name(column), name.place});
    return Expression::name(widened_name(column, alternative.name));
  };
  if (!has_panel_terms(spec, name.expression.names())) return widen(name.expression.word());
  return with_names_replaced(name, [&](const std::string& column) {
    if (!contains(names_of(spec.outcomes), column)) return widen(column);
    return column == choice ? Expression::apply(Expression::Kind::equal, Expression::name(column),
                                                Expression::text(alternative.name))
                            : Expression::name(column);
  });
}

void widen_alternative(const Spec& spec, const std::string& choice, Alternative& stated,
                       LongLayout::Alternative& alternative) {
  const auto widen_all = [&](Formula& formula) {
    for (const std::string& name : formula.expression.names()) {
      if (contains(spec.parameters, name) || contains(names_of(spec.latents), name) ||
          contains(names_of(spec.outcomes), name))
        continue;
      formula.expression = formula.expression.substitute(
          name, widened(spec, {Expression::name(name), formula.place}, choice, alternative));
    }
  };
  widen_all(stated.utility);
  Expression has_row = Expression::name(widened_name("", stated.name));
  if (stated.available && has_panel_terms(spec, stated.available->expression.names())) {
    widen_all(*stated.available);
    has_row = Expression::apply(Expression::Kind::both, has_row, stated.available->expression);
  } else {
    alternative.available = stated.available;
  }
  stated.available = {has_row, stated.utility.place};
}

/// An effect changes a column in the rows of one alternative, or of all.
void widen_effect(const Spec& spec, LongLayout& layout, Effect& effect) {
  const Names alternatives = names_of(layout.alternatives);
  if (alternatives.back() == open_level) return;
  if (!effect.alternative.empty() && !contains(alternatives, effect.alternative)) {
    reject("{}: '{}' is not an alternative. {}", effect.place, effect.alternative,
           suggestion(effect.alternative, alternatives));
  }
  const std::string column = effect.by[0];
  if (!effect.alternative.empty() || !contains(layout.common, column)) effect.by.clear();
  for (LongLayout::Alternative& alternative : layout.alternatives) {
    if (!effect.alternative.empty() && alternative.name != effect.alternative) continue;
    effect.by.push_back(
        widened(spec, {Expression::name(column), effect.place}, layout.outcome, alternative)
            .word());
  }
}

/// A formula may name any alternative's column, as x[bus], though no utility reads it.
void widen_named_columns(const Spec& spec, LongLayout& layout) {
  for (const std::string& name : spec.reported_columns()) {
    for (LongLayout::Alternative& alternative : layout.alternatives) {
      const std::string suffix = widened_name("", alternative.name);
      if (name == suffix || !name.ends_with(suffix)) continue;
      alternative.columns.push_back(
          {Expression::name(name.substr(0, name.size() - suffix.size())), spec.place + ".derived"});
    }
  }
}

}  // namespace

LongLayout read_long_layout(const Section& data, Spec& spec) {
  const bool one_column = data.at("situation").type != Node::Type::list;
  LongLayout layout{one_column ? Names{data.name("situation")} : data.names("situation"),
                    data.name("alternative", "")};
  if (layout.situation.empty()) data.at("situation").mismatch("a list of one column or more");
  const Names read = spec.with_selecting(spec.all_columns());
  // A lag sees the situations that `where` leaves out, so then it selects whole ones, afterwards.
  if (!has_panel_terms(spec, read)) layout.where = std::exchange(spec.data.where, std::nullopt);
  layout.design = spec.data;
  layout.common = {spec.data.person,  spec.data.any_weight(), spec.data.stratum, spec.segments,
                   spec.data.cluster, stratum_size_column,    copy_column,       origin_column,
                   spec.data.period,  history_column};
  const auto add_common = [&](const Names& columns) {
    layout.common.insert(layout.common.end(), columns.begin(), columns.end());
  };
  add_common(spec.with_selecting({}));
  for (const LatentSpec& latent : spec.latents) add_common(spec.columns_of(latent.mean.expression));
  for (OutcomeSpec& outcome : spec.outcomes) {
    add_common({outcome.absorb});
    if (outcome.observed_if) add_common(outcome.observed_if->expression.names());
    if (!outcome.is_choice()) {
      add_common(spec.columns_of(outcome, 0));
      add_common(outcome.all_columns());
      continue;
    }
    layout.outcome = layout.outcome.empty() ? outcome.name : "";
    if (layout.outcome.empty()) break;
    for (Alternative& alternative : outcome.alternatives) {
      layout.alternatives.push_back({alternative.name, {}});
      if (outcome.equation_count() <= most_wide_alternatives)
        widen_alternative(spec, outcome.name, alternative, layout.alternatives.back());
    }
  }
  if (layout.outcome.empty())
    reject("{}: long data need exactly one nominal outcome. Use one row for each observation.",
           data.place());
  for (Effect& effect : spec.effects) widen_effect(spec, layout, effect);
  widen_named_columns(spec, layout);
  add_common(spec.reported_columns());
  add_common(spec.classes.on);
  add_common(plain_columns(layout.common));
  layout.declared = spec.parameters;
  layout.reads_choices =
      has_panel_terms(spec, read) &&
      std::ranges::any_of(read, [&](const auto& name) { return looks_at(name, {layout.outcome}); });
  return layout;
}

}  // namespace covlab::systems
