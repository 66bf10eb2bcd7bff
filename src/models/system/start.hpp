#pragma once

#include "models/common/start.hpp"
#include "models/system/observed.hpp"

namespace covlab::systems {

/// Of one outcome, fitted by itself. They are 0 in the rows where it is not seen.
struct Residuals {
  Vector values;
  double sd = 0;
};

/// One outcome by itself, as its type needs it to find a start.
struct OneEquation {
  const Outcome& outcome;
  const Observed& observed;
  const Predictor& formula;
  Vector weights;  ///< 0 where it is not seen
  Start& start;
  double scale = 1;           ///< the standard deviation of a discrete outcome's error
  std::vector<int> groups{};  ///< of the rows, where their constants may dwarf the errors

  [[nodiscard]] Vector where_seen(const std::vector<double>& values) const;
  [[nodiscard]] Vector codes() const;
  [[nodiscard]] double mean(const Vector& values) const;
  [[nodiscard]] Residuals centred(const Vector& values) const;
  /// One Gauss-Newton step on the coefficients that nothing has set yet.
  Residuals regress(const Vector& response);
};

/// Starting values from the data alone: a least-squares fit of each equation by itself, the cuts of
/// the marginal shares, and independent errors. `start` and `fixed` override them, and `held`
/// overrides those. Each outcome's residuals come with them.
std::pair<Start, std::vector<Residuals>> starting_values(const Layout& layout, const Sample& sample,
                                                         const std::vector<Observed>& observed,
                                                         const std::map<int, double>& held = {});

/// The weight of each row where the outcome is seen, and 0 elsewhere.
Vector weights_where_seen(const Sample& sample, const Observed& observed);

/// Starting values without data: zeros, unit scales and evenly spaced cuts.
Start starting_values(const Layout& layout);

}  // namespace covlab::systems
