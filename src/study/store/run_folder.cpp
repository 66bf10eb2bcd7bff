#include "study/store/run_folder.hpp"

namespace covlab {
namespace {

std::string as_list(const Names& items) {
  constexpr std::size_t most = 12;
  std::string text;
  for (std::size_t k = 0; k < std::min(items.size(), most); ++k) text += "\n  " + items[k];
  if (items.size() > most) text += fmt::format("\n  and {} more", items.size() - most);
  return text;
}

Names all_of(const Differences& differences) {
  return joined(differences.changes, differences.additions);
}

void add_versions(const Manifest& from, Manifest& to) {
  for (const Settings& versions : joined({from.versions}, from.later_versions)) {
    if (versions != to.versions) add_once(to.later_versions, versions);
  }
}

/// What the folder's manifest is to be, and whether it is that already.
std::pair<Manifest, bool> next_manifest(const Path& folder, const Manifest& wanted,
                                        const Claim& how) {
  require_usable(folder, wanted, how.extend);
  const auto stored = read_manifest(folder);
  if (!stored) return {wanted, false};
  Manifest next = wanted;
  next.versions = stored->versions;
  next.later_versions = stored->later_versions;
  next.machine = stored->machine;
  if (how.adds_fits) add_versions(wanted, next);
  if (how.is_shard) {
    next.program = stored->program;
    next.config_path = stored->config_path;
    // True values are computed, and nodes with other instruction sets round them otherwise.
    const auto truths_of_stored = [&](Manifest copy) {
      for (std::size_t d = 0; d < std::min(copy.designs.size(), stored->designs.size()); ++d) {
        copy.designs[d].truth = stored->designs[d].truth;
        copy.designs[d].method_truths = stored->designs[d].method_truths;
      }
      return copy;
    };
    return {next, manifest_as_json(truths_of_stored(next)) == manifest_as_json(*stored)};
  }
  return {next, manifest_as_json(next) == manifest_as_json(*stored)};
}

}  // namespace

void require_usable(const Path& folder, const Manifest& wanted, bool extend) {
  const auto stored = read_manifest(folder);
  if (!stored) {
    for (const std::string& name :
         joined({"estimates.csv", "fits.csv", "paths.csv"}, summary_files)) {
      if (!is_present(folder / name)) continue;
      reject("{} is not a run folder, and its {} would be overwritten. Choose another --out.",
             folder.string(), name);
    }
    return;
  }
  const Differences differences = compare(*stored, wanted);
  if (!differences.changes.empty()) {
    const auto is_a_methods = [](const std::string& change) {
      return change.starts_with("method '");
    };
    const bool can_redo =
        std::all_of(differences.changes.begin(), differences.changes.end(), is_a_methods);
    reject("{} holds a run of another config:{}\nNothing was changed. Choose another --out{}.",
           folder.string(), as_list(all_of(differences)),
           can_redo ? ", or make a method's fits again with --redo METHOD or --redo-failed METHOD"
                    : "");
  }
  if (!differences.additions.empty() && !extend) {
    reject(
        "{} holds a run of a smaller config:{}\nNothing was changed. Add --extend to keep its "
        "fits and run only the new ones, or choose another --out.",
        folder.string(), as_list(differences.additions));
  }
}

void claim(const Path& folder, Manifest& wanted, const Claim& how) {
  auto [next, is_stored] = next_manifest(folder, wanted, how);
  if (!is_stored) {
    // Shards start together, so the check is made again under a lock.
    const auto lock = Lock::wait_for(folder / "records" / "locks" / "manifest");
    std::tie(next, is_stored) = next_manifest(folder, wanted, how);
    if (!is_stored) write_manifest(folder, next);
  }
  wanted = std::move(next);
}

bool has_other_plan(const Path& folder, const Manifest& wanted) {
  const auto plan_of = [](const Manifest& manifest) {
    std::map<std::string, std::pair<int, Names>> plan;
    for (const auto& design : manifest.designs)
      plan[design.key] = {design.replications, design.planned};
    for (const auto& method : manifest.methods)
      plan["method " + method.name].first = method.editions.number;
    return plan;
  };
  const auto stored = read_manifest(folder);
  return stored && plan_of(*stored) != plan_of(wanted);
}

void copy_run(const std::vector<Path>& folders, const Path& target, Manifest manifest) {
  claim(target, manifest, {});
  for (const Path& folder : folders) {
    if (!is_same_file(folder, target)) copy_journals(folder, target);
  }
}

Merged merge(const std::vector<Path>& folders) {
  std::optional<Manifest> merged;
  for (const Path& folder : folders) {
    const auto manifest = read_manifest(folder);
    if (!manifest) {
      reject("{} is not a run folder: it has no manifest.json. Give the --out of `covlab run`.",
             folder.string());
    }
    if (!merged) merged = manifest;
    const Names differences = all_of(compare(*manifest, *merged));
    if (!differences.empty()) {
      reject("{} is foreign: it holds a run of another config than {} does:{}\nLeave it out.",
             folder.string(), folders.front().string(), as_list(differences));
    }
    add_versions(*manifest, *merged);
    std::map<std::string, int> replications;
    for (const auto& design : manifest->designs) replications[design.key] = design.replications;
    for (auto& design : merged->designs) {
      design.replications = std::max(design.replications, replications[design.key]);
    }
  }
  Merged result{merged.value(), Results(merged.value()), {}};
  for (const Path& folder : folders) {
    const JournalSummary read = read_journals(folder, result.results);
    for (const Shard& shard : read.shards) result.journals.shards.push_back(shard);
    for (const std::string& warning : read.warnings) result.journals.warnings.push_back(warning);
  }
  return result;
}

std::vector<int> unfinished_shards(const Results& results, int count) {
  std::set<int> unfinished;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (!fit.done()) unfinished.insert(Shard::owner(slot.design, slot.replication, count));
  });
  return {unfinished.begin(), unfinished.end()};
}

std::string describe_missing(const Merged& merged) {
  std::size_t absent = 0;
  merged.results.for_each([&](const Slot&, const StoredFit& fit) { absent += fit.done() ? 0 : 1; });
  if (absent == 0) return "";
  int count = 1;
  for (const Shard& shard : merged.journals.shards) count = std::max(count, shard.count);
  Names parts;
  for (const int index : unfinished_shards(merged.results, count)) {
    const auto same = [&](const Shard& shard) {
      return shard.index == index && shard.count == count;
    };
    const bool begun =
        std::any_of(merged.journals.shards.begin(), merged.journals.shards.end(), same);
    parts.push_back(
        fmt::format("shard {}/{} is {}", index, count, begun ? "unfinished" : "missing"));
  }
  return fmt::format("the run lacks {}: {}", counted(absent, "fit"), join_some(parts, 30));
}

}  // namespace covlab
