// `indexes`: lists, over which a model's text is repeated before it is read.
#pragma once

#include "json/section.hpp"

namespace covlab::custom {

/// The items of each index, in the order of the file.
using Indexes = std::vector<std::pair<std::string, Names>>;

Indexes read_indexes(const json::Section& model);

/// With each argument `A for j` repeated for the items of j. Throws InputError.
std::string with_loops_written_out(const std::string& formula, const Indexes& indexes,
                                   const std::string& place);

/// The same in every text. Then a member with {j} in its key, and an element of a list with {j} in
/// its text or its name, is repeated for each item.
json::Node with_indexes_written_out(const json::Node& model, const Indexes& indexes);

}  // namespace covlab::custom
