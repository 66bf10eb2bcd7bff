// `study.solve`: its target, and the designs that span its range.
#pragma once

#include "json/section.hpp"
#include "study/study.hpp"

namespace covlab::config {

/// Adds the values of the number that is solved for to the study's `vary`. Throws InputError.
Target read_target(json::Node& study, const Values& constants, const std::vector<Method>& methods);

}  // namespace covlab::config
