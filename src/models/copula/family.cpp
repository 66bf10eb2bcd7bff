// The family `copula`: one choice, with Gumbel errors under a Gaussian copula.
#include "models/copula/errors.hpp"
#include "models/families.hpp"
#include "models/system/keys.hpp"

namespace covlab {

std::shared_ptr<const Model> read_copula(const json::Node& model, Settings& settings) {
  const json::Section section(model, family_keys("copula"), settings, "model.");
  const systems::SystemConfig config = systems::read_choice(section);
  const int structure = section.choice("structure", {"equicorrelated", "ar1"}, 0);
  return config.with(copula::copula_errors(static_cast<copula::Structure>(structure)));
}

}  // namespace covlab
