// The one catalogue of named distributions. A config can name one in three places: as a covariate,
// as the shape of a study's errors, and as a function in a custom model's formulas. An entry says
// which of those it serves, and how.
#pragma once

#include <span>

#include "covlab/random.hpp"
#include "json/section.hpp"

namespace covlab {

struct Distribution {
  struct Argument {
    std::string name;  ///< its key in a config
    json::Range range{};
    std::optional<double> usual{};  ///< without it, the argument is required
    bool is_upper_limit = false;    ///< it may not be below the argument before it
  };
  /// The values of the arguments, which are in their ranges.
  using Numbers = std::span<const double>;
  using Sampler = double (*)(Numbers, Random&);

  struct AsCovariate {
    std::string description{};  ///< with {} for each argument
    Sampler draw = nullptr;
  };
  struct AsFunction {
    std::string signature{};  ///< its arguments, as messages list them
    Sampler draw = nullptr;
    bool is_variadic = false;  ///< its one argument may be repeated
  };
  /// Errors have mean 0 and variance 1, so they take only arguments that set a shape.
  struct AsErrors {
    std::string adjective{};
    std::vector<Argument> arguments{};
    /// Turns one row's independent standard normal draws into its errors.
    void (*from_normals)(Numbers, std::span<double>, Random&) = nullptr;
    bool by_symmetric_root = false;  ///< the default of ErrorShape's
  };

  std::string name;
  std::vector<Argument> arguments{};  ///< of the covariate and of the function
  AsCovariate covariate{};
  AsFunction function{};
  AsErrors errors{};

  /// Whether every value is finite and in its argument's range.
  [[nodiscard]] bool accepts(Numbers values) const;
};

/// The normal distribution is the first.
const std::vector<Distribution>& distributions();
/// There must be one of that name.
const Distribution& distribution_named(const std::string& name);

/// The arguments' values in a config. Throws InputError for one that is absent or out of range.
std::vector<double> read_arguments(const json::Section& section,
                                   const std::vector<Distribution::Argument>& arguments);

double draw_gamma(double shape, double rate, Random& random);

}  // namespace covlab
