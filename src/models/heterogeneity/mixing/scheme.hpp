// The rules that a method's options and a model's dimensions call for.
#pragma once

#include "models/heterogeneity/mixing/integrand.hpp"
#include "models/heterogeneity/mixing/point_rule.hpp"
#include "models/model.hpp"

namespace covlab::mixing {

struct Scheme {
  /// `within` is the size of what is integrated over in each row.
  Scheme(const MixingOptions& stated, int between, int within, People::Shape shape);

  [[nodiscard]] PointRule rule(int count) const {
    return {kind, count, options.stream, options.antithetic};
  }
  [[nodiscard]] bool adapts() const { return !rule(0).is_plain(); }
  /// Whether the integrand is normal, so that its mode and curvature give the integral.
  [[nodiscard]] bool is_exact() const { return kind == PointRule::Kind::axes; }
  [[nodiscard]] std::string name() const;
  /// Errors of one sign add up, and independent ones as a root does.
  [[nodiscard]] double tolerance_for(const std::vector<double>& weights) const;

  /// The tolerance is that of so many people. With more it grows, so that each needs the same work.
  static constexpr double usual_people = 1000;

  MixingOptions options;
  PointRule::Kind kind, within_kind;
  int dimensions, within_dimensions;
  double tolerance;
};

}  // namespace covlab::mixing
