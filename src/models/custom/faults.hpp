// Why a formula has no finite value, or derivative, in one row.
#pragma once

#include "models/custom/spec.hpp"

namespace covlab::custom {

/// A row of a table, with the parameters. The table may have some definitions' values already.
struct FaultyRow {
  const Table& table;
  std::size_t row;
  const Values& parameters;
};

/// "PLACE: log(x - a) is -inf in file.csv, line 3, where x = 1 and a = 1".
std::string blame_value(const Spec& spec, const Formula& formula, const FaultyRow& at);

/// The same for a formula that has a value there.
std::string blame_slope(const Spec& spec, const Formula& formula, const FaultyRow& at);

}  // namespace covlab::custom
