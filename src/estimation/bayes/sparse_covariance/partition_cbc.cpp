// Problem (P) as clique partitioning. z(i,j) is 1 where that element is kept, and triangle
// inequalities make the kept elements form blocks. To count the blocks, lead(i) can be 1 only where
// no earlier variable shares i's block.
#include <Cbc_C_Interface.h>

#include <memory>
#include <mutex>
#include <numeric>

#include "estimation/bayes/sparse_covariance/partition.hpp"
#include "os/interrupt.hpp"

namespace covlab::bayes {
namespace {

int kept_at(int i, int j) { return static_cast<int>(triangle_index(i, j)); }

struct Rows {
  void add(std::vector<int> columns, std::vector<double> factors, double most) {
    Cbc_addRow(model, "", static_cast<int>(columns.size()), columns.data(), factors.data(), 'L',
               most);
  }
  Cbc_Model* model;
};

void add_constraints(Rows rows, int size, const Sparsity& sparsity, int level) {
  const int first_lead = pair_count(size + 1);
  std::vector<double> elements(first_lead, 2);
  for (int i = 0; i < size; ++i) {
    elements[kept_at(i, i)] = 1;
    for (int j = 0; j < i; ++j) {
      for (const int end : {i, j}) {
        if (sparsity.select_random) rows.add({kept_at(i, j), kept_at(end, end)}, {1, -1}, 0);
      }
      if (sparsity.by_blocks) rows.add({kept_at(i, j), first_lead + i}, {1, 1}, 1);
      for (int k = 0; k < size; ++k) {
        if (k != i && k != j)
          rows.add({kept_at(i, k), kept_at(j, k), kept_at(i, j)}, {1, 1, -1}, 1);
      }
    }
  }
  std::vector<int> columns(sparsity.by_blocks ? size : first_lead);
  std::iota(columns.begin(), columns.end(), sparsity.by_blocks ? first_lead : 0);
  if (sparsity.by_blocks) {
    rows.add(columns, std::vector(size, -1.0), -level);
  } else {
    rows.add(columns, elements, level);
  }
}

}  // namespace

void require_integer_solver() {}

Partition solve_integer_programme(const Matrix& covariance, const Sparsity& sparsity, int level,
                                  int nodes) {
  static std::mutex one_at_a_time;  // CBC keeps global state
  const std::lock_guard lock(one_at_a_time);
  check_interrupt();
  const int size = static_cast<int>(covariance.rows());
  // CBC's tolerances are absolute.
  const double scale = 1e6 / covariance.squaredNorm();
  const std::unique_ptr<Cbc_Model, void (*)(Cbc_Model*)> model(Cbc_newModel(), Cbc_deleteModel);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) {
      const double worth = scale * (i == j ? 1 : 2) * covariance(i, j) * covariance(i, j);
      Cbc_addCol(model.get(), "", i == j && !sparsity.select_random ? 1 : 0, 1, -worth, 1, 0,
                 nullptr, nullptr);
    }
  }
  for (int i = 0; sparsity.by_blocks && i < size; ++i)
    Cbc_addCol(model.get(), "", 0, 1, 0, 1, 0, nullptr, nullptr);
  add_constraints({model.get()}, size, sparsity, level);
  Cbc_setLogLevel(model.get(), 0);
  Cbc_setParameter(model.get(), "log", "0");
  Cbc_setMaximumNodes(model.get(), nodes);
  Cbc_solve(model.get());

  // Out of nodes with no answer, the sparsest structure still meets the level.
  const double* answer = Cbc_bestSolution(model.get());
  const auto keeps = [&](int i, int j) {
    return answer != nullptr ? answer[kept_at(i, j)] > 0.5 : i == j && !sparsity.select_random;
  };
  Partition partition;
  std::vector<bool> placed(size);
  for (int i = 0; i < size; ++i) {
    if (placed[i] || !keeps(i, i)) continue;
    std::vector<int>& block = partition.blocks.emplace_back();
    for (int j = i; j < size; ++j) {
      if (!keeps(i, j) || placed[j]) continue;
      block.push_back(j);
      placed[j] = true;
    }
    partition.kept += submatrix(covariance, block).squaredNorm();
  }
  if (Cbc_isProvenOptimal(model.get()) == 0) {
    const double bound =
        std::min(-Cbc_getBestPossibleObjValue(model.get()) / scale, covariance.squaredNorm());
    partition.gap = bound > partition.kept ? 1 - partition.kept / bound
                                           : 1 - partition.kept / covariance.squaredNorm();
  }
  return partition;
}

}  // namespace covlab::bayes
