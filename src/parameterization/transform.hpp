#pragma once

#include <memory>
#include <string>

#include "linalg/matrix.hpp"

namespace covlab {

class Parameterization;

/// One element of θ. Its limits keep a search away from where the map saturates. What lies beyond
/// them is searched among the natural parameters.
struct Coordinate {
  double lower = -infinity;
  double upper = infinity;
  /// The longest move that one iteration may make. A longer one can saturate a bounded function,
  /// where the gradient vanishes far from the optimum.
  double step = infinity;
  bool has_own_unit = true;  ///< a step is no great change, whatever the data's units
};

/// The map from θ to all of a model's natural parameters, made of parameterizations side by side.
class Transform {
 public:
  struct Image {
    Vector natural;
    Matrix jacobian;  ///< a row for each natural parameter, a column for each element of θ
    std::vector<int> released;
    std::string failure;  ///< not empty when θ has no valid image
  };

  /// `positions` says where each of the part's values goes among the natural parameters.
  void add(std::shared_ptr<const Parameterization> part, std::vector<int> positions);

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] Image map(const Vector& theta) const;
  /// The log of how far the map stretches a volume at θ, up to a constant. Its slopes, which are
  /// differences of the exact Jacobian, are added to `slopes`.
  [[nodiscard]] double log_jacobian(const Vector& theta, Vector& slopes) const;
  [[nodiscard]] Vector inverse(const Vector& natural) const;

 private:
  struct Part {
    std::shared_ptr<const Parameterization> parameterization;
    std::vector<int> positions;
    Index first;
    Index size;
  };
  std::vector<Part> parts_;
  std::vector<Coordinate> coordinates_;
  Index natural_size_ = 0;
};

}  // namespace covlab
