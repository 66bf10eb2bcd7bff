#include "config/system.hpp"

namespace covlab::config {
namespace {

using systems::OutcomeSpec;
using systems::Type;

const Names outcome_keys{"name",  "type",  "mean",   "on",     "alternatives", "thresholds",
                         "lower", "upper", "levels", "shifts", "observed_if",  "utility"};

Names keys_of(Type type) {
  if (type == Type::nominal) return {"name", "type", "alternatives", "utility", "observed_if"};
  Names keys{"name", "type", "mean", "on", "observed_if"};
  if (type == Type::grouped) keys.insert(keys.end(), {"thresholds", "lower", "upper"});
  if (type == Type::binary || type == Type::ordinal) keys.emplace_back("levels");
  if (type == Type::count) keys.emplace_back("shifts");
  return keys;
}

void read_alternatives(const Section& section, OutcomeSpec& outcome) {
  const Expression common = section.formula("utility", 0).expression;
  for (const Section& item : section.sections("alternatives", {"name", "utility", "available"})) {
    const std::string name = item.name("name");
    if (contains(outcome.levels, name))
      reject("{}: two alternatives are named '{}'. Rename one.", item.place(), name);
    outcome.levels.push_back(name);
    Formula utility = section.has("utility") ? item.formula("utility", 0) : item.formula("utility");
    utility.expression = utility.expression + common;
    outcome.alternatives.push_back({name, utility, item.optional_formula("available")});
  }
  if (outcome.levels.size() < 2 || std::ssize(outcome.levels) > normal::most_dimensions) {
    section.at("alternatives")
        .mismatch(fmt::format("a list of 2 to {} alternatives", normal::most_dimensions));
  }
}

void read_groups(const Section& section, OutcomeSpec& outcome) {
  if (section.has("lower") || section.has("upper")) {
    outcome.lower = section.name("lower");
    outcome.upper = section.name("upper");
    if (!section.has("thresholds")) return;
  }
  const auto& thresholds = outcome.thresholds = section.numbers("thresholds");
  if (thresholds.empty() || std::adjacent_find(thresholds.begin(), thresholds.end(),
                                               std::greater_equal()) != thresholds.end()) {
    section.at("thresholds").mismatch("a list of increasing numbers");
  }
  for (std::size_t k = 0; k <= thresholds.size(); ++k)
    outcome.levels.push_back(std::to_string(k + 1));
}

OutcomeSpec read_outcome(const Section& section) {
  OutcomeSpec outcome;
  outcome.name = section.name("name");
  outcome.place = section.place();
  const int type = section.choice("type", systems::type_names);
  outcome.type = static_cast<Type>(type);
  section.only(keys_of(outcome.type), "an outcome of type " + systems::type_names[type]);
  outcome.observed_if = section.optional_formula("observed_if");
  if (outcome.type == Type::nominal) {
    read_alternatives(section, outcome);
    return outcome;
  }
  if (section.has("on")) {
    section.forbid({"mean"}, "and 'on' both give the mean");
    section.record("on", "given");
    outcome.on = section.names("on");
  } else {
    outcome.mean = section.formula("mean");
  }
  outcome.levels = section.names("levels");
  if (section.has("levels") &&
      (outcome.levels.size() < 2 || (outcome.type == Type::binary && outcome.levels.size() > 2))) {
    section.at("levels").mismatch(outcome.type == Type::binary ? "a list of two levels"
                                                               : "a list of two levels or more");
  }
  outcome.shifts = static_cast<int>(section.integer("shifts", {0, 20}, 0));
  if (outcome.type == Type::grouped) read_groups(section, outcome);
  return outcome;
}

std::optional<std::vector<systems::CorrelatedPair>> read_correlated(const Section& model,
                                                                    bool has_latents) {
  std::vector<systems::CorrelatedPair> pairs;
  if (!model.has("correlated") || model.at("correlated").type != Node::Type::list) {
    if (model.choice("correlated", {"all", "none"}, has_latents ? 1 : 0) == 0) return {};
    return pairs;
  }
  for (const Node& item : model.at("correlated").items) {
    if (item.type != Node::Type::list || item.items.size() != 2 ||
        item.items[0].dump() == item.items[1].dump()) {
      item.mismatch(R"(a pair of outcomes, such as ["a", "b"])");
    }
    const auto& pair = pairs.emplace_back(
        systems::CorrelatedPair{item.items[0].as_name(), item.items[1].as_name(), item.place});
    model.record("correlated." + parameter_key(fmt::format("corr({},{})", pair.first, pair.second)),
                 "free");
  }
  if (pairs.empty() && !has_latents) model.record("correlated", "none");
  return pairs;
}

/// Reads the layout, and restates the utilities in terms of the widened columns.
LongLayout read_long_layout(const Section& data, systems::Spec& spec) {
  const bool one_column = data.at("situation").type != Node::Type::list;
  LongLayout layout{one_column ? Names{data.name("situation")} : data.names("situation"),
                    data.name("alternative")};
  if (layout.situation.empty()) data.at("situation").mismatch("a list of one column or more");
  layout.where = std::exchange(spec.data.where, std::nullopt);
  layout.person = spec.data.person;
  layout.common = {spec.data.person, spec.data.weight, spec.segments};
  const auto add_common = [&](const Names& columns) {
    layout.common.insert(layout.common.end(), columns.begin(), columns.end());
  };
  for (const systems::LatentSpec& latent : spec.latents)
    add_common(spec.columns_of(latent.mean.expression));
  for (OutcomeSpec& outcome : spec.outcomes) {
    if (outcome.observed_if) add_common(outcome.observed_if->expression.names());
    if (outcome.type != Type::nominal) {
      add_common(spec.columns_of(outcome, 0));
      add_common({outcome.name, outcome.lower, outcome.upper});
      continue;
    }
    layout.outcome = layout.outcome.empty() ? outcome.name : "";
    if (layout.outcome.empty()) break;
    for (systems::Alternative& alternative : outcome.alternatives) {
      layout.alternatives.push_back({alternative.name, alternative.available});
      Formula& utility = alternative.utility;
      for (const std::string& name : utility.expression.names()) {
        if (contains(spec.parameters, name) || contains(names_of(spec.latents), name) ||
            contains(names_of(spec.outcomes), name))
          continue;
        layout.alternatives.back().columns.push_back({Expression::name(name), utility.place});
        utility.expression = utility.expression.substitute(
            name, Expression::name(widened_name(name, alternative.name)));
      }
      alternative.available = {Expression::name(widened_name("", alternative.name)), utility.place};
    }
  }
  if (layout.outcome.empty())
    reject("{}: long data need exactly one nominal outcome. Use one row for each observation.",
           data.place());
  layout.declared = spec.parameters;
  return layout;
}

}  // namespace

Names system_keys(const Names& own) {
  Names keys{"family", "parameters", "outcomes", "fixed", "start", "data"};
  keys.insert(keys.end(), own.begin(), own.end());
  return keys;
}

SystemConfig read_system(const Section& section) {
  systems::Spec spec;
  spec.place = section.place();
  spec.parameters = section.names("parameters");
  for (const Section& item : section.sections("outcomes", outcome_keys))
    spec.outcomes.push_back(read_outcome(item));
  if (spec.outcomes.empty() || std::ssize(spec.outcomes) > normal::most_dimensions) {
    section.at("outcomes")
        .mismatch(fmt::format("a list of 1 to {} outcomes", normal::most_dimensions));
  }
  for (const Section& item : section.sections("latent", {"name", "mean"})) {
    spec.latents.push_back({item.name("name"), item.formula("mean", 0)});
  }
  if (std::ssize(spec.latents) > normal::most_dimensions) {
    section.at("latent").mismatch(
        fmt::format("a list of at most {} latent variables", normal::most_dimensions));
  }
  spec.fixed = section.assignments("fixed");
  spec.start = section.assignments("start");
  spec.correlated = read_correlated(section, !spec.latents.empty());
  spec.segments = section.name("segments", "");
  const Section data =
      section.section("data", {"where", "weight", "person", "situation", "alternative"});
  spec.data = {data.optional_formula("where"), data.name("weight", ""), data.name("person", "")};
  spec.validate();
  if (!data.has("situation") && !data.has("alternative")) return {spec, {}};
  const LongLayout layout = read_long_layout(data, spec);
  return {spec, layout};
}

SystemConfig read_choice(const Section& model) {
  SystemConfig config = read_system(model);
  if (config.spec.outcomes.size() != 1 || config.spec.outcomes[0].type != Type::nominal) {
    reject("{}: this family takes one nominal outcome. For other outcomes use the family probit.",
           model.at("outcomes").place);
  }
  return config;
}

}  // namespace covlab::config
