#include "models/heterogeneity/hierarchy.hpp"

namespace covlab {

Hierarchy Model::hierarchy(const Table& /*data*/) const {
  throw std::logic_error("the model offers no posterior");
}

}  // namespace covlab
