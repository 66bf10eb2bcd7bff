#include "config/families.hpp"
#include "config/system.hpp"
#include "models/probit/errors.hpp"

namespace covlab::config {

std::shared_ptr<const Model> read_probit(const Node& model, Settings& settings) {
  SystemConfig config =
      read_system({model, system_keys({"latent", "correlated", "segments"}), settings, "model."});
  config.spec.errors = probit::normal_errors();
  return config.laid_out(systems::make_model(config.spec));
}

}  // namespace covlab::config
