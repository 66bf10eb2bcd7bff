// The one entry to normal rectangle probabilities.
#pragma once

#include <cstdint>
#include <string>

#include "normal/integration.hpp"
#include "normal/plan.hpp"

namespace covlab::normal {

/// What an evaluation does besides computing probabilities.
enum class Pass {
  usual,
  replan,  ///< first chooses each row's plan anew
  rough,   ///< replans, and uses few points: for a pilot fit
  check    ///< uses a second rule, whose difference from the usual one estimates the error
};

/// Integrates one set of rectangles again and again as a fit moves them. Each row's plan and
/// points are held from one evaluation to the next, so that the result is a smooth function.
class Integrator {
 public:
  /// `closed` is how many sides are typically limited both ways. `stream` tells this set's points
  /// from those of other sets. Throws InputError when the method cannot take so many dimensions.
  Integrator(const IntegrationOptions& options, int dimensions, int closed, std::uint64_t stream);

  void evaluate(const Rectangles& rectangles, Pass pass, LogProbabilities& out);

  [[nodiscard]] Integration method() const { return method_; }

 private:
  Integration method_;
  int points_;
  bool rough_ = false;
  std::uint64_t stream_;
  std::vector<Plan> plans_;
};

std::string name_of(Integration method);

}  // namespace covlab::normal
