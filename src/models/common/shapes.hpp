#pragma once
// The named distributions of random coefficients. Each is a function of a normal one, so that the
// integration and the samplers see only normals.

#include <string>

#include "models/common/spec.hpp"

namespace covlab {

enum class CoefficientShape {
  normal,
  lognormal,
  negative_lognormal,
  censored,
  negative_censored,
  uniform,
  triangular
};
inline const Names shape_names{"normal",    "lognormal",         "negative_lognormal",
                               "censored",  "negative_censored", "uniform",
                               "triangular"};

/// The standard normal behind a uniform or a triangular coefficient.
inline std::string source_name(const std::string& coefficient) { return coefficient + ".z"; }

/// How far such a coefficient reaches on either side of its mean.
inline std::string spread_name(const std::string& coefficient) { return coefficient + ".spread"; }

/// One of the spec's coefficients, with the limits that its part in a shape gives it.
Parameter as_parameter(const std::string& name, const CommonSpec& spec);

/// Adds what stands for the coefficient to the spec's `shapes`, with any parameters that it needs.
/// Returns the name of the one that is normal.
std::string give_shape(const std::string& name, CoefficientShape shape, const std::string& place,
                       CommonSpec& spec);

/// Adds NAME.mean, NAME.median and NAME.sd to what the spec derives. It has its `within`.
void report_shape(const std::string& name, CoefficientShape shape, const std::string& place,
                  CommonSpec& spec);

}  // namespace covlab
