// The family `logit`: a choice with Gumbel errors, which may be nested or heteroscedastic, and
// binary or ordinal outcomes with logistic ones.
#include "models/families.hpp"
#include "models/logit/errors.hpp"
#include "models/logit/long_logit.hpp"
#include "models/mixed_logit/integrand.hpp"
#include "models/system/keys.hpp"
#include "models/system/outcomes/outcome_type.hpp"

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

logit::SharedErrors read_errors(const Section& section, const Names& alternatives) {
  if (section.flag("heteroscedastic")) {
    section.forbid({"nests"}, "cannot be combined with \"heteroscedastic\"");
    return logit::heteroscedastic_errors(alternatives);
  }
  if (!section.has("nests") || section.at("nests").type != Node::Type::text)
    return logit::nested_errors(alternatives, read_nests(section, alternatives));
  (void)section.choice("nests", {"pairs"});
  if (std::ssize(alternatives) > normal::most_dimensions)
    section.at("nests").mismatch(
        fmt::format("a list, with more than {} alternatives", normal::most_dimensions));
  return logit::paired_errors(alternatives);
}

/// The errors of the nominal outcome; null if there is none.
logit::SharedErrors read_choice_errors(const Section& section, const systems::Spec& spec) {
  logit::SharedErrors errors;
  for (const systems::OutcomeSpec& outcome : spec.outcomes) {
    const std::string& type = outcome.type->traits().name;
    if (!contains(Names{"nominal", "binary", "ordinal", "continuous"}, type) ||
        (outcome.is_choice() && errors))
      reject("{}: a logit takes no {} outcome. Use the family probit.", outcome.place,
             outcome.is_choice() ? "second nominal" : type);
    if (outcome.is_choice()) errors = read_errors(section, outcome.levels);
  }
  if (!errors) section.forbid({"nests", "heteroscedastic"}, "applies only to a nominal outcome");
  return errors;
}

}  // namespace

std::shared_ptr<const Model> read_logit(const Node& model, Settings& settings) {
  const Section section(model, family_keys("logit"), settings, "model.");
  systems::SystemConfig config = systems::read_with_fixed_errors(section);
  systems::Spec& spec = config.spec;
  spec.errors = read_choice_errors(section, spec);
  spec.mixes_over_latents = !spec.latents.empty();
  if (!spec.is_one_choice() || !spec.latents.empty())
    return config.with(logit::independent_errors(spec.errors));
  if (section.has("nests") || section.flag("heteroscedastic")) return config.with(spec.errors);
  if (logit::LongLogit::takes(config)) return std::make_shared<logit::LongLogit>(config);
  spec.kernel = mixed_logit::use_panel_kernel;
  return config.with(spec.errors);
}

}  // namespace covlab
