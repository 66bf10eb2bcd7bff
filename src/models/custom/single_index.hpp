#pragma once

#include "models/custom/layout.hpp"
#include "models/single_index.hpp"

namespace covlab::custom {

/// The log-likelihood in that form, if its formula shows that it has it.
std::optional<SingleIndex> single_index(const Layout& layout, const Table& rows);

}  // namespace covlab::custom
