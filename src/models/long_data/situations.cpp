#include "models/long_data/situations.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "sample/panel.hpp"

namespace covlab {

std::vector<int> situations_of(const Table& data, Names ids) {
  if (data.find(copy_column) != nullptr) ids.push_back(copy_column);
  return numbered_together(data, ids);
}

Column gathered(const Column& column, std::string name, const std::vector<std::size_t>& rows) {
  Column result = column.with_values({});
  result.name = std::move(name);
  result.values.reserve(rows.size());
  for (const std::size_t row : rows)
    result.values.push_back(row == no_row ? missing : column.values[row]);
  return result;
}

Situations::Situations(const Table& data, const LongLayout& layout) : data_(data), layout_(layout) {
  for (const std::string& name : layout.ids()) {
    const std::vector<double>& ids = data.column(name).values;
    const auto empty = std::ranges::find_if(ids, [](double id) { return std::isnan(id); });
    if (empty != ids.end())
      reject("{}, column '{}' is empty. Every row needs it; fill it in or remove the row.",
             data.place(empty - ids.begin()), name);
  }
  const bool is_labelled = !layout.alternative.empty();
  alternative = is_labelled ? level_codes(data, data.column(layout.alternative),
                                          names_of(layout.alternatives), Mask(data.rows(), 1))
                            : std::vector<int>(data.rows());
  situation = situations_of(data, layout.situation);
  first = first_rows_of(situation);
  order_ = order_by(situation);
  starts_.resize(size() + 1);
  for (const int s : situation) ++starts_[s + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector last(layout.alternatives.size(), no_row);
  for (std::size_t s = 0; s < size(); ++s) {
    if (!is_labelled && rows_of(s).size() > last.size())
      fail(first[s], fmt::format("has {} rows, and the model has {} alternatives. Make them agree",
                                 rows_of(s).size(), last.size()));
    for (int place = 0; const std::size_t row : rows_of(s)) {
      if (!is_labelled) alternative[row] = place++;
      const std::size_t earlier = std::exchange(last[alternative[row]], row);
      if (earlier == no_row || situation[earlier] != situation[row]) continue;
      fail(row, fmt::format("has the alternative '{}' twice, here and at {}. Remove one, or add a "
                            "column to \"situation\"",
                            layout.alternatives[alternative[row]].name, data.place(earlier)));
    }
  }
}

void Situations::fail(std::size_t row, const std::string& problem) const {
  Names parts;
  for (const std::string& name : layout_.situation)
    parts.push_back(name + " = " + data_.column(name).text(row));
  reject("{}: the situation {} {}.", data_.place(row), join(parts), problem);
}

void Situations::reject_unavailable(std::size_t row) const {
  fail(row, "has '" + layout_.alternatives[alternative[row]].name +
                "' chosen but not available. Correct the row or \"available\"");
}

std::vector<std::size_t> Situations::chosen_rows() const {
  const Column& column = data_.column(layout_.outcome);
  const std::vector<int> marks =
      level_codes(data_, column, binary_levels(column), Mask(data_.rows(), 1));
  std::vector<std::size_t> chosen(size(), no_row);
  for (std::size_t row = 0; row < marks.size(); ++row) {
    if (marks[row] != 1) continue;
    const std::size_t earlier = std::exchange(chosen[situation[row]], row);
    if (earlier != no_row)
      fail(row, "has two chosen rows, here and at " + data_.place(earlier) + ". Mark exactly one");
  }
  for (std::size_t row = 0; row < marks.size(); ++row) {
    if (marks[row] == 0 && chosen[situation[row]] == no_row)
      fail(row, "has no chosen row. Mark exactly one, or leave '" + layout_.outcome +
                    "' empty in all its rows");
  }
  return chosen;
}

Table Situations::as_table(const std::vector<std::size_t>& chosen) const {
  std::vector<std::size_t> lines = first;
  std::vector<int> choices(size(), -1);
  Column sizes{rows_column, std::vector(size(), 0.0)};
  for (std::size_t s = 0; s < size(); ++s) {
    sizes.values[s] = static_cast<double>(rows_of(s).size());
    if (chosen[s] == no_row) continue;
    lines[s] = chosen[s];
    choices[s] = alternative[chosen[s]];
  }
  Names names = layout_.situation;
  for (const std::string& name : layout_.common) {
    if (name == layout_.outcome || data_.find(name) == nullptr || contains(names, name)) continue;
    names.push_back(name);
    const std::vector<double>& values = data_.column(name).values;
    for (std::size_t row = 0; row < values.size(); ++row) {
      const double other = values[lines[situation[row]]];
      if (values[row] == other || (std::isnan(values[row]) && std::isnan(other))) continue;
      fail(row, "has more than one value of '" + name +
                    "', which the model reads once for a situation. Make them equal");
    }
  }
  Table table = data_.select(lines, names);
  table.set(column_of_levels(layout_.outcome, names_of(layout_.alternatives), choices));
  table.set(std::move(sizes));
  return table;
}

}  // namespace covlab
