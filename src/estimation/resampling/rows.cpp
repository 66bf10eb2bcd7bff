#include "estimation/resampling/rows.hpp"

#include <boost/random/binomial_distribution.hpp>
#include <numeric>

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
  const std::vector<int> clusters = sample.clusters();
  for (std::size_t row = 0; row < clusters.size(); ++row)
    weights.values[row] *= factors[clusters[row]];
  table.set(std::move(weights));
  return table;
}

/// Whether a weight counts copies of a whole cluster, and not of rows within one.
bool counts_clusters(const Sample& sample) {
  const DataOptions& options = sample.options();
  return !options.weight.empty() && options.cluster.empty() &&
         (options.person.empty() || sample.is_panel());
}

}  // namespace

std::vector<double> frequencies_of_clusters(const Sample& sample) {
  return counts_clusters(sample) ? sample.units().weights
                                 : std::vector(sample.cluster_count(), 1.0);
}

Table drawn_with_replacement(const Sample& sample, Random& random) {
  const DataOptions& options = sample.options();
  if (!options.sampling_weight.empty()) return resample_by_design(sample, random);
  const std::vector<int> clusters = sample.clusters();
  const std::vector<double> copies = multinomial(frequencies_of_clusters(sample), random);
  if (counts_clusters(sample)) {
    Column weights{options.weight};
    for (const int cluster : clusters) weights.values.push_back(copies[cluster]);
    Table table = sample.table();
    table.set(std::move(weights));
    return table;
  }
  std::vector<std::size_t> rows;
  Column numbers{copy_column};
  for (std::size_t row = 0; row < clusters.size(); ++row) {
    for (int copy = 0; copy < copies[clusters[row]]; ++copy) {
      rows.push_back(row);
      numbers.values.push_back(copy);
    }
  }
  Table table = sample.table().select(rows);
  if (!options.any_cluster().empty()) table.set(std::move(numbers));
  return table;
}

Table without_cluster(const Sample& sample, int cluster) {
  const std::vector<int> clusters = sample.clusters();
  Table table = sample.table();
  std::vector<double> left(clusters.size(), 1.0);
  if (counts_clusters(sample)) left = sample.weights();
  Mask kept;
  for (std::size_t row = 0; row < clusters.size(); ++row) {
    if (clusters[row] == cluster) --left[row];
    kept.push_back(left[row] > 0 ? 1 : 0);
  }
  if (counts_clusters(sample)) table.set(table.column(sample.options().weight).with_values(left));
  return table.select(marked(kept));
}

}  // namespace covlab
