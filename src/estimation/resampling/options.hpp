#pragma once

#include "json/section.hpp"

namespace covlab {

/// `resample`, of a method or a test.
struct Resampling {
  enum class Type { pairs, parametric, wild, jackknife, draws };
  /// `t` is studentised, or for the jackknife from the t distribution.
  enum class Interval { percentile, t, normal };
  enum class Weights { rademacher, mammen, webb };

  Type type = Type::pairs;
  int count = 999;
  Interval interval = Interval::percentile;
  bool corrects_bias = false;
  Weights weights = Weights::rademacher;
  bool splits_panel = false;  ///< the jackknife is over periods, and only corrects the bias

  /// Such as "wild bootstrap".
  [[nodiscard]] std::string title() const;
};

/// The member `resample` of a method, or of a test.
Resampling read_resampling(const json::Section& owner, bool is_of_test);

}  // namespace covlab
