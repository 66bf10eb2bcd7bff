#include "table/stack.hpp"

#include <cmath>

#include "base/text.hpp"

namespace covlab {

Table stacked(const std::vector<Table>& tables) {
  std::size_t rows = 0;
  for (const Table& table : tables) rows += table.rows();
  Table all(rows, tables.front().source());
  for (const Column& first : tables.front().columns()) {
    Column whole = first.with_values({});
    whole.values.reserve(rows);
    for (const Table& table : tables) {
      const Column& part = table.column(first.name);
      std::vector<double> positions;  // of its labels among the whole's
      for (const std::string& label : part.labels) {
        add_once(whole.labels, label);
        positions.push_back(index_of(whole.labels, label));
      }
      for (const double value : part.values) {
        const bool is_label = part.is_text() && !std::isnan(value);
        whole.values.push_back(is_label ? positions[static_cast<std::size_t>(value)] : value);
      }
    }
    all.set(std::move(whole));
  }
  return all;
}

}  // namespace covlab
