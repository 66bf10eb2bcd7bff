#include "estimation/ml/likelihood_keys.hpp"

#include "normal/integrator.hpp"

namespace covlab {
namespace {

using json::above_zero;
using json::Section;

MixingOptions read_mixing(const Section& section, bool pairwise) {
  using Method = MixingOptions::Method;
  constexpr double most_draws = 1 << 20;
  if (pairwise)
    section.forbid({"mixing", "draws", "within_draws", "mixing_tolerance", "antithetic"},
                   "applies only to the estimator ml");
  MixingOptions options{static_cast<Method>(section.choice("mixing", MixingOptions::names, 0))};
  if (options.method == Method::automatic)
    section.forbid({"draws", "within_draws"}, R"(needs a "mixing" other than "auto")");
  if (options.is_plain() || section.has("draws"))
    section.forbid({"mixing_tolerance"}, "applies only where the fit chooses the number of points");
  // Fewer adaptive nodes cannot give the curvature in a variance.
  const double least_draws = options.method == Method::quadrature ? 3 : 1;
  if (section.has("draws"))
    options.draws = static_cast<int>(section.integer("draws", {least_draws, most_draws}));
  if (section.has("within_draws"))
    options.within_draws = static_cast<int>(section.integer("within_draws", {1, most_draws}));
  if (!options.is_plain())
    section.forbid({"antithetic"}, R"(applies only to plain draws, such as "mixing": "halton")");
  options.antithetic = section.flag("antithetic");
  if (options.antithetic && options.draws % 2 != 0)
    section.at("draws").mismatch("an even number, since antithetic draws come in pairs");
  if (section.has("mixing_tolerance"))
    options.tolerance = section.number("mixing_tolerance", above_zero);
  return options;
}

}  // namespace

LikelihoodOptions read_likelihood_options(const Section& section, bool pairwise) {
  LikelihoodOptions options;
  options.pairwise = pairwise;
  auto& [parameterization, lambda] = options.covariance;
  parameterization =
      parameterization_names()[section.choice("parameterization", parameterization_names(), 0)];
  if (parameterization != "spherical" && parameterization != "radial") {
    section.forbid({"lambda"}, "applies only to the parameterizations spherical and radial");
  }
  lambda = section.number("lambda", above_zero, 1);
  auto& [method, points] = options.integration;
  method = static_cast<normal::Integration>(
      section.choice("integration", normal::integration_names(), 0));
  points = section.power_of_two("points", points);
  options.mixing = read_mixing(section, pairwise);
  return options;
}

}  // namespace covlab
