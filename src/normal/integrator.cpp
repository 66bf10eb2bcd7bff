#include "normal/integrator.hpp"

#include "base/shuffle.hpp"
#include "base/text.hpp"
#include "covlab/random.hpp"
#include "normal/conditioning.hpp"
#include "normal/quadrature.hpp"
#include "normal/sequential.hpp"
#include "normal/solow_joe.hpp"

namespace covlab::normal {
namespace {

/// A sixteenth of them, but no fewer than 64.
int rough_points(int points) { return std::max(std::min(points, 64), points / 16); }

bool is_approximation(Integration method) { return method >= Integration::solow_joe; }

/// Up to this many dimensions the method is exact, and quadrature stands in for it.
int exact_dimensions(Integration method) {
  if (method == Integration::tvbs) return 3;
  return method == Integration::solow_joe || method == Integration::solow_joe_random ? 2 : 1;
}

/// The order depends on the stream and the row alone, as in Bhat (2011).
Plans shuffled_plans(const Rectangles& rectangles, std::uint64_t stream) {
  Random random(fmt::format("orders/{}", stream));
  Plans plans(rectangles.count());
  for (Index row = 0; row < rectangles.count(); ++row) {
    std::vector<int>& order = plans[row].order = first_integers(rectangles.dimensions());
    shuffle(order, random);
    std::erase_if(order, [&](int i) {
      return rectangles.lower(row, i) == -infinity && rectangles.upper(row, i) == infinity;
    });
    plans[row].tilt.resize(order.size());
  }
  return plans;
}

Integration choose(Integration wanted, int dimensions, int closed) {
  if (dimensions <= exact_dimensions(wanted)) return Integration::quadrature;
  if (wanted != Integration::automatic) return wanted;
  // Quadrature costs about six times more with each dimension, and twice more with each closed
  // side.
  const bool cheap =
      dimensions <= 4 || (dimensions == 5 && closed <= 4) || (dimensions == 6 && closed <= 2);
  return cheap ? Integration::quadrature : Integration::ghk;
}

}  // namespace

Precision first_precision(Effort effort) {
  if (effort == Effort::check) return Precision::fine;
  return effort == Effort::early ? Precision::rough : Precision::coarse;
}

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
  if (method_ == Integration::quadrature)
    return integrate_by_quadrature(rectangles, out, first_precision(effort));
  if (is_approximation(method_) && !checks) {
    if (method_ == Integration::mendell_elston)
      return approximate_by_mendell_elston(rectangles, plans, out);
    if (method_ == Integration::tvbs) return approximate_by_screening(rectangles, plans, out);
    return approximate_by_solow_joe(rectangles, plans, out);
  }
  out.reset(rectangles);
  const PointSet& points = sobol_points(rectangles.dimensions() - 1,
                                        effort == Effort::rough ? rough_points(points_) : points_);
  // Each row has its own shift, so that the errors of a sample average out.
  const std::uint64_t first = (stream_ << 24U) + (checks ? 1U << 23U : 0U) + 1;
  for (Index row = 0; row < rectangles.count(); ++row) {
    integrate_sequentially(rectangles, row, plans[row], points, first + row, out);
  }
}

const Names& integration_names() {
  static const Names names{"auto",           "quadrature", "ghk", "solow_joe", "solow_joe_random",
                           "mendell_elston", "tvbs"};
  return names;
}

std::string name_of(Integration method) { return integration_names()[static_cast<int>(method)]; }

}  // namespace covlab::normal
