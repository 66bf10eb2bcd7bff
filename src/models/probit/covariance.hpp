// The covariance of all equations: Σ = ωRω + ΛΓΛ', errors plus loaded latent variables.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::probit {

using namespace systems;

class SystemCovariance {
 public:
  struct Slope {
    int parameter;
    double value;
  };

  SystemCovariance(const Layout& layout, const Vector& natural, int segment);

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  /// The derivatives of one entry; a parameter may occur more than once, and then they add up.
  [[nodiscard]] const std::vector<Slope>& slopes(int a, int b) const { return slopes_[at(a, b)]; }

  /// Carries derivatives by every entry, in both triangles, to the `size` parameters.
  [[nodiscard]] Vector gradient(const Matrix& by_entry, Index size) const;

 private:
  static int at(int a, int b) { return pair_index(std::max(a, b) + 1, std::min(a, b)); }
  void add_errors(const Layout& layout, const Vector& natural, int segment);
  void add_latents(const Layout& layout, const Vector& natural);

  Matrix matrix_;
  std::vector<std::vector<Slope>> slopes_;
};

}  // namespace covlab::probit
