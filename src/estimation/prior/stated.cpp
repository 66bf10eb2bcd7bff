#include "estimation/prior/stated.hpp"

#include "models/custom/scope.hpp"

namespace covlab {

std::optional<StatedPrior> read_log_prior(const json::Section& method) {
  using Kind = StatedPrior::Kind;
  if (!method.has("log_prior")) return {};
  const json::Node& node = method.at("log_prior");
  if (node.type == json::Node::Type::object) {
    const json::Section section = method.section("log_prior", {"ridge", "except"});
    const double ridge = section.number("ridge", json::zero_or_more);
    return StatedPrior{Kind::ridge,
                       fmt::format("a ridge of {}", ridge),
                       {Expression(), node.place},
                       ridge,
                       section.names("except")};
  }
  if (lower_case(node.text) == "jeffreys") {
    method.record("log_prior", "jeffreys");
    return StatedPrior{Kind::jeffreys, "Jeffreys's prior"};
  }
  return StatedPrior{Kind::formula, "the log prior " + shortened(node.as_name(), 120),
                     custom::read_free_formula(method, "log_prior")};
}

}  // namespace covlab
