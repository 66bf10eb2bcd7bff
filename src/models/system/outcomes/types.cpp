#include "models/system/outcomes/types.hpp"

namespace covlab::systems {

TypeReader continuous_type(), grouped_type(), binary_type(), ordinal_type(), count_type(),
    nominal_type();

namespace {

const Names common_keys{"name", "type", "observed_if"};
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

OutcomeSpec read_outcome(const json::Section& section) {
  OutcomeSpec outcome;
  outcome.name = section.name("name");
  outcome.place = section.place();
  outcome.columns = {outcome.name};
  const TypeReader& type = types[section.choice("type", names_of(types))];
  section.only(joined(common_keys, type.keys), "an outcome of type " + type.name);
  outcome.observed_if = section.optional_formula("observed_if");
  type.read(section, outcome);
  return outcome;
}

}  // namespace covlab::systems
