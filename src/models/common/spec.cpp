#include "models/common/spec.hpp"

#include "formula/panel_term.hpp"
#include "sample/panel.hpp"

namespace covlab {

Names CommonSpec::reported_columns() const {
  Names columns = further_columns;
  if (!absorbed.empty()) columns.push_back(absorbed.column);
  for (const Effect& effect : effects) {
    columns = joined(columns, effect.by);
    if (effect.where) columns = joined(columns, effect.where->expression.names());
  }
  for (const Definition& one : derived) {
    (void)one.formula.expression.with_means_named([&](const Expression& inner) {
      for (const std::string& name : inner.names()) {
        if (!contains(parameters, name) && !contains(names_of(derived), name))
          add_once(columns, name);
      }
      return Expression(1);
    });
  }
  return columns;
}

bool CommonSpec::has_averages() const {
  bool found = !effects.empty() || !classes.on.empty();
  for (const Definition& one : derived) {
    (void)one.formula.expression.with_means_named([&](const Expression& inner) {
      found = true;
      return inner;
    });
  }
  return found;
}

Names CommonSpec::with_selecting(const Names& columns) const {
  return data.where ? joined(columns, data.where->expression.names()) : columns;
}

Structure CommonSpec::structure(Names columns, bool panel) const {
  Structure result{.person = data.person,
                   .random = random.names,
                   .is_panel = panel,
                   .classes = classes.count,
                   .ids = {data.person, data.stratum, data.cluster, absorbed.column},
                   .has_sampling_weights = !data.sampling_weight.empty()};
  columns =
      joined(columns, {data.any_weight(), data.person, data.stratum, data.cluster, data.period});
  result.data = data;
  for (const auto& [name, shape] : shapes) add_once(result.random, name);
  columns = with_selecting(columns);
  result.reads_other_rows = !meaningful_terms(data, columns).empty();
  for (const std::string& name : joined(columns, plain_columns(columns))) {
    if (!contains(absorbed.constants, name)) add_once(result.columns, name);
  }
  std::erase(result.ids, "");
  std::erase(result.columns, "");
  result.has_frequency_weights = !data.weight.empty();
  for (const Assignment& one : fixed) result.fixed[parameter_key(one.name)] = one.value;
  for (const Tie& tie : equal) result.equal.push_back(tie.names);
  return result;
}

Names CommonSpec::describe() const {
  Names text;
  const std::string between = data.person.empty() ? "rows" : "people";
  if (!random.empty()) {
    text.push_back(
        fmt::format("Its coefficients that are normally distributed over {} form the blocks {}.",
                    between, random.partition_text(random.blocks)));
  }
  for (const auto& [name, shaped] : shapes)
    text.push_back(fmt::format("In the formulas, {} stands for {}.", name, as_written(shaped)));
  if (!within.empty())
    text.push_back("Between a person's rows, " + join(within.names) + " vary too.");
  if (classes.count > 1) {
    text.push_back(
        fmt::format("The {} are of {} latent classes, which differ in {}{}.", between,
                    classes.count, join(classes.parameters),
                    classes.on.empty() ? "" : "; membership depends on " + join(classes.on)));
  }
  if (!absorbed.empty())
    text.push_back(fmt::format("Each value of {} has its own {}.", absorbed.column,
                               join(absorbed.constants, " and ")));
  Names held;
  for (const Assignment& one : fixed) held.push_back(one.name + " = " + exact_text(one.value));
  for (const Tie& tie : equal) held.push_back(join(tie.names, " = "));
  if (!held.empty()) text.push_back("It holds " + join_some(held, 20) + ".");
  return text;
}

}  // namespace covlab
