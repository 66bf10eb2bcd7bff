#include "models/system/layout.hpp"

#include <numeric>

#include "models/system/error_model.hpp"

namespace covlab::systems {
namespace {

constexpr double dispersion_range = 1e6;

Differentiated loading(const Formula& mean, const std::string& latent, const Names& coefficients) {
  Differentiated result({mean.expression.derivative(latent), mean.place}, coefficients);
  if (!result.columns.empty()) {
    reject(
        "{}: the coefficient of the latent variable '{}' involves '{}'. A latent variable enters "
        "linearly, times parameters and numbers only.",
        mean.place, latent, result.columns.front());
  }
  return result;
}

bool is_positive(const std::string& name) {
  return name.starts_with("sd(") || name.starts_with("dispersion(");
}

}  // namespace

Layout::Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional)
    : spec(std::move(source)), levels(std::move(found)) {
  for (const Assignment& held : spec->fixed) fixed_[parameter_key(held.name)] = held.value;
  add_equations();
  add_own_parameters();
  if (spec->errors->is_normal()) add_normal_errors();
  for (const ErrorPart& part : spec->errors->parts()) {
    for (const Parameter& parameter : part.parameters)
      error_parameters.push_back(add_parameter(parameter));
  }
  for (const Assignments* list : {&spec->fixed, &spec->start}) {
    for (const Assignment& assignment : *list) {
      const bool needs_data = assignment.name.starts_with("cut(") || contains(assignment.name, '=');
      if (!provisional || !needs_data) (void)find(assignment);
    }
  }
}

void Layout::add_normal_errors() {
  std::vector<int> errors;
  Names error_names;
  for (int e = 0; e < std::ssize(equations); ++e) {
    const Outcome& outcome = outcomes[equations[e].outcome];
    if (outcome.type == Type::nominal && e == outcome.equation) continue;
    errors.push_back(e);
    error_names.push_back(equations[e].name);
  }
  if (std::ssize(errors) > normal::most_dimensions) {
    reject("{}: the outcomes have {} errors, and the limit is {}. Split the model.", spec->place,
           errors.size(), normal::most_dimensions);
  }
  Names known = error_names;
  for (const Outcome& outcome : outcomes) add_once(known, outcome.name);
  for (const CorrelatedPair& pair : spec->correlated.value_or(std::vector<CorrelatedPair>())) {
    for (const std::string& name : {pair.first, pair.second}) {
      if (contains(known, name)) continue;
      reject("{}: '{}' is not an outcome or the error of one. {}", pair.place, name,
             suggestion(name, known));
    }
  }
  add_groups(errors, error_names, false);
  add_scales();
  std::vector<int> latents(spec->latents.size());
  std::iota(latents.begin(), latents.end(), 0);
  add_groups(latents, names_of(spec->latents), true);
}

int Layout::add_parameter(Parameter parameter) {
  if (parameters.size() == most_parameters)
    reject("{}: the model has more than {} parameters, which is the limit. Use a smaller one.",
           spec->place, most_parameters);
  const std::string key = parameter_key(parameter.name);
  if (!positions_.try_emplace(key, static_cast<int>(parameters.size())).second) {
    reject("{}: two parameters would be named '{}'. Rename one, or the outcome that makes it.",
           spec->place, parameter.name);
  }
  if (const auto held = fixed_.find(key); held != fixed_.end()) {
    parameter.fixed = held->second;
    parameter.listed = true;
  }
  parameters.push_back(std::move(parameter));
  return static_cast<int>(parameters.size()) - 1;
}

/// The outcome's mean; `on` becomes a formula, and its parameters join the coefficients.
Formula Layout::expand(const Outcome& outcome) {
  if (!outcome.on) return outcome.mean;
  Expression sum;
  const auto add = [&](const std::string& label, const Expression& regressor) {
    coefficients.push_back(outcome.name + ":" + label);
    sum = sum + Expression::name(coefficients.back()) * regressor;
  };
  if (outcome.type != Type::ordinal) add("const", Expression(1));
  for (const std::string& name : *outcome.on) {
    const auto factor = levels.find(factor_key(outcome.name, name));
    if (factor == levels.end()) {
      add(name, Expression::name(name));
      continue;
    }
    for (std::size_t k = 1; k < factor->second.size(); ++k) {
      const std::string& level = factor->second[k];
      add(name + "=" + level, Expression::apply(Expression::Kind::equal, Expression::name(name),
                                                Expression::text(level)));
    }
  }
  return {sum, outcome.place + ".on"};
}

void Layout::add_equations() {
  coefficients = spec->parameters;
  std::vector<Formula> means;
  for (const OutcomeSpec& stated : spec->outcomes) {
    const int number = static_cast<int>(outcomes.size());
    Outcome& outcome = outcomes.emplace_back(Outcome{stated, static_cast<int>(equations.size())});
    if (levels.contains(outcome.name)) outcome.levels = levels.at(outcome.name);
    for (const Alternative& alternative : outcome.alternatives) {
      equations.push_back({outcome.name + "." + alternative.name, number});
      means.push_back(alternative.utility);
    }
    if (outcome.type == Type::nominal) continue;
    equations.push_back({outcome.name, number});
    means.push_back(expand(outcome));
  }
  for (const std::string& name : coefficients)
    add_parameter({.name = name, .is_coefficient = true});

  for (std::size_t e = 0; e < equations.size(); ++e) {
    Equation& equation = equations[e];
    Expression direct = means[e].expression;
    Expression through_latents;
    for (const LatentSpec& latent : spec->latents) {
      equation.loadings.push_back(loading(means[e], latent.name, coefficients));
      direct = direct.substitute(latent.name, Expression());
      through_latents =
          through_latents + equation.loadings.back().formula.expression * latent.mean.expression;
    }
    const bool is_count = outcomes[equation.outcome].type == Type::count;
    equation.direct = {{direct, means[e].place}, coefficients};
    equation.mean = {{is_count ? through_latents : direct + through_latents, means[e].place},
                     coefficients};
  }
}

void Layout::add_own_parameters() {
  for (Outcome& outcome : outcomes) {
    if (outcome.type == Type::ordinal) {
      for (std::size_t k = 1; k < outcome.levels.size(); ++k) {
        outcome.own.push_back(add_parameter({fmt::format("cut({},{})", outcome.name, k)}));
      }
    } else if (outcome.type == Type::count) {
      outcome.own.push_back(add_parameter({fmt::format("dispersion({})", outcome.name)}));
      for (int k = 0; k < outcome.shifts; ++k) {
        outcome.own.push_back(add_parameter({fmt::format("shift({},{})", outcome.name, k)}));
      }
    }
  }
}

bool Layout::may_correlate(int first, int second) const {
  if (!spec->correlated || equations[first].outcome == equations[second].outcome) return true;
  const auto names = [&](int e, const std::string& name) {
    return equations[e].name == name || outcomes[equations[e].outcome].name == name;
  };
  return std::any_of(spec->correlated->begin(), spec->correlated->end(), [&](const auto& pair) {
    return (names(first, pair.first) && names(second, pair.second)) ||
           (names(first, pair.second) && names(second, pair.first));
  });
}

/// Splits variables into groups that no correlation links, and adds the correlations.
void Layout::add_groups(const std::vector<int>& members, const Names& names, bool latent) {
  const int size = static_cast<int>(members.size());
  const auto name_of_pair = [&](int i, int j) {
    return fmt::format("corr({},{})", names[i], names[j]);
  };
  const auto is_open = [&](int i, int j) {
    return latent || may_correlate(members[i], members[j]);
  };
  std::vector<int> label(size);
  std::iota(label.begin(), label.end(), 0);
  for (int i = 0; i < size; ++i) {
    for (int j = i + 1; j < size; ++j) {
      const auto held = fixed_.find(parameter_key(name_of_pair(i, j)));
      if (held == fixed_.end() ? !is_open(i, j) : held->second == 0) continue;
      const auto [kept, merged] = std::minmax({label[i], label[j]});
      std::replace(label.begin(), label.end(), merged, kept);
    }
  }
  std::vector<int> parameter(pair_count(size));
  for (int i = 0; i < size; ++i) {
    for (int j = i + 1; j < size; ++j) {
      const std::string name = name_of_pair(i, j);
      if (label[i] == label[j] || fixed_.contains(parameter_key(name))) {
        parameter[pair_index(i, j)] =
            add_parameter(is_open(i, j) ? Parameter{name} : Parameter{name, 0.0, false});
      } else {
        implied_zeros.insert(parameter_key(name));
      }
    }
  }
  for (int first = 0; first < size; ++first) {
    if (label[first] != first) continue;
    Group& group = groups.emplace_back();
    group.latent = latent;
    for (int j = first; j < size; ++j) {
      if (label[j] != first) continue;
      for (int i = first; i < j; ++i) {
        if (label[i] == first) group.correlation.push_back(parameter[pair_index(i, j)]);
      }
      group.names.push_back(names[j]);
      group.members.push_back(members[j]);
      if (latent) group.scale.push_back(add_parameter({"sd(" + names[j] + ")", 1.0, false}));
    }
  }
}

void Layout::add_scales() {
  for (int segment = 0; segment < segment_count(); ++segment) {
    const std::string suffix = levels.contains(segments_key)
                                   ? "|" + spec->segments + "=" + levels.at(segments_key)[segment]
                                   : "";
    for (int e = 0; e < std::ssize(equations); ++e) {
      const Outcome& outcome = outcomes[equations[e].outcome];
      if (outcome.type == Type::nominal && e == outcome.equation) continue;
      const bool has_scale = outcome.type == Type::continuous || outcome.type == Type::grouped ||
                             e > outcome.equation + 1 || segment > 0;
      const std::string name = "sd(" + equations[e].name + suffix + ")";
      equations[e].scale.push_back(
          add_parameter(has_scale ? Parameter{name} : Parameter{name, 1.0, false}));
    }
  }
  for (Group& group : groups) {
    for (const int e : group.members) group.scale.push_back(equations[e].scale[0]);
  }
}

int Layout::segment_count() const {
  return levels.contains(segments_key) ? static_cast<int>(levels.at(segments_key).size()) : 1;
}

int Layout::find(const Assignment& assignment) const {
  const auto& [name, value, place] = assignment;
  const std::string key = parameter_key(name);
  if (implied_zeros.contains(key)) return -1;
  if (!positions_.contains(key)) {
    Names known;
    for (const Parameter& parameter : parameters) {
      if (parameter.listed) known.push_back(parameter.name);
    }
    reject("{}: the model has no parameter '{}'. {}", place, name, suggestion(name, known));
  }
  const int position = positions_.at(key);
  if (parameters[position].is_coefficient) return position;
  if (is_positive(key) && !(value > 0))
    reject("{}: {} is {}, but must be above 0.", place, name, value);
  if (key.starts_with("corr(") && !(std::abs(value) < 1)) {
    reject("{}: {} is {}, but must be between -1 and 1 for a positive definite matrix.", place,
           name, value);
  }
  return position;
}

CovarianceStructure Layout::structure(const Group& group, const Vector& typical) const {
  CovarianceStructure result{group.names, {}, {}, {}};
  for (const int p : group.correlation) result.correlation.push_back(parameters[p].fixed);
  for (const int p : group.scale) {
    result.scale.push_back(parameters[p].fixed);
    result.typical_scale.push_back(typical[p]);
  }
  return result;
}

Transform Layout::transform(const CovarianceOptions& options, const Vector& typical) const {
  std::map<int, std::pair<std::shared_ptr<const Parameterization>, std::vector<int>>> parts;
  std::set<int> covered;
  const auto add = [&](std::shared_ptr<const Parameterization> part, const std::vector<int>& at) {
    covered.insert(at.begin(), at.end());
    if (!at.empty()) parts[at.front()] = {std::move(part), at};
  };
  for (const Group& group : groups) {
    std::vector<int> at = group.correlation;
    at.insert(at.end(), group.scale.begin(), group.scale.end());
    try {
      add(parameterize(structure(group, typical), options), at);
    } catch (const InputError& error) {
      reject("{}: {}", spec->place, error.what());
    }
  }
  auto next = error_parameters.begin();
  for (const ErrorPart& part : spec->errors->parts()) {
    const std::vector<int> at(next, next + std::ssize(part.parameters));
    next += std::ssize(at);
    std::vector<Fixed> held;
    for (const int p : at) held.push_back(parameters[p].fixed);
    add(part.parameterize(held), at);
  }
  for (const Outcome& outcome : outcomes) {
    if (outcome.type != Type::ordinal) continue;
    std::vector<Fixed> cuts;
    for (const int p : outcome.own) cuts.push_back(parameters[p].fixed);
    add(increasing(cuts), outcome.own);
  }
  for (int p = 0; p < std::ssize(parameters); ++p) {
    const Parameter& parameter = parameters[p];
    if (covered.contains(p)) continue;
    if (parameter.is_coefficient || !is_positive(parameter.name)) {
      add(unbounded(parameter.fixed), {p});
    } else if (parameter.name.starts_with("sd(")) {
      add(positive(parameter.name, parameter.fixed, typical[p], scale_range), {p});
    } else {
      add(positive(parameter.name, parameter.fixed, 1, dispersion_range), {p});
    }
  }
  Transform result;
  for (const auto& [first, part] : parts) result.add(part.first, part.second);
  return result;
}

}  // namespace covlab::systems
