// A profile likelihood: the model fitted again with one parameter held at each of several values.
#pragma once

#include "estimation/inference/ratio_test.hpp"
#include "estimation/method.hpp"

namespace covlab {

struct ProfileOptions {
  std::string parameter;
  std::vector<double> values;  ///< when empty, `points` values between `from` and `to`
  std::optional<double> from, to;
  int points = 21;
};

struct Profile {
  struct Point {
    double value;
    Fit fit;  ///< with the parameter held at `value`
  };
  std::string parameter;
  double estimate;
  double maximum;                    ///< the log-likelihood with the parameter free
  std::vector<Point> points;         ///< in increasing order
  RatioDistribution distribution{};  ///< of twice a point's fall from the maximum

  /// The points that are no checked maximum, or that are above the fit's.
  [[nodiscard]] Names doubts() const;
};

/// The method's model with one more parameter fixed.
using ModelHolding =
    std::function<std::shared_ptr<const Model>(const std::string& parameter, double value)>;

/// Throws InputError unless the method maximises a full likelihood with that parameter free.
Profile profile_likelihood(const Method& method, const ModelHolding& holding, const Table& data,
                           const ProfileOptions& options);

}  // namespace covlab
