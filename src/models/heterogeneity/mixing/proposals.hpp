// Where a person's points lie, as a smooth function of the parameters.
//
// Near the person's mode, the log-likelihood of their rows is about r'δ - δ'Aδ/2 in the deviations
// δ = Lz, and r falls by CΔ when the rows' parameters move by Δ. With A, C and r held, z has a
// normal posterior at any parameters, whose mean is m and whose covariance is SS':
//
//   (SS')⁻¹ = I + L'AL        m = SS'L'r
//
// The point u lies at z = m + S(a + Bu), where a and B correct for a posterior that is not normal.
//
// So the points keep to z where the rows say little of a person, and to the person's own
// coefficients where the rows pin those down. Points that kept to z would there leave the peak at
// the least step, and make every derivative a small difference of large terms.
#pragma once

#include "linalg/matrices.hpp"

namespace covlab::mixing {

/// What is held, in a row for each person. Without columns there is no proposal, and z is u.
struct Proposals {
  Proposals() = default;
  /// The population itself, for everyone. `at` has the values of People::parameters.
  Proposals(Index people, Index dimensions, Vector at);

  [[nodiscard]] bool empty() const { return slopes.cols() == 0; }
  /// Those people get what `other` has for them.
  void take(const Proposals& other, const std::vector<int>& people);
  /// Moves a and B by these shares of the way to the mean and to the covariance of u that an
  /// integral found (Naylor and Smith 1982). `moments` has the means of u, and then of its
  /// products.
  void match_moments(const std::vector<int>& people, const Matrix& moments, double of_mean,
                     double of_covariance);

  Vector anchor{};      ///< the rows' parameters where Δ is 0
  Matrix slopes{};      ///< r there
  Matrix curvatures{};  ///< C; its columns for the coefficients that deviate make A
  Matrix shifts{};      ///< a
  Matrix stretches{};   ///< the lower triangle of B
};

/// Some people's proposals at one value of the parameters: z = centre + root·u.
class Placement {
 public:
  /// `at` has the values of People::parameters, of which the deviations are of the `targets`.
  Placement(const Proposals& proposals, const std::vector<int>& people,
            const std::vector<int>& targets, const Vector& at, const Matrix& factor);

  /// Sets the people's a and B so that their points lie around these centres, with the covariance
  /// that these precisions give.
  void aim(const Matrices& centres, const Matrices& precisions, const std::vector<int>& people,
           Proposals& proposals) const;

  /// Means over each person's points, weighted by their shares of the integral.
  struct Means {
    Matrix scores;    ///< by People::parameters, with the point held
    Matrix products;  ///< the lower triangle of (scores by the deviations)·u'
    Matrix moments;   ///< of u, as match_moments() takes them
  };
  /// The derivatives of each log integral as its points move: by People::parameters, and by L.
  [[nodiscard]] std::pair<Matrix, Matrices> derivatives(const Means& means) const;

  Matrices centre, root;

 private:
  const std::vector<int>& targets_;
  Matrices factor_;                   // L
  Matrices cross_;                    // C
  Matrices slope_;                    // r
  Matrices curved_;                   // AL
  Matrices inverse_spread_, spread_;  // S⁻¹ and S
  Matrices pull_;                     // L'r
  Matrices standard_;                 // S⁻¹·centre
  Matrices stretch_;                  // B
};

}  // namespace covlab::mixing
