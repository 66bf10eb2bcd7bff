#include "sample/sampling_design.hpp"

#include <algorithm>

namespace covlab {

SamplingDesign::SamplingDesign(const Sample& sample)
    : units_(sample.units()),
      clusters_(sample.clusters()),
      strata_(sample.cluster_count(), -1),
      copies_(Vector::Ones(std::ssize(strata_))) {
  const Table& table = sample.table();
  const DataOptions& options = sample.options();
  if (sample.is_panel() && !options.weight.empty() && options.cluster.empty())
    copies_ = to_vector(units_.weights);
  const Column* sampled =
      options.sampling_weight.empty() ? nullptr : table.find(stratum_size_column);
  const std::vector<int> strata = sample.strata();
  for (std::size_t row = 0; row < strata.size(); ++row) {
    int& own = strata_[clusters_[row]];
    if (own >= 0 && own != strata[row]) {
      reject(
          "{}: {} {} is in two strata of '{}'. Give each cluster an id that no other stratum uses.",
          table.place(row), options.any_cluster(), table.column(options.any_cluster()).text(row),
          options.stratum);
    }
    if (strata[row] == std::ssize(sizes_)) sizes_.push_back(0);
    if (own < 0) sizes_[strata[row]] += copies_[clusters_[row]];
    if (sampled != nullptr) sizes_[strata[row]] = sampled->values[row];
    own = strata[row];
  }
  const int lonely = index_of(sizes_, 1);
  if (lonely < 0 || options.stratum.empty()) return;
  const std::size_t row = index_of(strata, lonely);
  reject(
      "{}, column '{}': the stratum {} has one cluster, which says nothing of its variance. Merge "
      "it with a similar one.",
      table.place(row), options.stratum, table.column(options.stratum).text(row));
}

std::vector<std::vector<int>> SamplingDesign::by_stratum() const {
  std::vector<std::vector<int>> members(sizes_.size());
  for (int cluster = 0; cluster < clusters(); ++cluster)
    members[strata_[cluster]].push_back(cluster);
  return members;
}

Matrix SamplingDesign::variance_of_total(const Matrix& values) const {
  Matrix sums = Matrix::Zero(clusters(), values.cols());
  for (Index n = 0; n < values.rows(); ++n)
    sums.row(clusters_[units_.ends[n] - 1]) += units_.weights[n] * values.row(n);
  sums.array().colwise() /= copies_.array();
  Vector factors(clusters());
  Matrix of_empty = Matrix::Zero(std::ssize(sizes_), values.cols());
  Vector empty_factors(of_empty.rows());
  Index stratum = 0;
  for (const std::vector<int>& members : by_stratum()) {
    const double count = sizes_[stratum];
    const Vector copies = copies_(members);
    const Matrix mean = product(copies.transpose(), sums(members, Eigen::indexing::all)) / count;
    sums(members, Eigen::indexing::all).rowwise() -= mean.row(0);
    factors(members) = copies * count / (count - 1);
    // A cluster without a row has the total 0.
    of_empty.row(stratum) = mean;
    empty_factors[stratum++] = std::max(0.0, count - copies.sum()) * count / (count - 1);
  }
  return outer_product(sums, factors) + outer_product(of_empty, empty_factors);
}

Groups::Groups(const Sample& sample, bool is_clustered) : weights(to_vector(sample.weights())) {
  const DataOptions& options = sample.options();
  const bool has_clusters = is_clustered && !options.any_cluster().empty();
  of_row = has_clusters ? sample.clusters() : first_integers(static_cast<int>(weights.size()));
  copies =
      has_clusters || options.weight.empty() ? Vector::Ones(1 + std::ranges::max(of_row)) : weights;
}

Groups::Groups(std::vector<int> groups, Vector row_weights)
    : of_row(std::move(groups)),
      weights(std::move(row_weights)),
      copies(Vector::Ones(1 + std::ranges::max(of_row))) {}

Matrix Groups::totals(const Matrix& rows) const {
  Matrix sums = Matrix::Zero(copies.size(), rows.cols());
  for (Index k = 0; k < rows.cols(); ++k) {
    for (Index row = 0; row < rows.rows(); ++row)
      sums(of_row[row], k) += weights[row] * rows(row, k);
  }
  return sums;
}

Matrix variance_of_total(const Sample& sample, const Matrix& values, bool is_clustered) {
  return is_clustered || !sample.options().sampling_weight.empty()
             ? SamplingDesign(sample).variance_of_total(values)
             : outer_product(values, to_vector(sample.units().weights));
}

}  // namespace covlab
