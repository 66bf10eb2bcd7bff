#include "models/long_data/reshape.hpp"

#include <cmath>
#include <map>
#include <utility>

#include "models/long_data/situations.hpp"

namespace covlab {

Table widen(const Table& data, const LongLayout& layout, bool with_choices) {
  const Situations situations(data, layout);
  const std::size_t count = situations.size();
  const std::vector<std::size_t> chosen =
      with_choices ? situations.chosen_rows() : std::vector(count, no_row);
  Table wide = situations.as_table(chosen);
  std::vector places(layout.alternatives.size(), std::vector(count, no_row));
  for (std::size_t row = 0; row < data.rows(); ++row)
    places[situations.alternative[row]][situations.situation[row]] = row;
  for (std::size_t k = 0; k < layout.alternatives.size(); ++k) {
    const LongLayout::Alternative& alternative = layout.alternatives[k];
    const std::vector<std::size_t>& rows = places[k];
    for (const Formula& used : alternative.columns) {
      require_names(used, layout.declared, data);
      const std::string& name = used.expression.word();
      const Column* column = data.find(name);
      if (column != nullptr) reject_stray_words(*column);
      wide.set(column != nullptr ? gathered(*column, widened_name(name, alternative.name), rows)
                                 : gathered(column_named(name, data),
                                            widened_name(name, alternative.name), rows));
    }
    Column available{widened_name("", alternative.name), std::vector(count, 1.0)};
    if (const std::optional<Formula>& condition = alternative.available) {
      require_names(*condition, {}, data);
      available = gathered({"", condition->expression.evaluate(data)}, available.name, rows);
    }
    for (std::size_t s = 0; s < count; ++s) {
      if (rows[s] == no_row) available.values[s] = 0;
      if (rows[s] != no_row && rows[s] == chosen[s] && available.values[s] == 0)
        situations.reject_unavailable(rows[s]);
    }
    wide.set(std::move(available));
  }
  return wide;
}

Table with_outcomes(Table data, const Table& wide, const Names& outcomes,
                    const LongLayout& layout) {
  const Situations situations(data, layout);
  const std::vector<std::size_t> owners(situations.situation.begin(), situations.situation.end());
  for (const std::string& name : outcomes) {
    if (name != layout.outcome) data.set(gathered(wide.column(name), name, owners));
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

Table in_long_rows(const Table& predicted, const Table& data, const LongLayout& layout) {
  const Situations situations(data, layout);
  const std::vector<std::size_t> owners(situations.situation.begin(), situations.situation.end());
  Table out = data.select(first_integers(data.rows()), layout.ids());
  std::vector<const Column*> shares;
  for (const LongLayout::Alternative& alternative : layout.alternatives)
    shares.push_back(predicted.find(fmt::format("P({}={})", layout.outcome, alternative.name)));
  if (!contains(shares, nullptr)) {
    Column own{"P(" + layout.outcome + ")"};
    for (std::size_t row = 0; row < data.rows(); ++row)
      own.values.push_back(shares[situations.alternative[row]]->values[owners[row]]);
    out.set(std::move(own));
  }
  for (const Column& column : predicted.columns()) {
    if (!contains(shares, &column)) out.set(gathered(column, column.name, owners));
  }
  return out;
}

Table with_widened_columns(Table covariates, const LongLayout& layout) {
  const Table given = covariates;
  const Names names = names_of(layout.alternatives);
  for (const LongLayout::Alternative& alternative : layout.alternatives) {
    Table view = given;
    const std::string suffix = "_" + alternative.name;
    for (const Column& column : given.columns()) {
      if (!column.name.ends_with(suffix)) continue;
      Column own = column;
      own.name.resize(own.name.size() - suffix.size());
      view.set(std::move(own));
    }
    if (!layout.alternative.empty())
      view.set(column_of_levels(layout.alternative, names,
                                std::vector(view.rows(), index_of(names, alternative.name))));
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
  const bool has_choices = wide.find(layout.outcome) != nullptr;
  std::vector<const double*> available;
  for (const std::string& name : has_choices ? alternatives : Names())
    available.push_back(wide.numbers(widened_name("", name)).data());
  const std::vector<int> choices = has_choices ? level_codes(wide, wide.column(layout.outcome),
                                                             alternatives, Mask(wide.rows(), 1))
                                               : std::vector(wide.rows(), -1);
  std::vector<std::size_t> owners;
  std::vector<int> codes;
  Column marks{layout.outcome};
  for (std::size_t s = 0; s < wide.rows(); ++s) {
    for (int k = 0; k < std::ssize(alternatives); ++k) {
      if (has_choices && available[k][s] == 0) continue;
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
  if (!layout.alternative.empty())
    data.set(column_of_levels(layout.alternative, alternatives, codes));
  data.set(std::move(marks));
  std::map<std::string, const Column*> left;
  for (const Column& column : wide.columns()) {
    if (!column.name.ends_with(']') && data.find(column.name) == nullptr)
      left[column.name] = &column;
  }
  const std::map<std::string, const Column*> by_name = left;
  const std::string suffix = "_" + alternatives[0];
  for (const Column& column : wide.columns()) {
    if (!left.contains(column.name)) continue;
    const std::string stem =
        column.name.substr(0, column.name.size() - std::min(column.name.size(), suffix.size()));
    std::vector<const Column*> parts;
    for (const std::string& name : alternatives)
      parts.push_back(at_or(by_name, fmt::format("{}_{}", stem, name)));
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
    for (const Column* part : parts) left.erase(part->name);
  }
  return data;
}

}  // namespace covlab
