// The rules of a run folder: which study may write to it, and how several are merged.
#pragma once

#include "study/store/journal.hpp"

namespace covlab {

/// What a summary writes to its folder, beside the folders.
inline const Names summary_files{"summary.csv", "methods.csv",  "designs.csv",    "differences.csv",
                                 "table.csv",   "table.md",     "table.tex",      "report.html",
                                 "tests.csv",   "criteria.csv", "statistics.csv", "structures.csv"};

/// Throws InputError, having touched nothing, when the folder holds another study or files that a
/// run would overwrite. With `extend`, the study may have more methods and designs than the folder.
void require_usable(const Path& folder, const Manifest& wanted, bool extend);

struct Claim {
  bool extend = false;
  bool adds_fits = true;  ///< so the folder is to list this build of covlab
  /// One of many processes. It leaves the stored paths, which may be spelled otherwise than its
  /// own.
  bool is_shard = false;
};

/// The same, and then makes the folder this study's. `wanted` receives the folder's record of the
/// builds that wrote to it. The manifest is written only if it changes, so of many shards at most
/// the first does that.
void claim(const Path& folder, Manifest& wanted, const Claim& how);

/// Whether the folder's study has other fits to do than `wanted`, which it can take.
bool has_other_plan(const Path& folder, const Manifest& wanted);

struct Merged {
  Manifest manifest;  ///< as stored, whatever becomes of the one in `results`
  Results results;
  JournalSummary journals;
};

/// The fits in these folders. Throws InputError, naming it, for a folder of another study.
Merged merge(const std::vector<Path>& folders);

/// Makes `target` a run folder that has the records of all of `folders`.
void copy_run(const std::vector<Path>& folders, const Path& target, Manifest manifest);

/// The shards, out of `count`, that still have fits to do.
std::vector<int> unfinished_shards(const Results& results, int count);

/// What is missing, by shard; empty when every fit is there.
std::string describe_missing(const Merged& merged);

}  // namespace covlab
