// The family `probit`: any outcomes, with jointly normal errors.
#include "models/families.hpp"
#include "models/probit/errors.hpp"
#include "models/system/keys.hpp"

namespace covlab {
namespace {

using json::Node;

probit::Correlated read_correlated(const json::Section& model, bool has_latents) {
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
  const json::Section section(model, systems::system_keys({"latent", "correlated", "segments"}),
                              settings, "model.");
  const systems::SystemConfig config = systems::read_system(section);
  return config.with(probit::normal_errors(read_correlated(section, !config.spec.latents.empty())));
}

}  // namespace covlab
