#include "models/long_data/reshape.hpp"

#include <cmath>
#include <utility>

namespace covlab {
namespace {

constexpr std::size_t no_row = std::string::npos;

bool same_cell(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

/// `column` at these rows, under another name.
Column gathered(const Column& column, std::string name, const std::vector<std::size_t>& rows) {
  Column result = column.with_values({});
  result.name = std::move(name);
  result.values.reserve(rows.size());
  for (const std::size_t row : rows)
    result.values.push_back(row == no_row ? missing : column.values[row]);
  return result;
}

/// Where each situation's rows are.
class Situations {
 public:
  Situations(const Table& data, const LongLayout& layout)
      : rows(layout.alternatives.size()), data_(data), layout_(layout) {
    Names keys = layout.situation;
    keys.push_back(layout.alternative);
    for (const std::string& name : keys) {
      const int empty = index_of(missing_rows(data.column(name)), 1);
      if (empty >= 0)
        reject("{}, column '{}' is empty. Every row needs it; fill it in or remove the row.",
               data.place(empty), name);
    }
    alternative = level_codes(data, data.column(layout.alternative), names_of(layout.alternatives),
                              Mask(data.rows(), 1));
    std::vector<const Column*> ids;
    for (const std::string& name : layout.situation) ids.push_back(&data.column(name));
    if (const Column* copies = data.find(copy_column)) ids.push_back(copies);
    std::map<std::vector<double>, std::size_t> numbers;
    std::vector<double> key(ids.size());
    for (std::size_t row = 0; row < data.rows(); ++row) {
      for (std::size_t k = 0; k < ids.size(); ++k) key[k] = ids[k]->values[row];
      const auto [entry, is_new] = numbers.try_emplace(key, first.size());
      if (is_new) {
        first.push_back(row);
        for (std::vector<std::size_t>& of_alternative : rows) of_alternative.push_back(no_row);
      }
      situation.push_back(entry->second);
      const std::size_t earlier = std::exchange(rows[alternative[row]][entry->second], row);
      if (earlier == no_row) continue;
      fail(row, fmt::format("has the alternative '{}' twice, here and at {}. Remove one, or add a "
                            "column to \"situation\"",
                            layout.alternatives[alternative[row]].name, data.place(earlier)));
    }
  }

  [[noreturn]] void fail(std::size_t row, const std::string& problem) const {
    Names parts;
    for (const std::string& name : layout_.situation)
      parts.push_back(name + " = " + data_.column(name).text(row));
    reject("{}: the situation {} {}.", data_.place(row), join(parts), problem);
  }

  std::vector<std::size_t> first;              ///< by situation
  std::vector<std::vector<std::size_t>> rows;  ///< by alternative, then by situation
  std::vector<std::size_t> situation;          ///< by row
  std::vector<int> alternative;                ///< by row

 private:
  const Table& data_;
  const LongLayout& layout_;
};

/// Each situation's chosen row; none where the outcome is missing in all of its rows.
std::vector<std::size_t> chosen_rows(const Table& data, const LongLayout& layout,
                                     const Situations& situations) {
  const Column& column = data.column(layout.outcome);
  const std::vector<int> marks =
      level_codes(data, column, binary_levels(column), Mask(data.rows(), 1));
  std::vector<std::size_t> chosen(situations.first.size(), no_row);
  for (std::size_t row = 0; row < marks.size(); ++row) {
    if (marks[row] != 1) continue;
    const std::size_t earlier = std::exchange(chosen[situations.situation[row]], row);
    if (earlier != no_row)
      situations.fail(
          row, "has two chosen rows, here and at " + data.place(earlier) + ". Mark exactly one");
  }
  for (std::size_t row = 0; row < marks.size(); ++row) {
    if (marks[row] == 0 && chosen[situations.situation[row]] == no_row) {
      situations.fail(row, "has no chosen row. Mark exactly one, or leave '" + layout.outcome +
                               "' empty in all its rows");
    }
  }
  return chosen;
}

/// The columns that describe a whole situation, with the lines of the rows `lines`.
Table common_columns(const Table& data, const LongLayout& layout, const Situations& situations,
                     const std::vector<std::size_t>& lines) {
  Names names = layout.situation;
  for (const std::string& name : layout.common) {
    if (name != layout.outcome && data.find(name) != nullptr) add_once(names, name);
  }
  for (const std::string& name : names) {
    const std::vector<double>& values = data.column(name).values;
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (same_cell(values[row], values[lines[situations.situation[row]]])) continue;
      situations.fail(row, "has more than one value of '" + name +
                               "', which the model reads once for a situation. Make them equal");
    }
  }
  return data.select(lines, names);
}

}  // namespace

Table widen(const Table& data, const LongLayout& layout, bool with_choices) {
  const Situations situations(data, layout);
  const std::size_t count = situations.first.size();
  const std::vector<std::size_t> chosen =
      with_choices ? chosen_rows(data, layout, situations) : std::vector(count, no_row);
  std::vector<std::size_t> lines = situations.first;
  std::vector<int> choices(count, -1);
  for (std::size_t s = 0; s < count; ++s) {
    if (chosen[s] == no_row) continue;
    lines[s] = chosen[s];
    choices[s] = situations.alternative[chosen[s]];
  }
  Table wide = common_columns(data, layout, situations, lines);
  wide.set(column_of_levels(layout.outcome, names_of(layout.alternatives), choices));
  Column sizes{rows_column, std::vector(count, 0.0)};
  for (const std::size_t s : situations.situation) ++sizes.values[s];
  wide.set(sizes);
  for (std::size_t k = 0; k < layout.alternatives.size(); ++k) {
    const LongLayout::Alternative& alternative = layout.alternatives[k];
    const std::vector<std::size_t>& rows = situations.rows[k];
    for (const Formula& used : alternative.columns) {
      require_names(used, layout.declared, data);
      const Column column = column_named(used.expression.word(), data);
      reject_stray_words(column);
      wide.set(gathered(column, widened_name(used.expression.word(), alternative.name), rows));
    }
    const Formula condition = alternative.available.value_or(Formula{Expression(1), ""});
    require_names(condition, {}, data);
    Column available = gathered({"", condition.expression.evaluate(data)},
                                widened_name("", alternative.name), rows);
    for (std::size_t s = 0; s < count; ++s) {
      if (rows[s] == no_row) available.values[s] = 0;
      if (rows[s] == no_row || rows[s] != chosen[s] || available.values[s] != 0) continue;
      situations.fail(rows[s], "has '" + alternative.name +
                                   "' chosen but not available. Correct the row or \"available\"");
    }
    wide.set(std::move(available));
  }
  return wide;
}

Table with_outcomes(Table data, const Table& wide, const Names& outcomes,
                    const LongLayout& layout) {
  const Situations situations(data, layout);
  for (const std::string& name : outcomes) {
    if (name != layout.outcome) data.set(gathered(wide.column(name), name, situations.situation));
  }
  const std::vector<int> choices = level_codes(wide, wide.column(layout.outcome),
                                               names_of(layout.alternatives), Mask(wide.rows(), 1));
  Column marks{layout.outcome};
  for (std::size_t row = 0; row < data.rows(); ++row) {
    const int choice = choices[situations.situation[row]];
    marks.values.push_back(choice < 0 ? missing
                                      : static_cast<double>(choice == situations.alternative[row]));
  }
  data.set(std::move(marks));
  return data;
}

Table with_widened_columns(Table covariates, const LongLayout& layout) {
  for (const LongLayout::Alternative& alternative : layout.alternatives) {
    Table view = covariates;
    const std::string suffix = "_" + alternative.name;
    for (Column column : covariates.columns()) {
      if (!column.name.ends_with(suffix)) continue;
      column.name.resize(column.name.size() - suffix.size());
      view.set(std::move(column));
    }
    view.set(column_of_levels(
        layout.alternative, names_of(layout.alternatives),
        std::vector(view.rows(), index_of(names_of(layout.alternatives), alternative.name))));
    for (const Formula& used : alternative.columns) {
      require_names(used, layout.declared, view);
      Column column = column_named(used.expression.word(), view);
      column.name = widened_name(column.name, alternative.name);
      covariates.set(std::move(column));
    }
    const Formula condition = alternative.available.value_or(Formula{Expression(1), ""});
    require_names(condition, {}, view);
    covariates.set({widened_name("", alternative.name), condition.expression.evaluate(view)});
  }
  return covariates;
}

Table lengthen(const Table& wide, const LongLayout& layout) {
  const Names alternatives = names_of(layout.alternatives);
  std::vector<const double*> available;
  for (const std::string& name : alternatives)
    available.push_back(wide.numbers(widened_name("", name)).data());
  const std::vector<int> choices =
      level_codes(wide, wide.column(layout.outcome), alternatives, Mask(wide.rows(), 1));
  std::vector<std::size_t> owners;
  std::vector<int> codes;
  Column marks{layout.outcome};
  for (std::size_t s = 0; s < wide.rows(); ++s) {
    for (int k = 0; k < std::ssize(alternatives); ++k) {
      if (available[k][s] == 0) continue;
      owners.push_back(s);
      codes.push_back(k);
      marks.values.push_back(choices[s] < 0 ? missing : static_cast<double>(choices[s] == k));
    }
  }
  Table data(owners.size(), wide.source());
  for (const std::string& name : layout.situation) {
    // A situation's column that no covariate provides counts the rows, within a person if it can.
    const Column* person = contains(layout.situation, layout.design.person)
                               ? wide.find(layout.design.person)
                               : nullptr;
    Column numbers{name, std::vector(wide.rows(), 1.0)};
    for (std::size_t s = 1; s < wide.rows(); ++s) {
      if (person == nullptr || person->values[s] == person->values[s - 1])
        numbers.values[s] += numbers.values[s - 1];
    }
    data.set(gathered(wide.find(name) != nullptr ? wide.column(name) : numbers, name, owners));
  }
  data.set(column_of_levels(layout.alternative, alternatives, codes));
  data.set(std::move(marks));
  Names done = names_of(data.columns());
  const std::string suffix = "_" + alternatives[0];
  for (const Column& column : wide.columns()) {
    if (column.name.ends_with(']') || contains(done, column.name)) continue;
    const std::string stem =
        column.name.substr(0, column.name.size() - std::min(column.name.size(), suffix.size()));
    std::vector<const Column*> parts;
    for (const std::string& name : alternatives)
      parts.push_back(wide.find(fmt::format("{}_{}", stem, name)));
    if (parts[0] != &column || contains(parts, nullptr)) {
      data.set(gathered(column, column.name, owners));
      continue;
    }
    Column stacked = gathered(column, stem, owners);
    const bool is_text = std::ranges::any_of(parts, &Column::is_text);
    for (std::size_t row = 0; row < owners.size(); ++row) {
      const Column& part = *parts[codes[row]];
      stacked.values[row] = part.values[owners[row]];
      if (!is_text || std::isnan(stacked.values[row])) continue;
      add_once(stacked.labels, part.text(owners[row]));
      stacked.values[row] = index_of(stacked.labels, part.text(owners[row]));
    }
    data.set(std::move(stacked));
    for (const Column* part : parts) done.push_back(part->name);
  }
  return data;
}

}  // namespace covlab
