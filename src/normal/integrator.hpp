// The one entry to normal rectangle probabilities.
#pragma once

#include <cstdint>
#include <string>

#include "normal/integration.hpp"
#include "normal/orthant.hpp"
#include "normal/plan.hpp"

namespace covlab::normal {

enum class Effort {
  usual,
  rough,  ///< few points, for a pilot fit
  early,  ///< few nodes, for the first steps of a search; points are as many as usual
  check   ///< a second rule, whose difference from the usual one estimates the error
};

/// The rule that quadrature tries first.
Precision first_precision(Effort effort);

/// One for each row. Held from one evaluation to the next, they make the result a smooth function.
using Plans = std::vector<Plan>;

/// Integrates one set of rectangles again and again as a fit moves them.
class Integrator {
 public:
  /// `closed` is how many sides are typically limited both ways. `stream` tells this set's points
  /// from those of other sets. Throws InputError when the method cannot take so many dimensions.
  Integrator(const IntegrationOptions& options, int dimensions, int closed, std::uint64_t stream);

  /// The plans that suit these rectangles; none for quadrature.
  [[nodiscard]] Plans plan(const Rectangles& rectangles) const;
  void evaluate(const Rectangles& rectangles, const Plans& plans, Effort effort,
                LogProbabilities& out) const;
  [[nodiscard]] Integration method() const { return method_; }

 private:
  Integration method_;
  int points_;
  std::uint64_t stream_;
};

/// In the order of the enumeration.
const std::vector<std::string>& integration_names();
std::string name_of(Integration method);

}  // namespace covlab::normal
