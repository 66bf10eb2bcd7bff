#include "sample/panel.hpp"

#include <cmath>

namespace covlab {
namespace {

/// The ids as numbers that sort as the ids do.
std::vector<double> sortable_ids(const Column& ids) {
  if (!ids.is_text()) return ids.values;
  std::vector<std::size_t> sorted = first_integers(ids.labels.size());
  std::ranges::sort(
      sorted, {}, [&](std::size_t k) -> const auto& { return ids.labels[k]; });
  std::vector<double> ranks(sorted.size());
  for (std::size_t k = 0; k < sorted.size(); ++k) ranks[sorted[k]] = static_cast<double>(k);
  std::vector<double> values = ids.values;
  for (double& id : values) id = std::isnan(id) ? id : ranks[static_cast<std::size_t>(id)];
  return values;
}

std::vector<double> whole_periods(const Table& table, const std::string& name) {
  constexpr double largest = 1e15;  // so that differences are exact
  const Column& column = table.column(name);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double period = column.values[row];
    const bool is_whole = period == std::floor(period) && std::abs(period) < largest;
    if (std::isnan(period) || (is_whole && !column.is_text())) continue;
    // Among numbers, it is the word that has made the column text.
    if (column.is_text() && !column.has_order && parse_number(column.text(row)))
      (void)table.numbers(name);
    reject("{}, column '{}': the period '{}' is not a whole number. Number the periods 1, 2, ...",
           table.place(row), name, column.text(row));
  }
  return column.values;
}

}  // namespace

PanelIndex::PanelIndex(const Table& table, const DataOptions& options)
    : periods_(options.period.empty() ? std::vector(table.rows(), missing)
                                      : whole_periods(table, options.period)) {
  const std::vector<double> ids = options.person.empty()
                                      ? std::vector(table.rows(), 0.0)
                                      : sortable_ids(table.column(options.person));
  const Column* copies = table.find(copy_column);
  const auto person = [&](std::size_t row) {
    return std::pair(ids[row], copies == nullptr ? 0 : copies->values[row]);
  };
  const auto key = [&](std::size_t row) {
    return std::pair(person(row), std::isnan(periods_[row]) ? infinity : periods_[row]);
  };
  for (std::size_t row = 0; row < ids.size(); ++row) {
    if (!std::isnan(ids[row])) order_.push_back(row);
  }
  if (!std::ranges::is_sorted(order_, {}, key)) std::ranges::stable_sort(order_, {}, key);
  for (std::size_t k = 1; k <= order_.size(); ++k) {
    if (k == order_.size() || person(order_[k]) != person(order_[k - 1])) {
      ends_.push_back(k);
    } else if (const std::size_t row = order_[k]; periods_[row] == periods_[order_[k - 1]]) {
      const bool has_people = !options.person.empty();
      reject(
          "{}: {} has {} = {} twice, here and at {}. {}", table.place(row),
          has_people ? options.person + " " + table.column(options.person).text(row) : "the series",
          options.period, exact_text(periods_[row]), table.place(order_[k - 1]),
          has_people ? "Remove one of the rows, or correct its period."
                     : R"(For a panel, name its "person" in the model's "data".)");
    }
  }
}

std::vector<std::span<const std::size_t>> PanelIndex::histories() const {
  std::vector<std::span<const std::size_t>> all;
  std::size_t first = 0;
  for (const std::size_t end : ends_) {
    all.push_back(std::span(order_).subspan(first, end - first));
    first = end;
  }
  return all;
}

RowLinks PanelIndex::earlier(int periods) const {
  RowLinks links(periods_.size(), -1);
  for (const auto rows : histories()) {
    auto candidate = rows.begin();
    for (const std::size_t row : rows) {
      const double wanted = periods_[row] - periods;
      while (periods_[*candidate] < wanted) ++candidate;
      if (periods_[*candidate] == wanted) links[row] = static_cast<std::ptrdiff_t>(*candidate);
    }
  }
  return links;
}

RowLinks PanelIndex::previous() const {
  RowLinks links(periods_.size(), -1);
  for (const auto rows : histories()) {
    for (std::size_t k = 1; k < rows.size(); ++k)
      links[rows[k]] = static_cast<std::ptrdiff_t>(rows[k - 1]);
  }
  return links;
}

RowLinks PanelIndex::first_with(const std::vector<double>& values) const {
  RowLinks links(periods_.size(), -1);
  for (const auto rows : histories()) {
    const auto first = std::ranges::find_if(rows, [&](std::size_t row) {
      return !std::isnan(values[row]) && !std::isnan(periods_[row]);
    });
    if (first == rows.end()) continue;
    for (const std::size_t row : rows) links[row] = static_cast<std::ptrdiff_t>(*first);
  }
  return links;
}

std::vector<double> PanelIndex::means_of(const std::vector<double>& values) const {
  std::vector means(values.size(), missing);
  for (const auto rows : histories()) {
    double sum = 0;
    double count = 0;
    for (const std::size_t row : rows) {
      if (std::isnan(values[row])) continue;
      sum += values[row];
      ++count;
    }
    for (const std::size_t row : rows) means[row] = sum / count;
  }
  return means;
}

Column argument_of(const PanelTerm& term, const Table& table) {
  const bool is_copy =
      term.function != PanelTerm::Function::person_mean && term.of.kind() == Expression::Kind::name;
  return is_copy ? column_named(term.of.word(), table) : Column{"", term.of.evaluate(table)};
}

std::vector<int> numbered_together(const Table& table, const Names& columns) {
  std::vector<int> owners(table.rows(), 0);
  for (const std::string& name : columns) {
    if (&name == columns.data()) {
      owners = numbered(table.column(name));
      continue;
    }
    const Column so_far{"", {owners.begin(), owners.end()}};
    Column ids = table.column(name);
    for (double& id : ids.values) id = std::fmin(id, infinity);
    owners = numbered(ids, &so_far);
  }
  return owners;
}

Column linked(const Column& column, const RowLinks& links, const std::string& name) {
  Column result = column.with_values({});
  result.name = name;
  result.values.reserve(links.size());
  for (const std::ptrdiff_t row : links)
    result.values.push_back(row < 0 ? missing : column.values[row]);
  return result;
}

Names meaningful_terms(const DataOptions& options, const Names& names) {
  Names terms = panel_terms_in(names);
  std::erase_if(terms, [&](const std::string& name) {
    const bool is_mean =
        PanelTerm::named(name).value().function == PanelTerm::Function::person_mean;
    return (is_mean ? options.person : options.period).empty();
  });
  return terms;
}

Names terms_to_compute(const Table& table, const DataOptions& options, const Names& names) {
  Names lacking = names;
  std::erase_if(lacking, [&](const std::string& name) {
    return !name.ends_with(')') || table.find(name) != nullptr;
  });
  Names terms;
  const auto is_known = [&](const std::string& name) {
    return table.find(name) != nullptr || contains(terms, name) || is_infinity(name, table);
  };
  for (const std::string& name : meaningful_terms(options, lacking)) {
    if (!is_known(name) && std::ranges::all_of(PanelTerm::named(name).value().of.names(), is_known))
      terms.push_back(name);
  }
  return terms;
}

std::optional<Table> with_panel_terms(const Table& table, const DataOptions& options,
                                      const Names& names) {
  const Names terms = terms_to_compute(table, options, names);
  if (terms.empty()) return {};
  const PanelIndex panel(table, options);
  Table result = table;
  for (const std::string& name : terms) {
    const PanelTerm term = PanelTerm::named(name).value();
    const Column argument = argument_of(term, result);
    if (term.function == PanelTerm::Function::person_mean) {
      result.set({name, panel.means_of(argument.values)});
    } else {
      result.set(linked(argument,
                        term.function == PanelTerm::Function::lag
                            ? panel.earlier(term.periods)
                            : panel.first_with(argument.values),
                        name));
    }
  }
  return result;
}

}  // namespace covlab
