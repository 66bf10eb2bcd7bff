#pragma once

#include "models/common/layout.hpp"
#include "models/custom/spec.hpp"

namespace covlab::custom {

class Layout : public CommonLayout {
 public:
  Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional = false);

  /// A row's parameters, by the names that formulas have for them.
  [[nodiscard]] Values values_at(const Vector& natural) const;

  /// Null where there is no class and no construct to relabel.
  [[nodiscard]] std::shared_ptr<const Labelling> labelling() const;

  std::shared_ptr<const Spec> spec;
  Names row_names;  ///< of the first parameters
};

}  // namespace covlab::custom
