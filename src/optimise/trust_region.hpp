// Ceres's trust region, on any function that has a quadratic model.
#pragma once

#include "optimise/criterion.hpp"
#include "optimise/options.hpp"
#include "optimise/quadratic.hpp"

namespace covlab::optimise {

/// A function, seen from the point that a search has reached.
class Surface {
 public:
  virtual ~Surface() = default;

  /// The model at that point; null when the search should end there.
  virtual const Quadratic* model() = 0;
  /// Evaluates the step y along the model's directions. It returns the gain, or else missing.
  virtual double try_step(const Vector& y) = 0;
  /// Moves to where the last step that was tried led.
  virtual void accept() = 0;
  /// As Criterion::noise(), at the point.
  [[nodiscard]] virtual double noise() const = 0;
};

/// Lets Ceres take steps until the surface gives no model, and then returns true. It returns false
/// when the search stalls first: no step gains, or many gain next to nothing.
bool ascend(Surface& surface, double radius, const Options& options, Counts& counts);

/// The rise of the criterion. A slight one is known better from the slopes at both ends than from
/// the two values.
double gain_between(const Criterion& criterion, const Point& from, const Point& to);

/// Ceres would otherwise warn of each step that leaves the domain.
void silence_ceres();

}  // namespace covlab::optimise
