// A profile likelihood as text, CSV and a plot.
#pragma once

#include "covlab/fit.hpp"

namespace covlab {

struct Profile {
  struct Point {
    double value;
    Fit fit;  ///< with the parameter held at `value`
  };

  std::string parameter;
  double estimate;
  double maximum;             ///< the log-likelihood with the parameter free
  std::vector<Point> points;  ///< in increasing order
};

std::string profile_as_text(const Profile& profile);
std::string profile_as_csv(const Profile& profile);
std::string profile_as_svg(const Profile& profile);

}  // namespace covlab
