#include "models/system/margins.hpp"

#include <cmath>

namespace covlab::systems {
namespace {

using Kind = Parameter::Kind;

std::vector<int> moving_parameters(const Layout& layout, const Outcome& outcome) {
  std::vector<int> all = layout.parameters_of(outcome);
  std::erase_if(all, [&](int p) {
    const Kind kind = layout.parameters[p].kind;
    return layout.is_held(p) ||
           (kind != Kind::coefficient && kind != Kind::cut && kind != Kind::shift);
  });
  return all;
}

/// The derivatives of first - second in these rows.
Jacobian difference(const Jacobian& first, const Jacobian& second, const std::vector<int>& rows,
                    const std::vector<int>& wanted) {
  Jacobian result{wanted, {}};
  std::erase_if(result.parameters, [&](int p) {
    return !contains(first.parameters, p) && !contains(second.parameters, p);
  });
  result.values.setZero(std::ssize(rows), std::ssize(result.parameters));
  for (Index k = 0; k < result.values.cols(); ++k) {
    for (const auto& [source, sign] : {std::pair(&first, 1.0), std::pair(&second, -1.0)}) {
      const int column = index_of(source->parameters, result.parameters[k]);
      for (Index n = 0; column >= 0 && n < result.values.rows(); ++n)
        result.values(n, k) += sign * source->values(rows[n], column);
    }
  }
  return result;
}

}  // namespace

std::vector<Margin> margins_of(const Layout& layout, const std::vector<Observed>& observed,
                               const Linearisation& equations) {
  std::vector<Margin> margins;
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    const Observed& seen = observed[o];
    const std::vector<int> wanted = moving_parameters(layout, outcome);
    const auto add = [&](int e, bool is_exact, const Jacobian& first, const Jacobian& second,
                         const std::vector<int>& rows) {
      if (!rows.empty()) margins.push_back({e, is_exact, difference(first, second, rows, wanted)});
    };
    const int first = outcome.equation;
    if (outcome.is_choice()) {
      const int count = outcome.equation_count();
      std::vector<std::vector<int>> choosing(count);
      for (const std::size_t row : marked(seen.seen))
        choosing[seen.code[row]].push_back(static_cast<int>(row));
      for (int chosen = 0; chosen < count; ++chosen) {
        for (int k = 0; k < count; ++k) {
          std::vector<int> rows = choosing[chosen];
          std::erase_if(rows, [&](int row) { return k == chosen || seen.used[k][row] == 0; });
          add(first + k, false, equations.mean[first + chosen], equations.mean[first + k], rows);
        }
      }
      continue;
    }
    std::vector<int> exact;
    std::vector<int> below_upper;
    std::vector<int> above_lower;
    for (int row = 0; row < std::ssize(seen.seen); ++row) {
      if (seen.exact[row] != 0) exact.push_back(row);
      if (seen.seen[row] == 0 || seen.exact[row] != 0) continue;
      if (std::isfinite(equations.limits.upper(row, first))) below_upper.push_back(row);
      if (std::isfinite(equations.limits.lower(row, first))) above_lower.push_back(row);
    }
    add(first, true, equations.mean[first], {}, exact);
    add(first, false, equations.upper[first], equations.mean[first], below_upper);
    add(first, false, equations.mean[first], equations.lower[first], above_lower);
  }
  return margins;
}

}  // namespace covlab::systems
