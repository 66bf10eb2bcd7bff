#pragma once

#include <span>

namespace covlab::normal {

struct Node {
  double point;
  double weight;
};

inline constexpr int most_nodes = 96;

/// The Gauss-Legendre rule on (0, 1) with 1 to `most_nodes` nodes.
std::span<const Node> gauss_legendre(int count);

}  // namespace covlab::normal
