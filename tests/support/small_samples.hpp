// Small data sets and models for the tests of the search.
#pragma once

#include "support/models.hpp"

namespace covlab::testing::small {

/// x1 to x4, d, av and g, and `e`, which is standard normal noise.
inline Table columns(int rows) {
  return Example(R"("outcomes": [{"name": "e", "type": "continuous", "on": []}])",
                 R"j("e:const": 0, "sd(e)": 1)j", rows)
      .data;
}

inline std::string one(const std::string& type, const std::string& on) {
  return fmt::format(R"("outcomes": [{{"name": "y", "type": "{}", "on": [{}]}}])", type, on);
}

inline std::string nonlinear(const std::string& parameters, const std::string& type,
                             const std::string& mean) {
  return fmt::format(
      R"("parameters": [{}], "outcomes": [{{"name": "y", "type": "{}", "mean": "{}"}}])",
      parameters, type, mean);
}

inline Table replication(const Example& example, int number) {
  return DataSource(*example.config.study, example.config.study->designs[0]).draw(number);
}

}  // namespace covlab::testing::small
