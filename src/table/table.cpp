#include "covlab/table.hpp"

#include <cmath>
#include <set>

#include "base/text.hpp"
#include "base/unicode.hpp"

namespace covlab {

bool Column::is_logical() const {
  return labels.size() == 2 && lower_case(labels[0]) == "false" && lower_case(labels[1]) == "true";
}

Column Column::with_values(std::vector<double> others) const {
  return {name, std::move(others), labels, categories, value_labels, doubt, codes, has_order};
}

std::string Column::text(std::size_t row) const {
  const double value = values[row];
  if (!codes.empty() && !std::isnan(value) && codes.contains(value))
    return exact_text(codes.at(value));
  if (!is_text() || std::isnan(value)) return exact_text(value);
  return labels[static_cast<std::size_t>(value)];
}

Table::Table(std::size_t rows, std::string source, std::vector<std::size_t> lines)
    : rows_(rows),
      source_(std::move(source)),
      lines_(std::move(lines)),
      from_file_(!lines_.empty()) {}

Names Table::known_names() const { return joined(names_of(columns_), unread_); }

void Table::set(Column column) {
  if (column.values.size() != rows_) {
    reject("column '{}' has {} values, but {} has {}. Give it one value for each row.", column.name,
           column.values.size(), source_, counted(rows_, "row"));
  }
  if (column.is_text()) {
    for (const double value : column.values) {
      if (value < 0 || value >= static_cast<double>(column.labels.size())) {
        reject(
            "text column '{}' holds {}, but has only {}. Its values must be positions in labels.",
            column.name, value, counted(column.labels.size(), "label"));
      }
    }
  }
  first_words_.erase(column.name);
  for (Column& existing : columns_) {
    if (existing.name != column.name) continue;
    existing = std::move(column);
    return;
  }
  columns_.push_back(std::move(column));
}

const Column* Table::find(std::string_view name) const {
  for (const Column& column : columns_) {
    if (column.name == name) return &column;
  }
  if (!from_file_) return nullptr;
  const std::string wanted = folded(name);
  const Column* found = nullptr;
  for (const Column& column : columns_) {
    if (folded(column.name) != wanted) continue;
    if (found != nullptr) return nullptr;
    found = &column;
  }
  return found;
}

const Column& Table::column(std::string_view name) const {
  const Column* found = find(name);
  if (found == nullptr) {
    reject("{} has no column '{}'. {}", source_, name, suggestion(name, known_names()));
  }
  return *found;
}

const std::vector<double>& Table::numbers(std::string_view name) const {
  const Column& found = column(name);
  if (!found.is_text() || found.is_logical()) return found.values;
  if (found.has_order) {
    reject(
        "{}, column '{}' is a factor, and not numbers. List it in \"on\", compare it as in {} == "
        "'{}', or convert it.",
        source_, name, name, shortened(found.labels[0]));
  }
  if (!found.doubt.message.empty() && !found.doubt.about_case)
    throw InputError(found.doubt.message);
  reject(
      "{}. Correct it, or leave the cell empty if it is missing. A column of text can be compared, "
      "as in {} == 'word'.",
      first_word(found), name);
}

std::string Table::first_word(const Column& column) const {
  if (const auto known = first_words_.find(column.name); known != first_words_.end())
    return known->second;
  const bool has_word = !std::all_of(column.labels.begin(), column.labels.end(), parse_number);
  for (std::size_t row = 0; has_word && row < rows_; ++row) {
    const std::string text = column.text(row);
    if (text.empty() || parse_number(text)) continue;
    return fmt::format("{}, column '{}': '{}' is not a number", place(row), column.name,
                       shortened(text));
  }
  return fmt::format("{}, column '{}' holds text", source_, column.name);
}

Table Table::select(const std::vector<std::size_t>& rows) const {
  return select(rows, names_of(columns_));
}

Table Table::select(const std::vector<std::size_t>& rows, const Names& names) const {
  Table part(rows.size(), source_);
  part.from_file_ = from_file_;
  part.unread_ = unread_;
  std::set<const Column*> wanted;
  for (const std::string& name : names) wanted.insert(find(name));
  part.lines_.resize(rows.size());
  std::ranges::transform(rows, part.lines_.begin(),
                         [&](std::size_t row) { return lines_.empty() ? row + 2 : lines_[row]; });
  for (const Column& column : columns_) {
    if (!wanted.contains(&column)) continue;
    Column& copy = part.columns_.emplace_back(column.with_values({}));
    if (column.is_text()) part.first_words_[column.name] = first_word(column);
    copy.values.resize(rows.size());
    std::ranges::transform(rows, copy.values.begin(),
                           [&](std::size_t row) { return column.values[row]; });
  }
  return part;
}

std::string Table::place(std::size_t row) const {
  // Data made in memory are numbered as they would be in a CSV file with a header.
  return fmt::format("{}, line {}", source_, lines_.empty() ? row + 2 : lines_[row]);
}

}  // namespace covlab
