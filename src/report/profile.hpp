// A profile likelihood as text, CSV and a plot.
#pragma once

#include "estimation/ml/profile.hpp"

namespace covlab {

std::string profile_as_text(const Profile& profile);
std::string profile_as_csv(const Profile& profile);
std::string profile_as_svg(const Profile& profile);

}  // namespace covlab
