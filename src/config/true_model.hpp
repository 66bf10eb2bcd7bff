// The true model also computes what only some method reports, where it can.
#pragma once

#include "config/methods.hpp"

namespace covlab::config {

struct TrueModels {
  std::shared_ptr<const Model> common;
  /// For a method whose formula of some name differs from an earlier method's.
  std::map<std::string, std::shared_ptr<const Model>> own;
};

TrueModels true_models(const Node& truth, const std::vector<Method>& methods);

/// Takes out of `stated` the values of what is no parameter of the DGP, but is or may be reported
/// by the true model or by a method.
Assignments take_only_reported(Assignments& stated, const Model& truth,
                               const std::vector<Method>& methods);

}  // namespace covlab::config
