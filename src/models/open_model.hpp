#pragma once
// A config may leave to the data which alternatives there are, which of a choice's terms are
// factors, and whether a term such as a-b is a formula or the name of a column. Such a model is
// read anew for each data set, with what is found there stated under its key `levels`.

#include "models/families.hpp"

namespace covlab {

/// What `read` gives, unless the model leaves some of that open.
std::shared_ptr<const Model> read_open_model(ReadModel* read, const json::Node& model,
                                             Settings& settings);

}  // namespace covlab
