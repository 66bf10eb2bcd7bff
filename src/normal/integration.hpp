#pragma once

namespace covlab::normal {

enum class Integration {
  automatic,
  quadrature,
  ghk,
  solow_joe,
  solow_joe_random,
  mendell_elston,
  tvbs
};

struct IntegrationOptions {
  Integration method = Integration::automatic;
  int points = 1024;  ///< for GHK; a power of two
};

inline constexpr int most_dimensions = 64;

}  // namespace covlab::normal
