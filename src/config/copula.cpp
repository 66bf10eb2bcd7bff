#include "config/families.hpp"
#include "config/system.hpp"
#include "models/copula/errors.hpp"

namespace covlab::config {

std::shared_ptr<const Model> read_copula(const Node& model, Settings& settings) {
  const Section section(model, system_keys({"structure"}), settings, "model.");
  SystemConfig config = read_choice(section);
  config.spec.errors = copula::copula_errors(
      static_cast<copula::Structure>(section.choice("structure", {"equicorrelated", "ar1"}, 0)));
  return config.laid_out(systems::make_model(config.spec));
}

}  // namespace covlab::config
