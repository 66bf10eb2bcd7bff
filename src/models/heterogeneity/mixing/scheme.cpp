#include "models/heterogeneity/mixing/scheme.hpp"

#include <array>
#include <cmath>

namespace covlab::mixing {
namespace {

using Kind = PointRule::Kind;
using Method = MixingOptions::Method;

// Beyond these a product rule has more nodes than importance sampling needs points.
constexpr int most_quadrature_dimensions = 3;
constexpr int most_quadrature_within = 2;
constexpr int most_quadrature_in_all = 4;
constexpr double tolerance_in_one_dimension = 0.0025;  // of the log-likelihood
constexpr int usual_draws = 1024;

Kind kind_for(Method method, int between, int within, People::Shape shape) {
  constexpr std::array stated{
      Kind::hermite,       Kind::logistic,        Kind::halton,           Kind::sobol,
      Kind::pseudo_random, Kind::latin_hypercube, Kind::scrambled_halton, Kind::scrambled_sobol,
      Kind::common};
  if (method != Method::automatic) return stated[static_cast<int>(method) - 1];
  if (shape == People::Shape::quadratic) return Kind::axes;
  return between <= most_quadrature_dimensions && within <= most_quadrature_within &&
                 between + within <= most_quadrature_in_all
             ? Kind::hermite
             : Kind::logistic;
}

}  // namespace

Scheme::Scheme(const MixingOptions& stated, int between, int within, People::Shape shape)
    : options(stated),
      kind(kind_for(stated.method, between, within, shape)),
      within_kind(kind),
      dimensions(between),
      within_dimensions(within) {
  if (kind == Kind::logistic || (!adapts() && options.within_draws == 0))
    within_kind = within <= most_quadrature_within ? Kind::hermite : Kind::sobol;
  if (!adapts() && options.draws == 0) options.draws = usual_draws;
  // Each further dimension makes a digit dearer.
  const int all = between + (within_kind == Kind::hermite ? 0 : within);
  tolerance = options.tolerance.value_or(all * all * tolerance_in_one_dimension);
  for (const auto& [nodes, size] :
       {std::pair(kind == Kind::hermite ? std::max(options.draws, 5) : 1, between),
        std::pair(within_kind == Kind::hermite ? std::max(options.within_draws, 5) : 1, within)}) {
    if (nodes <= most_hermite_nodes && std::pow(nodes, size) <= most_points) continue;
    reject(
        "quadrature with {} nodes in each of {} is more than its limits of {} nodes and {} points. "
        "Use fewer \"draws\", or \"mixing\": \"importance\".",
        nodes, counted(size, "dimension"), most_hermite_nodes, most_points);
  }
}

std::string Scheme::name() const {
  if (is_exact()) return "exact";
  if (adapts()) return kind == Kind::hermite ? "quadrature" : "importance";
  const Method method = kind == Kind::common ? Method::sobol : options.method;
  return MixingOptions::names[static_cast<int>(method)];
}

double Scheme::tolerance_for(const std::vector<double>& weights) const {
  const bool add_up = !rule(0).is_random();
  double people = 0;
  for (const double weight : weights) people += add_up ? weight : weight * weight;
  const double times = std::max(1.0, people / usual_people);
  return tolerance * (add_up ? times : std::sqrt(times));
}

}  // namespace covlab::mixing
