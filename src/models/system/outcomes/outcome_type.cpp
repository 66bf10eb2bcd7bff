#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

TypeReader continuous_type(), grouped_type(), binary_type(), ordinal_type(), count_type(),
    nominal_type();

namespace {

const Names common_keys{"name", "type", "observed_if", "absorb", "serial"};
const std::vector<TypeReader> types{continuous_type(), grouped_type(), binary_type(),
                                    ordinal_type(),    count_type(),   nominal_type()};

}  // namespace

Names outcome_keys() {
  Names keys = common_keys;
  for (const TypeReader& type : types) {
    for (const std::string& key : type.keys) add_once(keys, key);
  }
  return keys;
}

Names outcome_type_names() { return names_of(types); }

OutcomeSpec read_outcome(const json::Section& section) {
  OutcomeSpec outcome;
  outcome.name = section.name("name");
  outcome.place = section.place();
  outcome.columns = {outcome.name};
  const TypeReader& type = types[section.choice("type", names_of(types))];
  section.only(joined(common_keys, type.keys), "an outcome of type " + type.name);
  outcome.observed_if = section.optional_formula("observed_if");
  outcome.has_free_scale = section.choice("scale", {"unit", "free"}, 0) == 1;
  if (section.has("absorb") && section.at("absorb").type == json::Node::Type::list)
    reject(R"({}: a model absorbs one column. Name it alone, and give any other as text in "on".)",
           section.at("absorb").place);
  outcome.absorb = section.name("absorb", "");
  outcome.is_serial = section.choice("serial", {"none", "ar1"}, 0) == 1;
  type.read(section, outcome);
  return outcome;
}

void OutcomeType::write(const Outcome& outcome, const std::vector<int>& codes, Table& data) const {
  data.set(with_designed_levels(column_of_levels(outcome.name, predicted_levels(outcome), codes)));
}

void read_mean(const json::Section& section, OutcomeSpec& outcome) {
  if (!section.has("on")) {
    outcome.mean = section.formula("mean");
    return;
  }
  section.forbid({"mean"}, "and 'on' both give the mean");
  section.record("on", "given");
}

void observe_levels(const Outcome& outcome, const Table& table, Observed& observed) {
  observed.code = level_codes(table, table.column(outcome.name), outcome.levels, observed.seen);
}

void require_every_level(const Outcome& outcome, const Observed& observed, const Table& table) {
  for (int k = 0; k < std::ssize(outcome.levels); ++k) {
    if (contains(observed.code, k)) continue;
    reject(
        "{}: the level '{}' of '{}' never occurs in the rows of {} that are used, so the model is "
        "not identified. Remove it, or merge it with another.",
        outcome.place, outcome.levels[k], outcome.name, table.source());
  }
}

void reject_constant(const Outcome& outcome, const std::string& value, const Table& table) {
  reject(
      "{}: the outcome '{}' does not vary: it is {} in every row of {} that is used. Remove it, or "
      "check its column.",
      outcome.place, outcome.name, value, table.source());
}

void reject_never_chosen(const Outcome& outcome, int alternative, const std::string& parameter,
                         const Table& table) {
  reject(
      "{}: the alternative '{}' of '{}' never occurs in the rows of {} that are used, so its own "
      "parameter {} is not identified. Remove the alternative, or hold that with \"fixed\".",
      outcome.place, outcome.levels[alternative], outcome.name, table.source(), parameter);
}

std::vector<int> intervals_of(const std::vector<double>& values, const std::vector<double>& cuts) {
  std::vector<int> codes;
  for (const double value : values) {
    const auto above = std::lower_bound(cuts.begin(), cuts.end(), value);
    codes.push_back(std::isnan(value) ? -1 : static_cast<int>(above - cuts.begin()));
  }
  return codes;
}

}  // namespace covlab::systems
