#pragma once

#include <functional>
#include <vector>

namespace covlab {

/// The connected components of a graph on 0, ..., size - 1. `linked` is asked about i < j. The
/// components are sorted, and stand in the order of their first members.
std::vector<std::vector<int>> connected_components(int size,
                                                   const std::function<bool(int, int)>& linked);

}  // namespace covlab
