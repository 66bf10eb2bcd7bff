// A method's `vary` makes a method for each of its values. Designs have their own data; these share
// theirs.
#pragma once

#include "json/section.hpp"
#include "study/study.hpp"

namespace covlab::config {

struct VariedMethod {
  std::string entry;  ///< the name in the file
  Labels values;
};
/// By the name that each is given.
using VariedMethods = std::map<std::string, VariedMethod>;

/// Writes those methods out in the file: in its list, and wherever a test, a design or `reference`
/// names their entry.
VariedMethods write_out_methods(json::Node& root);

}  // namespace covlab::config
