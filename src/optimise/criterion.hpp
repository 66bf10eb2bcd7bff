// A smooth function to maximise, such as a log-likelihood, and what it costs to do so.
#pragma once

#include <cmath>
#include <optional>

#include "covlab/fit.hpp"
#include "linalg/matrix.hpp"

namespace covlab::optimise {

class Domain;

struct Point {
  Vector natural;          ///< the parameters, on the scale of the Domain
  double value = missing;  ///< missing where the criterion has none
  Vector gradient{};
  /// B, if it was asked for: a positive semidefinite stand-in for minus the Hessian that costs
  /// little more than the gradient. For a likelihood it is the outer product of the scores.
  Matrix opg{};

  [[nodiscard]] bool valid() const { return std::isfinite(value); }
};

/// Minus the Hessian by z, where the parameters move by basis·z.
struct Curvature {
  Matrix matrix;
  bool is_approximate = false;  ///< good for a step, but not for standard errors
};

/// Running totals over all the searches of one fit.
struct Counts {
  int iterations = 0;        ///< steps that moved the parameters
  int ceres_iterations = 0;  ///< those of them that Ceres took
  int evaluations = 0;
  int releases = 0;    ///< values of θ at which a fixed correlation had to be released
  int infeasible = 0;  ///< values of θ that have no image
};

class Criterion {
 public:
  explicit Criterion(Counts& totals) : counts(totals) {}
  virtual ~Criterion() = default;

  virtual Point at(const Vector& natural, bool with_opg) = 0;

  /// Whether curvature() has a formula, at least at most points.
  [[nodiscard]] virtual bool has_hessian() const { return false; }
  /// Nothing where there is no better way than differences of the gradient. Without a formula, the
  /// point has its B.
  virtual std::optional<Curvature> curvature(const Point& /*point*/, const Matrix& /*basis*/,
                                             const Domain& /*domain*/, bool /*may_approximate*/) {
    return {};
  }

  /// G, such that a change d of the unbounded parameters is large when d'Gd is 1.
  [[nodiscard]] virtual Matrix metric(const Vector& natural) const {
    return Matrix::Identity(natural.size(), natural.size());
  }
  /// How many terms the criterion is a sum of.
  [[nodiscard]] virtual double observations() const { return 1; }
  /// Two values near this one may differ by so much through rounding or integration.
  [[nodiscard]] virtual double noise(double value) const = 0;

  Counts& counts;
};

}  // namespace covlab::optimise
