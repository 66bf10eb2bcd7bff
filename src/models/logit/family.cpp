// The family `logit`: one choice, with Gumbel errors that may be nested or heteroscedastic.
#include "models/families.hpp"
#include "models/logit/errors.hpp"
#include "models/system/keys.hpp"

namespace covlab {
namespace {

using json::Node;
using json::Section;

std::vector<logit::Nest> read_nests(const Section& model, const Names& alternatives) {
  std::vector<logit::Nest> nests;
  for (const Section& item : model.sections("nests", {"name", "alternatives"})) {
    logit::Nest nest{item.name("name"), {}};
    if (contains(names_of(nests), nest.name))
      reject("{}: two nests are named '{}'. Rename one.", item.place(), nest.name);
    for (const std::string& name : item.names("alternatives")) {
      if (!contains(alternatives, name)) {
        reject("{}: '{}' is not an alternative. {}", item.at("alternatives").place, name,
               suggestion(name, alternatives));
      }
      nest.members.push_back(index_of(alternatives, name));
    }
    if (nest.members.empty()) item.at("alternatives").mismatch("a list of one alternative or more");
    nests.push_back(nest);
  }
  return nests;
}

}  // namespace

std::shared_ptr<const Model> read_logit(const Node& model, Settings& settings) {
  const Section section(model, family_keys("logit"), settings, "model.");
  const systems::SystemConfig config = systems::read_choice(section);
  const Names& alternatives = config.spec.outcomes[0].levels;
  if (section.flag("heteroscedastic")) {
    section.forbid({"nests"}, "cannot be combined with \"heteroscedastic\"");
    return config.with(logit::heteroscedastic_errors(alternatives));
  }
  if (section.has("nests") && section.at("nests").type == Node::Type::text) {
    (void)section.choice("nests", {"pairs"});
    return config.with(logit::paired_errors(alternatives));
  }
  return config.with(logit::nested_errors(alternatives, read_nests(section, alternatives)));
}

}  // namespace covlab
