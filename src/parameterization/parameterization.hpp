// A parameterization maps unconstrained θ to parameters on their natural scale. It is written once,
// in dual numbers, so its Jacobian is the exact chain rule of that same code.
#pragma once

#include <ceres/jet.h>

#include <span>

#include "parameterization/transform.hpp"

namespace covlab {

using Dual = ceres::Jet<double, 8>;

struct Mapped {
  std::vector<Dual> values{};
  std::vector<int> released{};  ///< fixed values that could not be held
  std::string failure{};        ///< why this θ has no valid image
};

class Parameterization {
 public:
  virtual ~Parameterization() = default;

  [[nodiscard]] virtual std::vector<Coordinate> coordinates() const = 0;
  [[nodiscard]] virtual Mapped map(std::span<const Dual> theta) const = 0;
  /// The θ of valid natural values.
  [[nodiscard]] virtual std::vector<double> inverse(const Vector& natural) const = 0;
};

}  // namespace covlab
