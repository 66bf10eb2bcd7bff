#include "sample/sampling_design.hpp"

#include <algorithm>

namespace covlab {

SamplingDesign::SamplingDesign(const Sample& sample)
    : units_(sample.units()),
      people_(sample.people()),
      strata_(sample.people_count(), -1),
      copies_(Vector::Ones(std::ssize(strata_))) {
  const Table& table = sample.table();
  const DataOptions& options = sample.options();
  if (sample.is_panel() && !options.weight.empty()) copies_ = to_vector(units_.weights);
  const Column* sampled =
      options.sampling_weight.empty() ? nullptr : table.find(stratum_size_column);
  const std::vector<int> strata = sample.strata();
  for (std::size_t row = 0; row < strata.size(); ++row) {
    int& own = strata_[people_[row]];
    if (own >= 0 && own != strata[row]) {
      reject(
          "{}: {} {} is in two strata of '{}'. Give each cluster an id that no other stratum uses.",
          table.place(row), options.person, table.column(options.person).text(row),
          options.stratum);
    }
    if (strata[row] == std::ssize(sizes_)) sizes_.push_back(0);
    if (own < 0) sizes_[strata[row]] += copies_[people_[row]];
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
    sums.row(people_[units_.ends[n] - 1]) += units_.weights[n] * values.row(n);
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

Matrix variance_of_total(const Sample& sample, const Matrix& values, bool is_clustered) {
  return is_clustered || !sample.options().sampling_weight.empty()
             ? SamplingDesign(sample).variance_of_total(values)
             : outer_product(values, to_vector(sample.units().weights));
}

}  // namespace covlab
