// The family `copula`: one choice, with Gumbel errors under a Gaussian copula.
#include "models/copula/errors.hpp"
#include "models/families.hpp"
#include "models/system/keys.hpp"

namespace covlab {

std::shared_ptr<const Model> read_copula(const json::Node& model, Settings& settings) {
  const json::Section section(model, family_keys("copula"), settings, "model.");
  const systems::SystemConfig config = systems::read_with_fixed_errors(section);
  if (!config.spec.is_one_choice() ||
      config.spec.outcomes[0].equation_count() > normal::most_dimensions)
    reject(
        "{}: this family takes one nominal outcome, with at most {} alternatives. For other "
        "outcomes use the family probit.",
        section.at("outcomes").place, normal::most_dimensions);
  const int structure = section.choice("structure", {"equicorrelated", "ar1"}, 0);
  return config.with(copula::copula_errors(static_cast<copula::Structure>(structure)));
}

}  // namespace covlab
