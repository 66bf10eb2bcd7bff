// The covariance of all equations: Σ = ωRω + ΛΓΛ', errors plus loaded latent variables.
#pragma once

#include "models/probit/errors.hpp"

namespace covlab::probit {

class SystemCovariance {
 public:
  struct Slope {
    int parameter;
    double value;
  };

  SystemCovariance(const NormalErrors& errors, const Vector& natural, int segment);

  /// Of rows side by side, given that of one row in each segment.
  SystemCovariance(const NormalErrors& errors, const Vector& natural,
                   const std::vector<SystemCovariance>& by_segment, const Arrangement& rows);

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  /// False when every parameter of it is held, so that it needs no scores.
  [[nodiscard]] bool can_move() const { return can_move_; }
  /// The derivatives of one entry; a parameter may occur more than once, and then they add up.
  [[nodiscard]] const std::vector<Slope>& slopes(int a, int b) const {
    return slopes_[triangle_index(a, b)];
  }

  /// Carries derivatives by every entry, in both triangles, to the `size` parameters.
  [[nodiscard]] Vector gradient(const Matrix& by_entry, Index size) const;

 private:
  void add_errors(const NormalErrors& errors, const Vector& natural, int segment);
  /// Between the errors of two of the rows.
  void add_serial(const NormalErrors& errors, const Vector& natural, const Arrangement& rows,
                  int earlier, int later);
  void add_latents(const NormalErrors& errors, const Vector& natural);

  Matrix matrix_;
  std::vector<std::vector<Slope>> slopes_;
  bool can_move_ = false;
};

}  // namespace covlab::probit
