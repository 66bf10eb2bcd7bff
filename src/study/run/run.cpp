#include "study/run/run.hpp"

#include "os/interrupt.hpp"
#include "study/measures/curves.hpp"
#include "study/store/run_folder.hpp"

namespace covlab {

namespace {

bool has_fits_to_add(const Study& study, const Shard& shard, Results& results) {
  if (study.target) {
    bool is_done = true;
    follow_curves(results, study.replications,
                  [&] { return is_done = unfinished_shards(results, 1).empty(); });
    return !is_done;
  }
  if (!study.until) return contains(unfinished_shards(results, shard.count), shard.index);
  for (int d = 0; d < results.designs(); ++d) {
    if (!is_precise(results, d, *study.until)) return !unfinished_shards(results, 1).empty();
  }
  return false;
}

}  // namespace

Results run_in_folder(const Study& study, Manifest manifest, const RunOptions& options,
                      const RunListener& listener) {
  const auto& [folder, shard, extend, redo] = options;
  const std::string sequential = study.sequential_key();
  if (!sequential.empty() && shard.count > 1) {
    reject("{}: {} needs all the fits so far, so it cannot run in shards. Remove one or the other.",
           manifest.config_path, sequential);
  }
  take_labels(folder, study, manifest);
  take_editions(folder, redo, manifest, shard.count);
  Results results(std::move(manifest));
  require_usable(folder, results.manifest, extend);
  Journal journal(folder, shard);
  for (const std::string& warning : read_journals(folder, results).warnings) listener.warn(warning);
  claim(folder, results.manifest,
        {.extend = extend,
         .adds_fits = has_fits_to_add(study, shard, results),
         .is_shard = shard.count > 1});
  std::size_t stored = 0;
  results.for_each([&](const Slot&, const StoredFit& fit) { stored += fit.done() ? 1 : 0; });
  if (stored > 0)
    listener.inform(fmt::format("Going on from {} in {}", counted(stored, "fit"), folder.string()));

  catch_signals();
  try {
    run_study(study, shard, results, journal, listener.progress);
    journal.close();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(
        fmt::format("{}. The finished fits are in {}; the same command goes on from there.",
                    error.what(), folder.string()));
  }
  if (!sequential.empty()) write_manifest(folder, results.manifest);
  if (!study.until) return results;
  for (int d = 0; d < results.designs(); ++d) {
    if (is_precise(results, d, *study.until)) continue;
    listener.warn(fmt::format("design {} did not reach the Monte Carlo error of study.until in {}",
                              d + 1, counted(results.replications(d), "replication")));
  }
  return results;
}

}  // namespace covlab
