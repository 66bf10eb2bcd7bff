// The probability that a stationary Gaussian AR(1) process stays below thresholds.
#pragma once

#include <span>

namespace covlab::copula {

struct ChainLink {
  int lag;  ///< periods since the link before, or since the start
  double threshold;
  double by_threshold = 0;  ///< the derivative of the log probability; filled in
};

struct ChainProbability {
  double log_probability = 0;
  double by_rho = 0;
};

/// The process begins at `start` and has variance 1. The cost is linear in the number of links.
ChainProbability integrate_chain(double start, double rho, std::span<ChainLink> links, bool fine);

}  // namespace covlab::copula
