#include "report/tables/warnings.hpp"

#include <cmath>

#include "estimation/listing.hpp"
#include "estimation/reply.hpp"
#include "study/holdout.hpp"

namespace covlab {
namespace {

// Beyond this share of a design's fits, those that are left out may well change its measures.
constexpr double many_left_out = 0.05;

void warn_of_left_out(const Results& results, const Summary& summary, int method, Names& warnings) {
  std::size_t left_out = 0;
  std::string example;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (slot.method != method || !fit.done() || fit.is_kept || left_out++ > 0) return;
    example = fmt::format("design {}, replication {}: {}", slot.design + 1, slot.replication,
                          fit.message);
  });
  if (left_out == 0) return;
  const std::string& name = results.manifest.methods[method].name;
  warnings.push_back(fmt::format("{}: {} left out of the summaries, first in {}", name,
                                 counted(left_out, "fit"), example));
  Names many;
  for (int d = 0; d < results.designs(); ++d) {
    const Cell& cell = summary[d].methods[method];
    const double share =
        static_cast<double>(cell.fits - cell.kept) / static_cast<double>(cell.fits);
    if (share > many_left_out)
      many.push_back(fmt::format("{:.0f}% in design {}", 100 * share, d + 1));
  }
  const auto keeps_any = [&](const DesignSummary& design) {
    return design.methods[method].kept > 0;
  };
  if (many.empty() || std::none_of(summary.begin(), summary.end(), keeps_any)) return;
  warnings.push_back(fmt::format(
      "{}: many fits are left out ({}), so its measures there describe the easier data sets", name,
      join_some(many)));
}

/// Another compiler or library changes only the last digits, but another source may correct
/// results.
void warn_of_versions(const Manifest& manifest, Names& warnings) {
  Names builds;
  for (Settings versions : joined({manifest.versions}, manifest.later_versions)) {
    const std::string& source = versions["source"];
    add_once(builds, versions["covlab"] + (source.empty() ? "" : " (source " + source + ")"));
  }
  if (builds.size() < 2) return;
  warnings.push_back(fmt::format(
      "fits were made by covlab {}. For a table from one version, run into a new folder",
      join(builds, " and by ")));
}

void warn_of_program(const Results& results, int method, Names& warnings) {
  const Manifest::MethodEntry& entry = results.manifest.methods[method];
  constexpr std::size_t most_assumptions = 3;
  int surplus = 0;  // of the fits that look rounded over those that do not
  Names assumptions;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (slot.method != method || !fit.is_kept) return;
    surplus += fit.note(rounded_note).empty() ? -1 : 1;
    if (!fit.note(assumed_note).empty() && assumptions.size() < most_assumptions)
      add_once(assumptions, std::string(fit.note(assumed_note)));
  });
  for (const std::string& text : assumptions) warnings.push_back(entry.name + ": " + text);
  if (surplus > 0) warnings.push_back(fmt::format("{}: {}", entry.name, rounded_warning));
  if (entry.editions.is_mixed)
    warnings.push_back(entry.name + ": it was changed, and only its failed fits were made again");
}

void warn_of_method(const Results& results, const Summary& summary, int method, Names& warnings) {
  const std::string& name = results.manifest.methods[method].name;
  std::size_t released = 0;
  Names unscored;
  Names often_missing;
  bool is_scored = false;
  std::map<std::string, std::pair<std::size_t, std::string>> untested;
  for (const DesignSummary& design : summary) {
    const Cell& cell = design.methods[method];
    released += cell.released;
    for (const Performance& row : cell.rows) {
      add_once(unscored, row.parameter);
      is_scored = is_scored || !std::isnan(row.truth) || row.n == 0;
      if (static_cast<double>(row.n) < (1 - many_left_out) * static_cast<double>(cell.kept))
        add_once(often_missing, row.parameter);
    }
    for (const Rejections& one : cell.tests) {
      auto& [count, why] = untested[one.test];
      count += cell.kept - one.p_values.size();
      if (why.empty()) why = one.why_untested;
    }
  }
  if (released > 0) {
    warnings.push_back(fmt::format("{}: {} ended with a fixed correlation released; see fits.csv",
                                   name, counted(released, "fit")));
  }
  if (!often_missing.empty()) {
    warnings.push_back(fmt::format(
        "{}: many of its kept fits have no estimate of {}; the tables say how many have", name,
        join_some(often_missing)));
  }
  if (!is_scored && !unscored.empty()) {
    warnings.push_back(
        fmt::format("{}: none of its parameters ({}) has a true value, so it has no bias or "
                    "coverage; name them "
                    "as study.truth does",
                    name, join_some(unscored)));
  }
  for (const auto& [test, lacking] : untested) {
    if (lacking.first == 0) continue;
    warnings.push_back(fmt::format(
        "{}: the test '{}' has no p-value in {}{}", name, test, counted(lacking.first, "fit"),
        lacking.second.empty() ? "" : "; first, since " + lacking.second));
  }
}

/// Repeats the first of a method's notes of that name.
void warn_of_note(const Results& results, int method, const std::string& note,
                  std::string_view lead, Names& warnings) {
  std::size_t count = 0;
  std::string first;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (slot.method != method || !fit.is_kept || fit.note(note).empty()) return;
    if (count++ == 0) first = fit.note(note);
  });
  if (count == 0) return;
  warnings.push_back(fmt::format("{}, in {}: {}{}", results.manifest.methods[method].name,
                                 counted(count, "fit"), lead, first));
}

/// What an estimator from outside reports is known only now, and so is a slip in such a name.
void warn_of_idle_names(const Manifest& manifest, const Summary& summary, Names& warnings) {
  Names reported;
  Names stated = manifest.focus;
  for (std::size_t d = 0; d < summary.size(); ++d) {
    for (const std::string& name : summary[d].parameters) add_once(reported, name);
    for (const std::string& name : manifest.designs[d].stated) add_once(stated, name);
  }
  for (const std::string& name : reported.empty() ? Names() : stated) {
    if (std::ranges::any_of(reported, std::bind_front(is_same_parameter, name))) continue;
    warnings.push_back(fmt::format("study.{} has '{}', which no method reports. {}",
                                   contains(manifest.focus, name) ? "focus" : "truth", name,
                                   suggestion(name, reported)));
  }
}

}  // namespace

Names warnings_of(const Results& results, const Summary& summary) {
  const Manifest& manifest = results.manifest;
  Names warnings = manifest.warnings;
  warn_of_versions(manifest, warnings);
  for (int m = 0; m < results.methods(); ++m) {
    warn_of_left_out(results, summary, m, warnings);
    warn_of_method(results, summary, m, warnings);
    warn_of_program(results, m, warnings);
    warn_of_note(results, m, estimands_note, "", warnings);
    for (const std::string& score : manifest.scores)
      warn_of_note(results, m, unscored_name(score),
                   "there is no score '" + score + "': ", warnings);
  }
  warn_of_idle_names(manifest, summary, warnings);
  return joined(warnings, why_not_compared(results));
}

}  // namespace covlab
