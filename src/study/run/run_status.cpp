#include "study/run/run_status.hpp"

#include <cmath>

namespace covlab {
namespace {

struct MeanTime {
  void add(double seconds) {
    sum += seconds;
    ++count;
  }
  [[nodiscard]] double value_or(double other) const { return count > 0 ? sum / count : other; }

  double sum = 0;
  double count = 0;
};

using RowsByCell = std::map<std::pair<int, int>, RunStatus::Row>;

RowsByCell counted_rows(const Results& results) {
  RowsByCell rows;
  std::map<std::pair<int, int>, MeanTime> of_cell;
  std::vector<MeanTime> of_method(results.methods());
  MeanTime of_all;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    const std::pair cell(slot.design, slot.method);
    RunStatus::Row& row =
        rows.try_emplace(cell, RunStatus::Row{.design = slot.design, .method = slot.method})
            .first->second;
    if (!fit.done()) {
      ++row.missing;
      return;
    }
    ++(fit.status == Status::failed ? row.failed : row.done);
    if (!std::isfinite(fit.seconds)) return;
    for (MeanTime* mean : {&of_cell[cell], &of_method[slot.method], &of_all})
      mean->add(fit.seconds);
  });
  for (auto& [cell, row] : rows) {
    row.seconds_a_fit =
        of_cell[cell].value_or(of_method[row.method].value_or(of_all.value_or(missing)));
  }
  return rows;
}

}  // namespace

RunStatus status_of(const Path& folder, const Merged& run) {
  RunStatus status;
  const RowsByCell rows = counted_rows(run.results);
  for (const auto& [cell, row] : rows) {
    status.rows.push_back(row);
    if (row.missing > 0) status.work_left += static_cast<double>(row.missing) * row.seconds_a_fit;
  }
  // The seconds of work in each shard, for each way in which the writers divide the run.
  std::map<int, std::map<int, double>> work;
  int threads = 0;
  for (const Shard& shard : run.journals.shards) {
    const auto holder = writer_of(folder, shard);
    if (!holder || holder->threads < 1) continue;
    status.writers.push_back({shard, *holder});
    threads += holder->threads;
    work[shard.count];
  }
  if (threads == 0) return status;
  std::ranges::sort(status.writers, {}, [](const auto& writer) { return writer.shard.index; });
  run.results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (fit.done()) return;
    for (auto& [count, shards] : work) {
      shards[Shard::owner(slot.design, slot.replication, count)] +=
          rows.at({slot.design, slot.method}).seconds_a_fit;
    }
  });
  // Shards that wait take the place of those that end, and no shard can share its work.
  status.seconds_left = status.work_left / threads;
  for (const auto& [shard, holder] : status.writers) {
    status.seconds_left =
        std::max(status.seconds_left, work[shard.count][shard.index] / holder.threads);
  }
  return status;
}

}  // namespace covlab
