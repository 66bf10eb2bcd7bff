// A count as an ordinal outcome whose thresholds come from a negative binomial distribution.
#pragma once

#include <span>

namespace covlab::systems {

struct CountThreshold {
  double value = 0;
  double by_log_mean = 0;
  double by_dispersion = 0;
  int shift = -1;  ///< the shift that it includes, if any
};

/// The latent value below which the count is at most k: Φ⁻¹(F(k)), plus shifts[k] if there is one.
/// F has mean exp(log_mean) and variance μ + μ²/dispersion. A threshold is never below an earlier
/// one, so the probabilities are valid whatever the shifts. It is -∞ for k < 0.
CountThreshold count_threshold(double k, double log_mean, double dispersion,
                               std::span<const double> shifts);

/// The probability of a count is exp(log_factor) times that of a latent value within the limits.
struct CountInterval {
  CountThreshold lower{}, upper{}, log_factor{};
};

/// The thresholds around k. Those of a large count are so close that the difference of two normal
/// probabilities has few digits left. They are then moved apart, and the factor makes up for that:
/// exactly for the count by itself, and to about 1e-7 given the other outcomes.
CountInterval count_interval(double k, double log_mean, double dispersion,
                             std::span<const double> shifts);

/// The mean count, for a standard normal latent value. `slopes` get its derivatives by the log
/// mean, the dispersion and each shift.
double count_mean(double log_mean, double dispersion, std::span<const double> shifts,
                  std::span<double> slopes);

/// The count whose thresholds enclose `latent`.
double count_at(double latent, double log_mean, double dispersion, std::span<const double> shifts);

}  // namespace covlab::systems
