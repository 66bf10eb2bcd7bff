#include "normal/integrator.hpp"

#include <boost/random/uniform_int_distribution.hpp>

#include "base/text.hpp"
#include "covlab/random.hpp"
#include "normal/quadrature.hpp"
#include "normal/sequential.hpp"
#include "normal/solow_joe.hpp"

namespace covlab::normal {
namespace {

constexpr int rough_points = 64;

bool is_solow_joe(Integration method) {
  return method == Integration::solow_joe || method == Integration::solow_joe_random;
}

/// The order depends on the stream and the row alone, as in Bhat (2011).
Plans shuffled_plans(const Rectangles& rectangles, std::uint64_t stream) {
  Random random(fmt::format("orders/{}", stream));
  Plans plans(rectangles.count());
  for (Index row = 0; row < rectangles.count(); ++row) {
    std::vector<int>& order = plans[row].order = first_integers(rectangles.dimensions());
    for (std::size_t k = order.size() - 1; k > 0; --k)
      std::swap(order[k],
                order[boost::random::uniform_int_distribution<std::size_t>(0, k)(random)]);
    std::erase_if(order, [&](int i) {
      return rectangles.lower(row, i) == -infinity && rectangles.upper(row, i) == infinity;
    });
    plans[row].tilt.resize(order.size());
  }
  return plans;
}

Integration choose(Integration wanted, int dimensions, int closed) {
  if (dimensions <= (is_solow_joe(wanted) ? 2 : 1)) return Integration::quadrature;
  if (wanted != Integration::automatic) return wanted;
  // Quadrature costs about six times more with each dimension, and twice more with each closed
  // side.
  const bool cheap =
      dimensions <= 4 || (dimensions == 5 && closed <= 4) || (dimensions == 6 && closed <= 2);
  return cheap ? Integration::quadrature : Integration::ghk;
}

}  // namespace

Integrator::Integrator(const IntegrationOptions& options, int dimensions, int closed,
                       std::uint64_t stream)
    : method_(choose(options.method, dimensions, closed)),
      points_(options.points),
      stream_(stream) {
  if (method_ == Integration::quadrature && dimensions > most_quadrature_dimensions) {
    reject(
        "a row needs an integral in {} dimensions, and \"quadrature\" takes at most {}. Set "
        "\"integration\" to \"auto\" or \"ghk\".",
        dimensions, most_quadrature_dimensions);
  }
}

Plans Integrator::plan(const Rectangles& rectangles) const {
  if (method_ == Integration::solow_joe_random) return shuffled_plans(rectangles, stream_);
  Plans plans;
  for (Index row = 0; method_ != Integration::quadrature && row < rectangles.count(); ++row)
    plans.push_back(make_plan(rectangles, row));
  return plans;
}

void Integrator::evaluate(const Rectangles& rectangles, const Plans& plans, Effort effort,
                          LogProbabilities& out) const {
  const bool checks = effort == Effort::check;
  if (method_ == Integration::quadrature) {
    integrate_by_quadrature(rectangles, out, checks ? Precision::fine : Precision::coarse);
    return;
  }
  if (is_solow_joe(method_) && !checks) {
    approximate_by_solow_joe(rectangles, plans, out);
    return;
  }
  out.reset(rectangles);
  const PointSet& points =
      sobol_points(rectangles.dimensions() - 1,
                   effort == Effort::rough ? std::min(points_, rough_points) : points_);
  // Each row has its own shift, so that the errors of a sample average out.
  const std::uint64_t first = (stream_ << 24U) + (checks ? 1U << 23U : 0U) + 1;
  for (Index row = 0; row < rectangles.count(); ++row) {
    integrate_sequentially(rectangles, row, plans[row], points, first + row, out);
  }
}

std::string name_of(Integration method) {
  switch (method) {
    case Integration::quadrature:
      return "quadrature";
    case Integration::ghk:
      return "ghk";
    case Integration::solow_joe:
      return "solow_joe";
    case Integration::solow_joe_random:
      return "solow_joe_random";
    case Integration::automatic:
      break;
  }
  return "auto";
}

}  // namespace covlab::normal
