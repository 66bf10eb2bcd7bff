#include "models/custom/spec.hpp"

#include <numbers>
#include <utility>

#include "formula/routine.hpp"

namespace covlab::custom {

Spec Spec::with_constants() const {
  Spec spec = *this;
  spec.parameters = joined(parameters, absorbed.constants);
  return spec;
}

Names Spec::row_parameters() const {
  Names names = parameters;
  for (const Covariance& covariance : covariances) {
    for (int i = 0; i < covariance.size(); ++i) names.push_back(covariance.sd(i));
    for (int i = 0; i < covariance.size(); ++i) {
      for (int j = i + 1; j < covariance.size(); ++j) names.push_back(covariance.correlation(i, j));
    }
  }
  return names;
}

std::vector<Formula> Spec::parts_of(const Formula& formula) const {
  std::vector<Formula> parts;
  for (const Definition& one : needed_for(scope.definitions(), formula.expression))
    parts.push_back(one.formula);
  return joined(parts, {formula});
}

std::vector<Formula> Spec::names_in(const Formula& formula) const {
  std::vector<Formula> found;
  std::set<std::string> seen;
  for (const Formula& part : parts_of(formula)) {
    for (const std::string& name : part.expression.names()) {
      if (!Scope::is_definition(name) && seen.insert(name).second)
        found.push_back({Expression::name(name), part.place});
    }
  }
  return found;
}

Names Spec::columns_of(const Formula& formula) const {
  const Names own = row_parameters();
  Names columns;
  for (const Formula& name : names_in(formula)) {
    if (!contains(own, name.expression.word())) columns.push_back(name.expression.word());
  }
  return columns;
}

Names Spec::fitted_columns() const {
  Names columns = joined(joined(names_of(outcomes), classes.on), reported_columns());
  if (log_likelihood) columns = joined(columns, columns_of(*log_likelihood));
  for (const Moment& moment : moments) columns = joined(columns, columns_of(moment.formula));
  for (const PanelMoments& list : panel_moments) {
    columns = joined(columns, columns_of(list.residual));
    for (const PanelInstrument& one : list.instruments)
      columns = joined(columns, columns_of(one.of.formula));
  }
  for (const Effect& effect : effects) columns = joined(columns, columns_of(effect.of));
  return columns;
}

std::vector<int> Spec::order_of_outcomes() const {
  const Names names = names_of(outcomes);
  std::vector<int> order;
  Names path;
  const std::function<void(int)> visit = [&](int o) {
    if (contains(order, o)) return;
    if (const int first = index_of(path, names[o]); first >= 0) {
      reject(
          "{}: the outcomes form a cycle: {} depends on {}. Effects may run one way only; remove "
          "one.",
          outcomes[o].place, join({path.begin() + first, path.end()}, " depends on "), names[o]);
    }
    path.push_back(names[o]);
    for (const std::optional<Formula>& formula : {outcomes[o].draw, outcomes[o].observed_if}) {
      for (const std::string& column : formula ? columns_of(*formula) : Names()) {
        if (contains(names, column)) visit(index_of(names, column));
      }
    }
    path.pop_back();
    order.push_back(o);
  };
  for (int o = 0; o < std::ssize(outcomes); ++o) visit(o);
  return order;
}

void Spec::require_columns(const Formula& formula, const Table& table) const {
  const Names known = joined(scope.declared(), {"pi"});
  for (const Formula& name : names_in(formula)) {
    const std::string& word = name.expression.word();
    if (contains(known, parameter_key(word)) || table.find(word) != nullptr) continue;
    for (const Covariance& covariance : covariances) {
      if (contains(covariance.variables, word))
        reject("{}: '{}' is not a column of {}. For a draw of that variable, write {}.{}.",
               name.place, word, table.source(), covariance.name, word);
    }
    require_names(name, known, table);
  }
}

void Spec::require_no_draw(const Formula& formula) const {
  for (const auto& [part, own_place] : parts_of(formula)) {
    if (part.kind() != Expression::Kind::call || !part.routine()->is_random()) continue;
    reject("{}: it uses {}{}, which is a random draw. Those belong in \"outcomes\" alone{}.",
           formula.place, part.source(), own_place == formula.place ? "" : " (" + own_place + ")",
           part.source().starts_with("gamma") ? "; lgamma is the log of the gamma function" : "");
  }
}

Table with_pi(Table table) {
  if (table.find("pi") == nullptr) table.set({"pi", std::vector(table.rows(), std::numbers::pi)});
  return table;
}

}  // namespace covlab::custom
