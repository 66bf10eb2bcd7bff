#include "models/system/spec.hpp"

#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

/// The formulas that may use parameters and latent variables.
std::vector<Formula> means_of(const OutcomeSpec& outcome) {
  std::vector<Formula> means;
  for (const Alternative& alternative : outcome.alternatives) means.push_back(alternative.utility);
  if (!means.empty()) return means;
  if (!outcome.on) return {outcome.mean};
  Expression sum = outcome.mean.expression;
  for (const Term& term : *outcome.on) {
    for (const Term::Part& part : term.parts) sum = sum + part.formula;
  }
  return {{sum, outcome.place + ".on"}};
}

/// The formulas that may use columns only.
std::vector<Formula> conditions_of(const OutcomeSpec& outcome) {
  std::vector<Formula> conditions;
  if (outcome.observed_if) conditions.push_back(*outcome.observed_if);
  for (const Alternative& alternative : outcome.alternatives) {
    if (alternative.available) conditions.push_back(*alternative.available);
  }
  return conditions;
}

Names declared_names(const Spec& spec) {
  Names names = spec.parameters;
  for (const LatentSpec& latent : spec.latents) names.push_back(latent.name);
  return names;
}

void forbid(const Formula& formula, const Names& used, const Names& forbidden,
            std::string_view why) {
  for (const std::string& name : used) {
    if (contains(forbidden, name)) reject("{}: '{}' {}", formula.place, name, why);
  }
}

void visit(const Spec& spec, int outcome, std::vector<int>& path, std::vector<int>& order) {
  if (contains(order, outcome)) return;
  if (contains(path, outcome)) {
    Names cycle;
    for (auto step = path.begin() + index_of(path, outcome); step != path.end(); ++step) {
      cycle.push_back(spec.outcomes[*step].name);
    }
    cycle.push_back(cycle.front());
    reject("{}: the outcomes form a cycle: {}. Effects may run one way only; remove one.",
           spec.outcomes[outcome].place, join(cycle, " depends on "));
  }
  path.push_back(outcome);
  for (const int parent : spec.parents(outcome)) visit(spec, parent, path, order);
  path.pop_back();
  order.push_back(outcome);
}

}  // namespace

Names OutcomeSpec::all_columns() const {
  Names all{name};
  for (const std::string& column : columns) add_once(all, column);
  return all;
}

Names OutcomeSpec::coefficients_of_terms() const {
  Names all;
  if (on && has_constant()) all.push_back(name + ":const");
  for (const Term& term : terms()) all.push_back(name + ":" + term.name);
  return all;
}

bool OutcomeSpec::has_constant() const { return type->traits().has_constant && absorb.empty(); }

bool Spec::has_serial_errors() const {
  return std::ranges::any_of(outcomes, &OutcomeSpec::is_serial);
}

bool Spec::varies_between_people() const {
  return !random.empty() || classes.count > 1 ||
         std::any_of(latents.begin(), latents.end(), std::mem_fn(&LatentSpec::by_person));
}

Names Spec::columns_of(const Expression& expression) const {
  Names columns;
  for (const std::string& name : expression.names()) {
    const int latent = index_of(names_of(latents), name);
    for (const std::string& used :
         latent < 0 ? Names{name} : latents[latent].mean.expression.names()) {
      if (!contains(parameters, used)) add_once(columns, used);
    }
  }
  return columns;
}

Names Spec::columns_of(const OutcomeSpec& outcome, int alternative) const {
  return columns_of(means_of(outcome)[alternative].expression);
}

Expression Spec::need_of(const OutcomeSpec& outcome, int alternative,
                         const std::string& column) const {
  Expression mean = means_of(outcome)[alternative].expression;
  for (const LatentSpec& latent : latents) {
    if (mean.mentions(latent.name)) mean = mean + latent.mean.expression;
  }
  return mean.need_of(column);
}

Names Spec::all_columns() const {
  Names columns = joined({segments}, classes.on);
  if (has_serial_errors()) columns.push_back(data.period);
  for (const OutcomeSpec& outcome : outcomes) {
    columns = joined(columns, outcome.all_columns());
    for (const auto& formulas : {means_of(outcome), conditions_of(outcome)}) {
      for (const Formula& formula : formulas) {
        for (const std::string& column : columns_of(formula.expression)) add_once(columns, column);
      }
    }
  }
  return joined(columns, reported_columns());
}

std::vector<int> Spec::parents(int outcome) const {
  std::vector<Formula> formulas = conditions_of(outcomes[outcome]);
  for (const Formula& mean : means_of(outcomes[outcome])) formulas.push_back(mean);
  std::vector<int> found;
  for (const Formula& formula : formulas) {
    for (const std::string& column : columns_of(formula.expression)) {
      for (const int other : all_outcomes()) {
        if (contains(outcomes[other].all_columns(), column)) add_once(found, other);
      }
    }
  }
  return found;
}

std::vector<int> Spec::with_ancestors(const std::vector<int>& wanted) const {
  std::vector<int> path;
  std::vector<int> order;
  for (const int outcome : wanted) visit(*this, outcome, path, order);
  return order;
}

std::vector<int> Spec::all_outcomes() const {
  return first_integers(static_cast<int>(outcomes.size()));
}

void Spec::for_each_formula(const std::function<void(Expression&)>& change) {
  for (LatentSpec& latent : latents) change(latent.mean.expression);
  for (OutcomeSpec& outcome : outcomes) {
    change(outcome.mean.expression);
    for (std::size_t t = 0; outcome.on && t < outcome.on->size(); ++t) {
      for (Term::Part& part : (*outcome.on)[t].parts) change(part.formula);
    }
    for (Alternative& alternative : outcome.alternatives) {
      change(alternative.utility.expression);
      if (alternative.available) change(alternative.available->expression);
    }
  }
}

void Spec::validate() const {
  const Names declared = declared_names(*this);
  if (declared.size() > most_parameters)
    reject("{}: there are {} parameters, and the limit is {}. Use a smaller model.", place,
           declared.size(), most_parameters);
  Names taken;
  for (const Names& group : {declared, names_of(outcomes)}) {
    for (const std::string& name : group) {
      if (contains(taken, name)) {
        reject(
            "{}: '{}' names two things among the parameters, latent variables and outcomes. "
            "Rename one.",
            place, name);
      }
      taken.push_back(name);
    }
  }
  std::vector<Formula> means;
  for (const LatentSpec& latent : latents) {
    forbid(latent.mean, latent.mean.expression.names(), names_of(latents),
           "is a latent variable, and one cannot explain another. Let them be correlated instead.");
    means.push_back(latent.mean);
  }
  for (const OutcomeSpec& outcome : outcomes) {
    for (const Formula& mean : means_of(outcome)) means.push_back(mean);
    for (const Formula& condition : conditions_of(outcome)) {
      forbid(condition, condition.expression.names(), declared,
             "is not observed, so it cannot stand in a condition. Use columns only.");
    }
  }
  Names used;
  for (const Formula& mean : means) {
    forbid(mean, mean.expression.compared_names(), declared,
           "stands in a comparison, where it has no derivative. Compare columns and numbers only.");
    for (const std::string& name : mean.expression.names()) add_once(used, name);
  }
  for (const auto& [name, shape] : shapes) {
    if (!contains(parameters, name)) used = joined(used, shape.names());  // `on` will use it
  }
  for (const std::string& name : declared) {
    if (contains(used, name)) continue;
    std::erase_if(used, [&](const std::string& other) { return contains(declared, other); });
    reject("{}: '{}' is declared but no formula uses it. Remove it, or correct the formula{}.",
           place, name, used.empty() ? "" : "; the undeclared names are " + join_some(used, 24));
  }
  forbid({Expression(), classes.place + ".on"}, classes.on, taken,
         "is a parameter, a latent variable or an outcome. Membership takes other columns only.");
  (void)with_ancestors(all_outcomes());
}

void Spec::require_columns(const Table& table) const {
  const Names declared = declared_names(*this);
  for (const LatentSpec& latent : latents) require_names(latent.mean, declared, table);
  for (const OutcomeSpec& outcome : outcomes) {
    require_readable(outcome.terms(), table);
    for (const Formula& mean : means_of(outcome)) require_names(mean, declared, table);
    for (const Formula& condition : conditions_of(outcome)) require_names(condition, {}, table);
  }
  for (const std::string& name : classes.on)
    require_names({Expression::name(name), classes.place + ".on"}, {}, table);
  if (!absorbed.empty())
    require_names({Expression::name(absorbed.column), absorbed.place}, {}, table);
  if (!segments.empty())
    require_names({Expression::name(segments), place + ".segments"}, {}, table);
}

}  // namespace covlab::systems
