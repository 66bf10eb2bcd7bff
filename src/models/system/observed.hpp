// Reading outcomes from a table.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

/// Where the outcome's `observed_if` holds.
Mask selected_rows(const OutcomeSpec& outcome, const Table& table);
/// Where it holds and the outcome has a value.
Mask observed_rows(const OutcomeSpec& outcome, const Table& table);
/// Which of `rows` have this alternative available; all of them for an outcome that is not nominal.
Mask available_rows(const OutcomeSpec& outcome, int alternative, const Table& table, Mask rows);

/// For each column that an outcome needs in `rows`, the rows among those where it is missing.
std::map<std::string, Mask> missing_inputs(const Spec& spec, const OutcomeSpec& outcome,
                                           const Table& table, const Mask& rows);

/// The levels of the outcomes, of the text columns in `on`, and of the segments. With `every_row`
/// a text column's levels come from all rows, not only from those where its outcome is observed.
Levels find_levels(const Spec& spec, const Table& table, bool every_row = false);

/// One outcome in each row of a table.
struct Observed {
  Mask seen;
  Mask exact;                        ///< the value itself is known, so it enters by its density
  std::vector<int> code;             ///< the level, the alternative or the count; else -1
  std::vector<Mask> used;            ///< for each of its equations, the rows that need it
  std::vector<double> lower, upper;  ///< the limits that no parameter moves; an exact value is both
};

/// Reads the `active` outcomes; the others count as never observed.
std::vector<Observed> observe(const Layout& layout, const Table& table,
                              const std::vector<int>& active);

/// Each row's segment.
std::vector<int> segments_of(const Layout& layout, const Table& table);

}  // namespace covlab::systems
