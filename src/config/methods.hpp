#pragma once

#include "estimation/method.hpp"

namespace covlab::config {

using namespace json;

/// What a method is read against.
struct MethodContext {
  const Node* model;  ///< the file's own, with a design's changes; may be null
  Path folder;        ///< where programs run
  Inference inference;
  Values constants;
  bool is_changed = false;  ///< by a design, so that a patch may find nothing to remove
};

/// All that any method may have.
Names method_keys();

Method read_method(const Node& method, const MethodContext& context);

/// The file's model, as Method::basis.
std::shared_ptr<const Model> basis_in(const MethodContext& context);

/// The model that a method fits: the file's, with the method's patch.
Node model_of(const Node& method, const Node* model);

/// `keep`, of a study or a method; empty when it is absent. It changes no fit.
Names read_keep(const Node& object);

}  // namespace covlab::config
