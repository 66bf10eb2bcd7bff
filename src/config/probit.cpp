#include "config/families.hpp"
#include "models/probit/spec.hpp"

namespace covlab::config {
namespace {

using probit::OutcomeSpec;
using probit::Type;

const Names outcome_keys{"name",  "type",  "mean",   "on",     "alternatives", "thresholds",
                         "lower", "upper", "levels", "shifts", "observed_if"};

Names keys_of(Type type) {
  if (type == Type::nominal) return {"name", "type", "alternatives", "observed_if"};
  Names keys{"name", "type", "mean", "on", "observed_if"};
  if (type == Type::grouped) keys.insert(keys.end(), {"thresholds", "lower", "upper"});
  if (type == Type::binary || type == Type::ordinal) keys.emplace_back("levels");
  if (type == Type::count) keys.emplace_back("shifts");
  return keys;
}

void read_alternatives(const Section& section, OutcomeSpec& outcome) {
  for (const Section& item : section.sections("alternatives", {"name", "utility", "available"})) {
    const std::string name = item.name("name");
    if (contains(outcome.levels, name))
      reject("{}: two alternatives are named '{}'. Rename one.", item.place(), name);
    outcome.levels.push_back(name);
    outcome.alternatives.push_back(
        {name, item.formula("utility"), item.optional_formula("available")});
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
  const int type = section.choice("type", probit::type_names);
  outcome.type = static_cast<Type>(type);
  section.only(keys_of(outcome.type), "an outcome of type " + probit::type_names[type]);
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

std::optional<std::vector<probit::CorrelatedPair>> read_correlated(const Section& model,
                                                                   bool has_latents) {
  std::vector<probit::CorrelatedPair> pairs;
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
        probit::CorrelatedPair{item.items[0].as_name(), item.items[1].as_name(), item.place});
    model.record("correlated." + parameter_key(fmt::format("corr({},{})", pair.first, pair.second)),
                 "free");
  }
  if (pairs.empty() && !has_latents) model.record("correlated", "none");
  return pairs;
}

}  // namespace

std::shared_ptr<const Model> read_probit(const Node& model, Settings& settings) {
  const Section section(model,
                        {"family", "parameters", "outcomes", "latent", "fixed", "start",
                         "correlated", "segments", "data"},
                        settings, "model.");
  probit::Spec spec;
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
  spec.data = read_data_options(section);
  return probit::make_model(std::move(spec));
}

}  // namespace covlab::config
