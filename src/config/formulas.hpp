#pragma once
// The config that some formulas stand for.

#include <string>

#include "covlab/table.hpp"
#include "os/files.hpp"

namespace covlab::config {

/// The file has `formula`, and any keys of a model, its `data`, an outcome or a method. The data
/// give the outcomes' types. Throws InputError.
std::string from_formulas(const Path& path, const Table& data);

}  // namespace covlab::config
