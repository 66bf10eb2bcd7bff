#include "study/run/redo.hpp"

#include "base/notices.hpp"
#include "study/store/journal.hpp"

namespace covlab {
namespace {

using Entry = Manifest::MethodEntry;

/// What may be mended while the fits that went well are kept.
const Names mendable{"command[", "worker[", "function", "files[", "time_limit", "max_iterations"};

bool has_fits_to_do(const Path& folder, const Manifest& stored, int method) {
  Results results(stored);
  (void)read_journals(folder, results);
  bool found = false;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    found = found || (slot.method == method && !fit.done());
  });
  return found;
}

Settings changes_of(const Entry& stored, const Entry& wanted) {
  Settings changes = changes_between(stored.settings, wanted.settings);
  if (stored.later_settings && wanted.later_settings)
    changes.merge(changes_between(*stored.later_settings, *wanted.later_settings));
  return changes;
}

bool differs_in_a_design(const Manifest& stored, const Manifest& wanted,
                         const std::string& method) {
  std::map<std::string, Settings> before;
  for (const auto& design : stored.designs)
    before[design.key] = at_or(design.method_settings, method);
  return std::any_of(wanted.designs.begin(), wanted.designs.end(), [&](const auto& design) {
    return before.contains(design.key) &&
           before.at(design.key) != at_or(design.method_settings, method);
  });
}

void require_mendable(const std::string& method, const Settings& changes) {
  for (const auto& change : changes) {
    const auto is_it = [&](const std::string& key) { return change.first.starts_with(key); };
    if (std::any_of(mendable.begin(), mendable.end(), is_it)) continue;
    reject(
        "--redo-failed: {} of the method '{}' has changed, so its other fits would be of another "
        "method. Use --redo.",
        change.first, method);
  }
}

/// A test against another method holds a result of that one.
void require_testers_redone(const std::string& changed, const Manifest& wanted, const Redo& redo) {
  for (const Entry& method : wanted.methods) {
    for (const auto& [key, value] : method.settings) {
      if (!key.starts_with("tests.") || (value != "lr " + changed && value != "score " + changed) ||
          contains(redo.all, method.name))
        continue;
      reject(
          "the method '{}' has changed, and '{}' is tested against it. Add --redo for that one "
          "too.",
          changed, method.name);
    }
  }
}

Names methods_in(const Names& asked, const Manifest& wanted) {
  Names methods;
  for (const std::string& name : asked) {
    if (wanted.methods_named(name).empty())
      reject("{} has no method '{}' to redo. {}", wanted.config_path, name,
             suggestion(name, names_of(wanted.methods)));
    methods = joined(methods, wanted.methods_named(name));
  }
  return methods;
}

/// What the DGP's model only reports changes no data. Each method's own settings have it too, so a
/// change in it is a change of those methods, and the records keep the key of the study.
void keep_what_is_only_reported(const Settings& stored, Settings& wanted) {
  for (const auto& [path, value] : changes_between(stored, wanted)) {
    const auto is_under = [&, &own = path](const std::string& key) {
      return own.starts_with("model." + key) || own.starts_with("true_model." + key);
    };
    const Names reported{"derived.", "effects", "report", "differences_from", "averages"};
    // A new name serves only new formulas, since any other would differ too.
    const bool is_new_name = !stored.contains(path) && (is_under("let.") || is_under("constants."));
    if (!is_new_name && std::ranges::none_of(reported, is_under)) continue;
    wanted.erase(path);
    if (stored.contains(path)) wanted[path] = stored.at(path);
  }
}

}  // namespace

void take_editions(const Path& folder, const Redo& asked, Manifest& wanted, int shards) {
  const Names names = names_of(wanted.methods);
  const Redo redo{methods_in(asked.all, wanted), methods_in(asked.failed, wanted)};
  const auto stored = read_manifest(folder);
  if (stored) keep_what_is_only_reported(stored->settings, wanted.settings);
  for (int m = 0; stored && m < std::ssize(stored->methods); ++m) {
    const Entry& before = stored->methods[m];
    if (!contains(names, before.name)) continue;
    Entry& now = wanted.methods[index_of(names, before.name)];
    Editions& editions = now.editions = before.editions;
    const bool keeps_fits = !contains(redo.all, now.name);
    if (keeps_fits && !contains(redo.failed, now.name)) continue;
    const Settings changes = changes_of(before, now);
    const bool is_changed = !changes.empty() || differs_in_a_design(*stored, wanted, now.name);
    const bool is_same_redo =
        editions.number > 0 && editions.keeps_fits == keeps_fits && !is_changed;
    if (is_same_redo && has_fits_to_do(folder, *stored, m)) continue;
    if (is_same_redo && shards > 1 && shards == editions.shards && !keeps_fits) {
      give_notice(
          fmt::format("'{}' is already redone, and has not changed since. A shard does not begin "
                      "that again, which "
                      "would discard the other shards' fits. Use --redo without --shard, or with "
                      "covlab submit.",
                      now.name));
      continue;
    }
    if (keeps_fits) require_mendable(now.name, changes);
    if (is_changed) require_testers_redone(now.name, wanted, redo);
    editions.earlier[study_key(*stored, m)] = true;
    for (auto& [key, counts] : editions.earlier) counts = counts && keeps_fits;
    ++editions.number;
    editions.shards = shards;
    editions.keeps_fits = keeps_fits;
    editions.is_mixed = keeps_fits && (editions.is_mixed || is_changed);
  }
}

}  // namespace covlab
