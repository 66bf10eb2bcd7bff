// Rows of totals, means and other statistics, which people put among their data.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "covlab/table.hpp"

namespace covlab {

/// What a cell such as "Total", "North Total" or "Std. Dev." says of its row.
struct SummaryLabel {
  enum class Statistic { sum_or_mean, count, least, most, median, sd, other };
  enum class Form { alone, after_group, before_group };
  Statistic statistic;
  Form form;
  int word;              ///< tells apart the words for one statistic
  std::size_t cell = 0;  ///< where it stands in its row

  auto operator<=>(const SummaryLabel&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// It knows the words of several languages.
std::optional<SummaryLabel> summary_label(std::string_view text);

struct LabelledRow {
  std::size_t row;
  SummaryLabel label;
};

/// Those of the rows, which are in order, whose numbers bear their labels out: they are that
/// statistic of the whole table, or of the rows up to the next label above or below. Rows with one
/// kind of label stand or fall together, since N may as well mean no, and Max be a name. A few
/// rows under a summary of the whole table go with it.
std::vector<std::size_t> summary_rows(const Table& table, std::span<const LabelledRow> labelled);

/// Without a label only exact sums count: in the first or the last row, or after every group.
std::vector<std::size_t> unlabelled_totals(const Table& table);

}  // namespace covlab
