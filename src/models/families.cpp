#include "models/families.hpp"

namespace covlab {

ReadModel read_probit, read_logit, read_copula, read_mixed_logit;
namespace {

using json::Node;
using json::Section;

struct Family {
  std::string name;
  ReadModel* read;
  Names keys;  // its own
};

const Names common_keys{"family", "parameters", "outcomes", "fixed",  "equal",    "start",
                        "data",   "derived",    "effects",  "report", "constants"};

const std::vector<Family> families{
    {"probit",
     read_probit,
     {"latent", "correlated", "segments", "differences_from", "random", "blocks", "within",
      "classes"}},
    {"logit", read_logit, {"nests", "heteroscedastic"}},
    {"copula", read_copula, {"structure"}},
    {"mixed_logit", read_mixed_logit, {"random", "blocks", "within", "classes"}}};

void reject_foreign_keys(const Node& model, const Family& family) {
  for (const Node& member : model.items) {
    Names owners;
    for (const Family& other : families) {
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
  for (const Family& one : families) {
    if (family.empty() || one.name == family) keys = joined(keys, one.keys);
  }
  return keys;
}

std::shared_ptr<const Model> read_model(const Node& model, Settings& settings) {
  // The family knows its own keys. Here they pass, unless "family" itself may be among the
  // misspelt.
  Names keys{"family"};
  for (const Node& member : model.as_object()) {
    if (model.find("family") != nullptr || !suggestion(member.key, {"family"}).starts_with("Did")) {
      keys.push_back(member.key);
    }
  }
  const int family = Section(model, keys, settings, "model.").choice("family", names_of(families));
  reject_foreign_keys(model, families[family]);
  return families[family].read(model, settings);
}

}  // namespace covlab
