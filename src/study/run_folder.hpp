// The rules of a run folder: which study may write to it, and how several are merged.
#pragma once

#include "study/journal.hpp"

namespace covlab {

/// Throws InputError, having touched nothing, when the folder holds another study or files that a
/// run would overwrite. With `extend`, the study may have more methods and designs than the folder.
void require_usable(const Path& folder, const Manifest& wanted, bool extend);

/// The same, and then makes the folder this study's.
void claim(const Path& folder, const Manifest& wanted, bool extend);

/// The same, with the shard's journal. When another process has that, nothing is changed.
Journal open_run(const Path& folder, const Manifest& wanted, const Shard& shard, bool extend);

struct Merged {
  Manifest manifest;  ///< as stored, whatever becomes of the one in `results`
  Results results;
  JournalSummary journals;
};

/// The fits in these folders. Throws InputError, naming it, for a folder of another study.
Merged merge(const std::vector<Path>& folders);

/// Makes `target` a run folder that has the records of all of `folders`.
void copy_run(const std::vector<Path>& folders, const Path& target, const Manifest& manifest);

/// The shards, out of `count`, that still have fits to do.
std::vector<int> unfinished_shards(const Results& results, int count);

/// What is missing, by shard; empty when every fit is there.
std::string describe_missing(const Merged& merged);

}  // namespace covlab
