// Drawing columns that depend on a person's other rows, their own earlier values included.
#pragma once

#include "sample/panel.hpp"

namespace covlab {

/// A column with this name is 1 in the periods that are drawn first and then thrown away.
inline const std::string burn_in_column = "[burn-in]";

/// Where a column with this name has a value, that stands in place of the column's draw.
inline std::string given_column(const std::string& name) { return "[given] " + name; }

struct Dynamics {
  /// Adds the drawn columns to `part`, which has these rows of the whole table and their panel
  /// terms. `turn` counts the calls from 0.
  using Step = std::function<void(Table& part, const std::vector<std::size_t>& rows, int turn)>;

  /// `names` are all that the formulas use. Throws InputError, with `place`, for a term that needs
  /// later draws.
  Dynamics(DataOptions options, const Names& names, Names drawn, const std::string& place);

  /// The table with the drawn columns. There is one step for all rows, or else one for each period
  /// if a term depends on what is drawn. A lag with no row to look at is 0, and so is the first()
  /// of a drawn column until there is one. first() and person_mean() pass over the burn-in.
  [[nodiscard]] Table draw(Table table, const Step& step) const;

 private:
  void draw_by_period(const PanelIndex& panel, const Names& terms, const Step& step,
                      Table& table) const;

  DataOptions options_;
  Names terms_, drawn_;
};

}  // namespace covlab
