#include "estimation/likelihood/bootstrap.hpp"

#include <boost/random/binomial_distribution.hpp>
#include <numeric>

#include "base/parallel.hpp"
#include "base/quantile.hpp"
#include "estimation/likelihood/search.hpp"
#include "estimation/likelihood/verdict.hpp"

namespace covlab {
namespace {

/// How often each unit is drawn, in as many draws as the weights add up to.
std::vector<double> multinomial(const std::vector<double>& weights, Random& random) {
  double weight_left = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::int64_t draws_left = std::llround(weight_left);
  std::vector<double> counts;
  for (const double weight : weights) {
    const double share = weight < weight_left ? weight / weight_left : 1;
    const auto count =
        boost::random::binomial_distribution<std::int64_t>(draws_left, share)(random);
    counts.push_back(static_cast<double>(count));
    draws_left -= count;
    weight_left -= weight;
  }
  return counts;
}

Table resample(const Sample& sample, Random& random) {
  const DataOptions& options = sample.options();
  const std::vector<int> people = sample.people();
  std::vector<double> copies = multinomial(
      options.person.empty() ? sample.weights() : std::vector(sample.people_count(), 1.0), random);
  if (options.person.empty() && !options.weight.empty()) {
    Table table = sample.table();
    table.set({options.weight, std::move(copies)});
    return table;
  }
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < people.size(); ++row)
    rows.insert(rows.end(), static_cast<std::size_t>(copies[people[row]]), row);
  return sample.table().select(rows);
}

/// Empty when the refit fails.
Vector refit(const Problem& original, const Vector& estimates, const MaximumLikelihood& options,
             Random& random) try {
  const Problem problem = original.rebind(resample(original.sample, random));
  if (problem.levels != original.levels) return {};
  problem.require_identified(problem);
  Objective objective(problem);
  Fit ignored;
  const Maximum maximum = find_maximum(objective, estimates, options, random, ignored);
  const Status status = judge(objective, maximum, options.optimizer).status;
  return status == Status::converged || status == Status::boundary ? maximum.point.image.natural
                                                                   : Vector();
} catch (const InputError&) {
  return {};
}

}  // namespace

Resampled bootstrap(const Problem& problem, const Vector& estimates,
                    const MaximumLikelihood& options, Random& random) {
  const std::uint64_t key = random();
  std::vector<Vector> fits(options.resamples);
  parallel_for(fits.size(), [&](std::size_t b) {
    Random stream(fmt::format("{}/resample/{}", key, b));
    fits[b] = refit(problem, estimates, options, stream);
  });
  Resampled result;
  result.failed =
      static_cast<int>(std::erase_if(fits, [](const Vector& fit) { return fit.size() == 0; }));
  if (result.failed > 0) {
    result.variance.problem = fmt::format("{} of {} bootstrap resamples failed and are left out",
                                          result.failed, options.resamples);
  }
  const Index count = std::ssize(fits);
  if (count < 2) return result;
  Matrix draws(count, estimates.size());
  for (Index b = 0; b < count; ++b) draws.row(b) = fits[b];
  result.variance.natural =
      outer_product(draws.rowwise() - draws.colwise().mean(),
                    Vector::Constant(count, 1.0 / static_cast<double>(count - 1)));
  const Matrix reported = problem.estimands.values(draws);
  result.lower = result.upper = Vector(reported.cols());
  for (Index p = 0; p < reported.cols(); ++p) {
    std::vector<double> sorted(reported.col(p).begin(), reported.col(p).end());
    std::sort(sorted.begin(), sorted.end());
    result.lower[p] = quantile_of(sorted, 0.025);
    result.upper[p] = quantile_of(sorted, 0.975);
  }
  return result;
}

}  // namespace covlab
