#pragma once

#include "report/tables/overview.hpp"

namespace covlab {

/// report.html, which needs no other file, and each of its plots in plots/.
void write_report(const Path& folder, const Results& results, const Summary& summary,
                  const Overview& overview);

/// The command that fits one replication again; empty for results that covlab did not make.
std::string replay_command(const Manifest& manifest, const Slot& slot);

}  // namespace covlab
