#include "models/families.hpp"

namespace covlab {

ReadModel read_probit, read_logit, read_copula, read_mixed_logit, read_custom;
/// Those that a program has registered. read_custom() reads them.
Names registered_families();
/// A model with an outcome of type `ranked`.
ReadModel read_ranked;
bool is_ranked(const json::Node& model);
/// What `read` gives, unless the model leaves its alternatives or terms to the data.
std::shared_ptr<const Model> read_open_model(ReadModel* read, const json::Node& model,
                                             Settings& settings);

namespace {

using json::Node;
using json::Section;

struct Family {
  std::string name;
  ReadModel* read;
  Names keys;  // its own
};

const Names common_keys{"family",  "fixed",   "equal",  "start",     "data",
                        "derived", "effects", "report", "constants", "averages"};
const Names stated_keys{"parameters", "outcomes"};
const Names mixed_keys{"random", "independent", "blocks", "within", "classes"};
const Names system_keys{"levels", "wtp"};
const Names logit_keys =
    joined(joined({"nests", "heteroscedastic", "latent"}, system_keys), mixed_keys);
const Names custom_keys = joined({"bounds", "let", "indexes", "predict", "absorb"}, mixed_keys);

/// A program may have registered a name before it came to be built in, so its own come first.
std::vector<Family> all_families() {
  std::vector<Family> all;
  for (const std::string& name : registered_families())
    all.push_back({name, read_custom, custom_keys});
  const std::vector<Family> built_in{
      {"probit", read_probit,
       joined({"latent", "correlated", "segments", "differences_from"},
              joined(system_keys, mixed_keys))},
      {"logit", read_logit, logit_keys},
      {"copula", read_copula, joined({"structure"}, system_keys)},
      {"mixed_logit", read_mixed_logit, logit_keys},
      {"custom", read_custom, joined({"log_likelihood", "moments", "covariances"}, custom_keys)}};
  for (const auto& [name, read, keys] : built_in) {
    if (!contains(registered_families(), name))
      all.push_back({name, read, joined(stated_keys, keys)});
  }
  return all;
}

bool is_custom_family(const std::string& name) {
  return name == "custom" || contains(registered_families(), name);
}

void reject_foreign_keys(const Node& model, const Family& family) {
  for (const Node& member : model.items) {
    Names owners;
    for (const Family& other : all_families()) {
      if (contains(other.keys, member.key)) owners.push_back(other.name);
    }
    if (owners.empty() || contains(owners, family.name)) continue;
    reject(
        "{}: '{}' belongs to the family {}, and this model's is {}. Remove it; in a patch, set it "
        "to null.",
        member.place, member.key, join(owners, " or "), family.name);
  }
}

}  // namespace

Names family_keys(const std::string& family) {
  Names keys = common_keys;
  for (const Family& one : all_families()) {
    if (family.empty() || one.name == family) keys = joined(keys, one.keys);
  }
  return keys;
}

Names keys_lost(const std::string& from, const std::string& to) {
  if (from == to || !(is_custom_family(from) || is_custom_family(to))) return {};
  Names lost = family_keys(from);
  std::erase_if(lost,
                [kept = family_keys(to)](const std::string& key) { return contains(kept, key); });
  return is_custom_family(from) && is_custom_family(to) ? lost
                                                        : joined(lost, {"outcomes", "effects"});
}

std::shared_ptr<const Model> read_model(const Node& model, Settings& settings) {
  // The family knows its own keys. Here they pass, unless "family" itself may be among the
  // misspelt.
  Names keys{"family"};
  for (const Node& member : model.as_object()) {
    if (model.find("family") != nullptr || !near_miss(member.key, {"family"})) {
      keys.push_back(member.key);
    }
  }
  const std::vector<Family> families = all_families();
  const int family = Section(model, keys, settings, "model.").choice("family", names_of(families));
  reject_foreign_keys(model, families[family]);
  if (is_custom_family(families[family].name)) return families[family].read(model, settings);
  if (is_ranked(model)) return read_ranked(model, settings);
  return read_open_model(families[family].read, model, settings);
}

std::shared_ptr<const Model> model_holding(const std::string& text, const Values& held) {
  Node model = json::parse_json(text, "the model");
  Node fixed = model.find("fixed") != nullptr ? *model.find("fixed") : Node{Node::Type::object};
  for (const auto& one : held) {
    std::erase_if(fixed.items, [&](const Node& stated) {
      return parameter_key(stated.key) == parameter_key(one.first);
    });
    fixed.set(one.first, json::number_node(one.second, "the held " + one.first));
  }
  model.set("fixed", fixed);
  Settings ignored;
  return read_model(model, ignored);
}

}  // namespace covlab
