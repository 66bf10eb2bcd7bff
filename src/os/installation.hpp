// Where this program is, whether it was built here or unpacked from the archive.
#pragma once

#include "os/files.hpp"

namespace covlab {

/// Call this first, before there are threads. Under the archive's launcher it loads the archive's
/// own list of encodings and restores the environment; otherwise it does nothing.
void settle_in();

/// The file that starts this program.
Path own_program();

}  // namespace covlab
