// The family `probit`: any outcomes, with jointly normal errors.
#include "models/families.hpp"
#include "models/probit/errors.hpp"
#include "models/system/keys.hpp"

namespace covlab {
namespace {

using json::Node;

class NormalErrorModel : public systems::ErrorModel {
 public:
  explicit NormalErrorModel(probit::Correlated correlated) : correlated_(std::move(correlated)) {}

  [[nodiscard]] std::unique_ptr<const systems::Errors> add_to(
      systems::Layout& layout) const override {
    return std::make_unique<probit::NormalErrors>(layout, correlated_);
  }

  /// A choice gets independent utilities with equal variances: constants cannot identify more.
  void make_independent(systems::Spec& plain) const override {
    plain.errors = std::make_shared<NormalErrorModel>(std::vector<probit::CorrelatedPair>());
    for (const systems::OutcomeSpec& outcome : plain.outcomes) {
      const auto error = [&](std::size_t k) {
        return outcome.name + "." + outcome.alternatives[k].name;
      };
      for (std::size_t j = 1; j < outcome.alternatives.size(); ++j) {
        plain.fixed.push_back({"sd(" + error(j) + ")", 1, plain.place});
        for (std::size_t i = 1; i < j; ++i)
          plain.fixed.push_back({fmt::format("corr({},{})", error(i), error(j)), 0.5, plain.place});
      }
    }
  }

  [[nodiscard]] std::vector<Offer> offers() const override {
    return {Offer::likelihood, Offer::pairwise_likelihood, Offer::regressions};
  }
  [[nodiscard]] std::string distribution() const override { return "normal"; }
  [[nodiscard]] std::string description() const override {
    return "a probit system, with jointly normal errors";
  }

 private:
  probit::Correlated correlated_;
};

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
  const json::Section section(model, family_keys("probit"), settings, "model.");
  const systems::SystemConfig config = systems::read_system(section);
  return config.with(
      std::make_shared<NormalErrorModel>(read_correlated(section, !config.spec.latents.empty())));
}

}  // namespace covlab
