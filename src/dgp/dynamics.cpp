#include "dgp/dynamics.hpp"

#include <cmath>

namespace covlab {
namespace {

using Function = PanelTerm::Function;

/// The term's argument in a form that can also be 0: text becomes labelled codes from 1, and 0 then
/// equals no text. Only a lag looks at the burn-in.
Column drawable_argument(const PanelTerm& term, const Table& table) {
  Column column = argument_of(term, table);
  const double first_code = column.is_logical() ? 0 : 1;
  if (column.is_text()) {
    for (double& value : column.values) value += first_code;
    for (const std::string& label : column.labels)
      column.value_labels[first_code + static_cast<double>(column.value_labels.size())] = label;
    column.labels.clear();
  }
  const Column* burn_in = term.function == Function::lag ? nullptr : table.find(burn_in_column);
  for (std::size_t row = 0; burn_in != nullptr && row < table.rows(); ++row) {
    if (burn_in->values[row] != 0) column.values[row] = missing;
  }
  return column;
}

Column linked_or_zero(const Column& argument, const RowLinks& links, const std::string& name) {
  Column column = linked(argument, links, name);
  for (std::size_t row = 0; row < links.size(); ++row) {
    if (links[row] < 0) column.values[row] = 0;
  }
  return column;
}

/// Puts the rows of `part` in their places. The first part decides what kind of column it is.
void put(const Column& part, const std::vector<std::size_t>& rows, bool is_first, Column& whole) {
  if (is_first) whole = part.with_values(std::move(whole.values));
  for (std::size_t k = 0; k < rows.size(); ++k) whole.values[rows[k]] = part.values[k];
}

void keep_given(const std::string& name, Table& part) {
  const Column* given = part.find(given_column(name));
  if (given == nullptr) return;
  Column column = part.column(name);
  Mask rows = missing_rows(*given);
  for (char& has_value : rows) has_value = has_value == 0 ? 1 : 0;
  const std::vector<int> codes =
      column.is_text() ? level_codes(part, *given, column.labels, rows) : std::vector<int>();
  for (const std::size_t row : marked(rows))
    column.values[row] = column.is_text() ? codes[row] : given->values[row];
  part.set(std::move(column));
}

/// A lag() or first() of what is drawn. Its argument grows period by period.
struct Feedback {
  std::string name;
  PanelTerm term;
  RowLinks links;  ///< for first(), these lead to the previous row until the row's turn
  Column argument;

  Column in(const std::vector<std::size_t>& rows) {
    RowLinks own;
    for (const std::size_t row : rows) {
      if (const std::ptrdiff_t last = links[row]; term.function == Function::first && last >= 0)
        links[row] = links[last] >= 0 || std::isnan(argument.values[last]) ? links[last] : last;
      own.push_back(links[row]);
    }
    return linked_or_zero(argument, own, name);
  }
};

}  // namespace

Dynamics::Dynamics(DataOptions options, const Names& names, Names drawn, const std::string& place)
    : options_(std::move(options)), terms_(panel_terms_in(names)), drawn_(std::move(drawn)) {
  for (const std::string& name : terms_) {
    if (PanelTerm::named(name).value().function == Function::person_mean && looks_at(name, drawn_))
      reject(
          "{}: {} needs periods that are not yet drawn. Use lag() or first() in what draws the "
          "data.",
          place, name);
  }
}

Table Dynamics::draw(Table table, const Step& step) const {
  Table outline = terms_.empty() ? Table() : table.select({});
  for (const std::string& name : terms_.empty() ? Names() : drawn_) outline.set({name});
  Names lacking = terms_to_compute(outline, options_, terms_);
  if (!lacking.empty()) {
    const PanelIndex panel(table, options_);
    std::erase_if(lacking, [&](const std::string& name) {
      if (looks_at(name, drawn_)) return false;
      const PanelTerm term = PanelTerm::named(name).value();
      const Column argument = drawable_argument(term, table);
      if (term.function == Function::person_mean)
        table.set({name, panel.means_of(argument.values)});
      if (term.function == Function::first)
        table.set(linked(argument, panel.first_with(argument.values), name));
      if (term.function == Function::lag)
        table.set(linked_or_zero(argument, panel.earlier(term.periods), name));
      return true;
    });
    if (!lacking.empty()) draw_by_period(panel, lacking, step, table);
  }
  if (lacking.empty()) step(table, first_integers(table.rows()), 0);
  return table;
}

void Dynamics::draw_by_period(const PanelIndex& panel, const Names& terms, const Step& step,
                              Table& table) const {
  // Until the first draw shows whether it is text, a column has a label so that it can be compared.
  const Column unknown{
      .name = "", .values = std::vector(table.rows(), missing), .value_labels = {{0, "0"}}};
  std::vector<Feedback> feedback;
  for (const std::string& name : terms) {
    const PanelTerm term = PanelTerm::named(name).value();
    feedback.push_back(
        {name, term,
         term.function == Function::lag ? panel.earlier(term.periods) : panel.previous(), unknown});
  }
  std::map<double, std::vector<std::size_t>> periods;
  for (const std::size_t row : panel.order()) {
    if (!std::isnan(panel.periods()[row])) periods[panel.periods()[row]].push_back(row);
  }
  std::vector<Column> columns(drawn_.size(), unknown);
  int turn = 0;
  for (const auto& [period, rows] : periods) {
    Table part = table.select(rows);
    for (Feedback& one : feedback) part.set(one.in(rows));
    step(part, rows, turn);
    for (std::size_t k = 0; k < drawn_.size(); ++k) {
      keep_given(drawn_[k], part);
      put(part.column(drawn_[k]), rows, turn == 0, columns[k]);
    }
    for (Feedback& one : feedback)
      put(drawable_argument(one.term, part), rows, turn == 0, one.argument);
    ++turn;
  }
  for (Column& column : columns) table.set(std::move(column));
}

}  // namespace covlab
