#include "estimation/ml/bootstrap.hpp"

#include <boost/random/binomial_distribution.hpp>
#include <numeric>

#include "os/parallel.hpp"
#include "os/progress.hpp"

#include "estimation/ml/search/multistart.hpp"
#include "estimation/ml/search/verdict.hpp"
#include "sample/sampling_design.hpp"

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

/// Rao and Wu (1988): one cluster fewer than each stratum has, with the weights scaled to match.
Table resample_by_design(const Sample& sample, Random& random) {
  const SamplingDesign design(sample);
  std::vector<double> factors(design.clusters());
  int stratum = 0;
  for (const std::vector<int>& members : design.by_stratum()) {
    // The clusters that a subpopulation has no row in are drawn too, and come last.
    const double count = design.size_of(stratum++);
    const std::vector<double> copies =
        multinomial(std::vector(static_cast<std::size_t>(count), (count - 1) / count), random);
    for (std::size_t k = 0; k < members.size(); ++k)
      factors[members[k]] = copies[k] * count / (count - 1);
  }
  Table table = sample.table();
  Column weights = table.column(sample.options().sampling_weight);
  const std::vector<int> people = sample.people();
  for (std::size_t row = 0; row < people.size(); ++row) weights.values[row] *= factors[people[row]];
  table.set(std::move(weights));
  return table;
}

Table resample(const Sample& sample, Random& random) {
  const DataOptions& options = sample.options();
  if (!options.sampling_weight.empty()) return resample_by_design(sample, random);
  const std::vector<int> people = sample.people();
  const bool has_frequencies =
      !options.weight.empty() && (options.person.empty() || sample.is_panel());
  const std::vector<double> copies = multinomial(
      has_frequencies ? sample.units().weights : std::vector(sample.people_count(), 1.0), random);
  if (has_frequencies) {
    Column weights{options.weight};
    for (const int person : people) weights.values.push_back(copies[person]);
    Table table = sample.table();
    table.set(std::move(weights));
    return table;
  }
  std::vector<std::size_t> rows;
  Column numbers{copy_column};
  for (std::size_t row = 0; row < people.size(); ++row) {
    for (int copy = 0; copy < copies[people[row]]; ++copy) {
      rows.push_back(row);
      numbers.values.push_back(copy);
    }
  }
  Table table = sample.table().select(rows);
  if (sample.is_panel()) table.set(std::move(numbers));
  return table;
}

/// Every quantity, in one resample; empty when the refit fails.
Vector refit(const Problem& original, const Vector& estimates, MaximumLikelihood options,
             Random& random) try {
  const Problem problem = original.rebind(resample(original.sample, random));
  if (problem.levels != original.levels) return {};
  problem.require_identified(problem);
  options.starts = options.starts.value_or(1);
  // Each resample is recentred in its own way.
  const Recentring& theirs = original.estimands.recentring();
  const Recentring& own = problem.estimands.recentring();
  const Maximum maximum =
      find_maximum_from(problem, own.natural(theirs.stated(estimates)), options, random).best;
  const Status status = judge(problem, maximum, options.optimizer).status;
  if (status != Status::converged && status != Status::boundary) return {};
  const Vector& natural = maximum.point.natural;
  Vector values = original.estimands.values(theirs.natural(own.stated(natural)).transpose()).row(0);
  // The others take the rows as given.
  const std::vector<Parameter> quantities = original.estimands.quantities();
  if (std::ranges::none_of(quantities, &Parameter::is_of_population)) return values;
  const Matrix on_own_rows = problem.estimands.values(natural.transpose());
  for (Index q = 0; q < values.size(); ++q) {
    if (quantities[q].is_of_population) values[q] = on_own_rows(0, q);
  }
  return values;
} catch (const InputError&) {
  return {};
}

}  // namespace

Resampled bootstrap(const Problem& problem, const Vector& estimates,
                    const MaximumLikelihood& options, Random& random) {
  const std::uint64_t key = random();
  MaximumLikelihood matched = options;
  matched.inference.labels = problem.parameters.by_key(estimates);
  // An effect finds its steps at the first parameters that it meets, and those must not depend on
  // the threads.
  (void)problem.estimands.values(estimates.transpose());
  std::vector<Vector> fits(options.resamples);
  Task task("resamples", fits.size());
  parallel_for(fits.size(), [&](std::size_t b) {
    Random stream(fmt::format("{}/resample/{}", key, b));
    fits[b] = refit(problem, estimates, matched, stream);
    task.advance();
  });
  Resampled result;
  result.failed =
      static_cast<int>(std::erase_if(fits, [](const Vector& fit) { return fit.size() == 0; }));
  if (result.failed > 0) {
    result.problem = fmt::format("{} of {} bootstrap resamples failed and are left out",
                                 result.failed, options.resamples);
  }
  const Index count = std::ssize(fits);
  if (count < 2) return result;
  result.draws.resize(count, fits[0].size());
  for (Index b = 0; b < count; ++b) result.draws.row(b) = fits[b];
  return result;
}

}  // namespace covlab
