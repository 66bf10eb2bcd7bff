// A table's entries, laid out by the dimensions of its rows and columns.
#pragma once

#include "report/tables/table_entries.hpp"

namespace covlab {

struct Label {
  std::string text;
  std::string latex{};  ///< the user's own; empty when the text is to be escaped

  bool operator==(const Label&) const = default;
};
std::string latex_of(const Label& label);

using Heads = std::vector<Label>;  ///< one for each dimension

struct Pivot {
  struct Number {
    std::string value{}, mcse{};

    [[nodiscard]] std::string text() const {
      return mcse.empty() ? value : value + " (" + mcse + ")";
    }
  };

  std::string name;
  Label caption{};
  std::string label{};
  std::string note{};
  Heads titles{};  ///< of the rows' dimensions
  std::vector<Heads> rows{}, columns{};
  std::vector<std::vector<Number>> cells{};  ///< by row and column

  /// The row's heads, without those that only repeat the row above.
  [[nodiscard]] Heads new_heads(std::size_t row) const;
  /// The heads at one depth of the columns, each with how many columns it spans.
  [[nodiscard]] std::vector<std::pair<Label, std::size_t>> spans(std::size_t depth) const;
  /// The characters that each column needs, those of the rows' heads first.
  [[nodiscard]] std::vector<std::size_t> widths() const;
  /// In parts of at most so many characters across, cut between the outermost heads where it can
  /// be.
  [[nodiscard]] std::vector<Pivot> panels(std::size_t room, std::size_t gap) const;
};

/// A dimension that the table does not place, but that tells its entries apart, joins the rows.
Pivot pivot_of(const Results& results, const Summary& summary, const TableSpec& table);

/// Those of the varied keys that it takes to tell these designs apart, beyond the keys `known`.
Names telling_keys(const Manifest& manifest, const std::vector<int>& designs,
                   const Names& known = {});

}  // namespace covlab
