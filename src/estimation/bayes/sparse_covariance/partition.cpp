#include "estimation/bayes/sparse_covariance/partition.hpp"

#include <algorithm>
#include <bit>

#include "base/text.hpp"
#include "covlab/covlab.hpp"

namespace covlab::bayes {
namespace {

/// best(S, c) is the most that a partition of S keeps at a cost of exactly c. The lowest member of
/// S is in some block B, or in none, and the rest is a smaller problem.
class Programme {
 public:
  Programme(const Matrix& covariance, const Sparsity& sparsity)
      : sparsity_(sparsity),
        size_(static_cast<int>(covariance.rows())),
        inside_(1U << size_, 0.0),
        best_(inside_.size()) {
    best_[0] = {{0, 0}};
    for (unsigned set = 1; set < inside_.size(); ++set) {
      const int lowest = std::countr_zero(set);
      inside_[set] = inside_[set & (set - 1)];
      for (int k = lowest; k < size_; ++k) {
        if ((set >> k & 1U) != 0)
          inside_[set] += (k == lowest ? 1 : 2) * covariance(lowest, k) * covariance(lowest, k);
      }
      // A set with the first variable in it is needed only when it is the whole.
      if (lowest > 0 || set + 1 == inside_.size()) solve(set);
    }
  }

  [[nodiscard]] Partition at(int cost) const {
    auto set = static_cast<unsigned>(inside_.size() - 1);
    Partition partition{{}, best_[set][cost].kept};
    while (set != 0 && partition.kept > -infinity) {
      const unsigned block = best_[set][cost].block;
      set &= block == 0 ? set - 1 : ~block;
      if (block == 0) continue;
      cost -= cost_of(block);
      std::vector<int>& members = partition.blocks.emplace_back();
      for (unsigned left = block; left != 0; left &= left - 1)
        members.push_back(std::countr_zero(left));
    }
    return partition;
  }

  [[nodiscard]] int largest_cost(int members) const {
    return sparsity_.by_blocks ? members : members * members;
  }

 private:
  struct Entry {
    double kept = -infinity;
    unsigned block = 0;  // that of the lowest member; 0 when it is in none
  };

  [[nodiscard]] int cost_of(unsigned block) const {
    return sparsity_.by_blocks ? 1 : largest_cost(std::popcount(block));
  }

  void solve(unsigned set) {
    std::vector<Entry>& row = best_[set];
    row.resize(largest_cost(std::popcount(set)) + 1);
    const auto offer = [&](unsigned block, unsigned rest, int cost) {
      for (const Entry& smaller : best_[rest]) {
        const double kept = smaller.kept + inside_[block];
        if (kept > row[cost].kept) row[cost] = {kept, block};
        ++cost;
      }
    };
    const unsigned others = set & (set - 1);
    if (sparsity_.select_random) offer(0, others, 0);
    for (unsigned rest = others;; rest = (rest - 1) & others) {
      offer(set ^ rest, rest, cost_of(set ^ rest));
      if (rest == 0) break;
    }
  }

  Sparsity sparsity_;
  int size_;
  std::vector<double> inside_;  // the sum of squares within each set
  std::vector<std::vector<Entry>> best_;
};

}  // namespace

int Partition::elements() const {
  std::size_t count = 0;
  for (const std::vector<int>& block : blocks) count += block.size() * block.size();
  return static_cast<int>(count);
}

std::vector<Partition> best_partitions(const Matrix& covariance, const Sparsity& sparsity) {
  const Programme programme(covariance, sparsity);
  const int top = programme.largest_cost(static_cast<int>(covariance.rows()));
  std::vector<Partition> best(top + 1);
  Partition so_far{{}, -infinity};
  for (int k = 0; k <= top; ++k) {
    const int level = sparsity.by_blocks ? top - k : k;
    if (Partition exact = programme.at(level); exact.kept > so_far.kept) so_far = std::move(exact);
    best[level] = so_far;
  }
  return best;
}

std::vector<Partition> partition_path(const Matrix& covariance, const Sparsity& sparsity,
                                      int nodes) {
  const int size = static_cast<int>(covariance.rows());
  const bool exact = size <= most_exact_coefficients;
  const std::vector<Partition> all =
      exact ? best_partitions(covariance, sparsity) : std::vector<Partition>();
  const int least_elements = sparsity.select_random ? 0 : size;
  std::vector<Partition> path;
  // From the full matrix down; each answer also settles the levels that it already meets.
  for (int level = sparsity.by_blocks ? 1 : size * size;
       sparsity.by_blocks ? level <= size : level >= least_elements;) {
    check_interrupt();
    const Partition& found = path.emplace_back(
        exact ? all[level] : solve_integer_programme(covariance, sparsity, level, nodes));
    level = sparsity.by_blocks ? static_cast<int>(found.blocks.size()) + 1 : found.elements() - 1;
  }
  std::reverse(path.begin(), path.end());
  return path;
}

std::vector<std::vector<Partition>> joint_path(const std::vector<std::vector<Partition>>& paths,
                                               const Sparsity& sparsity) {
  // A knapsack: the most that the matrices so far keep at each cost, and how.
  using Packing = std::pair<double, std::vector<Partition>>;
  std::map<int, Packing> best{{0, {}}};
  for (const std::vector<Partition>& path : paths) {
    std::map<int, Packing> next;
    for (const auto& [cost, packed] : best) {
      for (const Partition& part : path) {
        const int own =
            sparsity.by_blocks ? -static_cast<int>(part.blocks.size()) : part.elements();
        Packing& rival = next.try_emplace(cost + own, Packing{-infinity, {}}).first->second;
        if (packed.first + part.kept > rival.first)
          rival = {packed.first + part.kept, joined(packed.second, {part})};
      }
    }
    best = std::move(next);
  }
  std::vector<std::vector<Partition>> all;
  double most = -infinity;
  for (const auto& [cost, packed] : best) {
    if (packed.first > most) all.push_back(packed.second);
    most = std::max(most, packed.first);
  }
  return all;
}

}  // namespace covlab::bayes
