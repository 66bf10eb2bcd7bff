#include "models/families.hpp"

namespace covlab {

ReadModel read_probit, read_logit, read_copula, read_mixed_logit;
namespace {

using json::Node;
using json::Section;

struct Family {
  std::string name;
  ReadModel* read;
};

const std::vector<Family> families{{"probit", read_probit},
                                   {"logit", read_logit},
                                   {"copula", read_copula},
                                   {"mixed_logit", read_mixed_logit}};

}  // namespace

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
  return families[family].read(model, settings);
}

}  // namespace covlab
