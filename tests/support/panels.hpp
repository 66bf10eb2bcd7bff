// Small mixed logits for the samplers.
#pragma once

#include "support/models.hpp"

namespace covlab::testing {

inline const std::string linear = "a*x + b*w + c*z";

/// A panel of unequal length, in which the third alternative is not always there.
inline config::Config panel_config(const std::string& keys, const std::string& truth, int people,
                                   const std::string& method, const std::string& utility = linear,
                                   std::uint64_t seed = 1) {
  return config::parse_config(fmt::format(R"({{
      "model": {{"family": "mixed_logit", "parameters": ["a", "b", "c"], {},
        "data": {{"person": "id", "situation": ["id", "task"], "alternative": "alt"}},
        "outcomes": [{{"name": "took", "type": "nominal", "utility": "{}",
                       "alternatives": [{{"name": 1}}, {{"name": 2}}, {{"name": 3, "available": "open"}}]}}]}},
      "methods": [{{"name": "m", {}}}],
      "study": {{"seed": {}, "replications": 1, "observations": {}, "menus": [3, 8, 5], "truth": {{{}}}, "covariates": [
        {{"names": ["x", "w", "z"], "distribution": "multivariate_normal", "correlation": 0, "by": "alternative"}},
        {{"name": "open", "distribution": "bernoulli", "p": 0.7}}]}}}})",
                                          keys, utility, method, seed, people, truth),
                              "panel.json");
}

inline Table data_of(const config::Config& config) {
  return DataSource(*config.study, config.study->designs[0]).draw(1);
}

inline Fit fit_of(const config::Config& config) {
  Random random(std::to_string(config.study->seed));
  return run_method(config.methods[0], data_of(config), random, {.detailed = true});
}

}  // namespace covlab::testing
