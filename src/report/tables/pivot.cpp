#include "report/tables/pivot.hpp"

#include <map>
#include <set>
#include <utility>

#include "estimation/inference/intervals.hpp"
#include "report/tables/latex.hpp"

namespace covlab {
namespace {

// The design's number, as a dimension. No key has this name.
const std::string number_dimension;
constexpr std::size_t longest_value = 40;

std::size_t distinct_designs(const Manifest& manifest, const std::vector<int>& designs,
                             const Names& keys) {
  std::set<Names> values;
  for (const int d : designs) {
    Names own;
    for (const std::string& key : keys) own.push_back(manifest.value_in(d, key));
    values.insert(own);
  }
  return values.size();
}

/// The first column of labels becomes a heading above each run of rows that share it.
void make_headings(Grid& grid) {
  GridCell last;
  for (GridRow& row : std::exchange(grid.rows, {})) {
    const bool is_new =
        grid.rows.size() >= grid.header_rows && std::exchange(last, row[0]) != row[0];
    if (is_new && !last.text.empty()) grid.rows.push_back({last});
    row.erase(row.begin());
    grid.rows.push_back(std::move(row));
  }
  --grid.label_columns;
}

class Layout {
 public:
  /// `is_for_reading` leaves out what a reader does not need twice, or can have from the note.
  Layout(const Manifest& manifest, const TableSpec& table, const Entries& entries,
         bool is_for_reading)
      : manifest_(manifest),
        table_(table),
        entries_(entries.all),
        rows_(table.rows),
        columns_(table.columns),
        is_for_reading_(is_for_reading) {
    if (is_for_reading) std::erase_if(entries_, [](const Entry& entry) { return entry.is_minor; });
    place_the_rest();
    if (is_for_reading) show_truth_once();
    if (is_for_reading && contains(columns_, "method") == contains(columns_, "measure"))
      std::erase_if(entries_, [](const Entry& entry) { return entry.is_full; });
    for (const std::string& key : joined({"method"}, method_keys_)) {
      (void)rank(key, "");
      for (const std::string& name :
           table.methods.empty() ? names_of(manifest.methods) : table.methods)
        (void)rank(key, value_of({0, index_of(names_of(manifest.methods), name), "", "", ""}, key));
    }
    for (const std::string& key : entries.parameters) (void)rank("parameter", key);
    for (const std::string& key : joined(manifest.varied_keys(), {"design", number_dimension})) {
      for (const int d : designs_) (void)rank(key, value_of({d, 0, "", "", ""}, key));
    }
  }

  void fill(Grid& grid) {
    std::map<Key, GridRow> rows;
    std::map<Key, GridRow> columns;
    std::map<Key, std::map<Key, const Entry*>> cells;  // by row, and then by column
    std::map<Key, int> decimals;                       // by column
    for (const Entry& entry : entries_) {
      const Key column = spans_columns(entry) ? Key() : add(entry, columns_, true, columns);
      cells[add(entry, rows_, false, rows)][column] = &entry;
      if (entry.may_take_more_decimals)
        decimals[column] = std::max(decimals[column], entry.decimals);
    }
    grid.label_columns = rows_.size();
    grid.header_rows = std::max<std::size_t>(1, columns_.size());
    grid.rows.assign(grid.header_rows, GridRow(rows_.size()));
    for (std::size_t k = 0; k < rows_.size(); ++k) grid.rows.back()[k] = title_of(rows_[k]);
    for (auto& [key, heads] : columns) {
      heads.resize(grid.header_rows);
      for (std::size_t depth = 0; depth < heads.size(); ++depth)
        grid.rows[depth].push_back(heads[depth]);
    }
    for (const auto& [row, heads] : rows) {
      GridRow& line = grid.rows.emplace_back(heads);
      if (const Entry* across = at_or(cells[row], Key(), nullptr);
          across != nullptr && spans_columns(*across)) {
        line.push_back(cell_of(across, 0));
        continue;
      }
      for (const auto& column : columns)
        line.push_back(cell_of(cells[row][column.first], decimals[column.first]));
    }
    if (is_for_reading_ && table_.has_headings && rows_.size() > 1) make_headings(grid);
  }

 private:
  using Key = std::vector<int>;  // the rank in each dimension

  [[nodiscard]] GridCell cell_of(const Entry* entry, int of_column) const {
    if (entry == nullptr) return {};
    if (entry->is_fixed)
      return fmt::format("{:.6g}{}", entry->number.value, is_for_reading_ ? " (fixed)" : "");
    const int decimals = entry->may_take_more_decimals ? of_column : entry->decimals;
    GridCell cell = rounded_text(entry->number.value, decimals);
    cell.mcse = rounded_text(entry->number.mcse, decimals);
    return cell;
  }

  /// A measure of a whole method has a row to itself where only parameters stand across.
  [[nodiscard]] bool spans_columns(const Entry& entry) const {
    return is_for_reading_ && entry.parameter.empty() && has_parameters_ &&
           columns_ == Names{"parameter"} && contains(rows_, "measure") &&
           !contains(count_names, entry.measure);
  }

  /// Where the methods share it, the truth gets a line of its own ahead of them. If they stand
  /// crosswise to the measures, the first method has it.
  void show_truth_once() {
    std::map<std::pair<int, std::string>, std::vector<Entry*>> truths;
    for (Entry& entry : entries_) {
      if (entry.measure == "truth")
        truths[{entry.design, parameter_key(entry.parameter)}].push_back(&entry);
    }
    const auto is_shared = [](const auto& item) {
      return std::ranges::all_of(item.second, [&](const Entry* entry) {
        return exact_text(entry->number.value) == exact_text(item.second[0]->number.value);
      });
    };
    const Names& axis = contains(rows_, "measure") ? rows_ : columns_;
    const bool has_own_line = contains(axis, "method") && std::ranges::all_of(truths, is_shared);
    for (const auto& item : truths) {
      if (!is_shared(item)) continue;
      if (has_own_line) item.second[0]->method = -1;
      for (std::size_t k = 1; k < item.second.size(); ++k) item.second[k]->measure.clear();
    }
    std::erase_if(entries_, [](const Entry& entry) { return entry.measure.empty(); });
  }

  /// A method's varied key that the table places tells its methods apart, so the entry's name will
  /// do.
  void place_keys_of_methods() {
    const Names placed = joined(rows_, columns_);
    method_keys_ = manifest_.method_keys();
    std::erase_if(method_keys_, [&](const std::string& key) {
      return !contains(placed, key) || contains(manifest_.varied_keys(), key);
    });
  }

  [[nodiscard]] std::string of_method(int method, const std::string& dimension) const {
    if (method < 0) return "";
    const Manifest::MethodEntry& own = manifest_.methods[method];
    Labels others;
    for (const auto& [key, value] : own.varied) {
      if (key == dimension) return value;
      if (!contains(method_keys_, key)) others.emplace_back(key, value);
    }
    if (dimension != "method") return "";
    if (others.size() == own.varied.size()) return own.name;
    return others.empty() ? own.entry : own.entry + ", " + label_of(others);
  }

  void place_the_rest() {
    place_keys_of_methods();
    std::set<int> designs;
    std::set<std::string> methods;
    std::set<std::string> parameters;
    for (const Entry& entry : entries_) {
      designs.insert(entry.design);
      methods.insert(of_method(entry.method, "method"));
      if (!entry.parameter.empty()) parameters.insert(parameter_key(entry.parameter));
    }
    has_parameters_ = !parameters.empty();
    designs_.assign(designs.begin(), designs.end());
    const Names placed = joined(rows_, columns_);
    if (!contains(placed, "design")) {
      Names keys = placed;
      std::erase_if(keys, [&](const auto& key) { return !contains(manifest_.varied_keys(), key); });
      const Names more = telling_keys(manifest_, designs_, keys);
      if (table_.is_numbered ||
          distinct_designs(manifest_, designs_, joined(keys, more)) < designs.size())
        rows_.push_back(number_dimension);
      rows_ = joined(rows_, more);
    }
    if (parameters.size() > 1 && !contains(placed, "parameter")) rows_.emplace_back("parameter");
    if ((methods.size() > 1 || rows_.empty()) && !contains(placed, "method"))
      rows_.emplace_back("method");
    const auto is_other = [&](const Entry& entry) { return entry.measure != entries_[0].measure; };
    if (!contains(placed, "measure") &&
        (columns_.empty() || std::any_of(entries_.begin(), entries_.end(), is_other)))
      columns_.emplace_back("measure");
  }

  [[nodiscard]] std::string value_of(const Entry& entry, const std::string& dimension) const {
    if (dimension == "method" || contains(method_keys_, dimension))
      return of_method(entry.method, dimension);
    if (dimension == "parameter") return parameter_key(entry.parameter);
    if (dimension == "measure") return entry.measure;
    if (dimension == number_dimension || dimension == "design")
      return std::to_string(entry.design + 1);
    return manifest_.value_in(entry.design, dimension);
  }

  /// Values stand in the order of their first appearance.
  int rank(const std::string& dimension, const std::string& value) {
    std::map<std::string, int>& known = ranks_[dimension];
    return known.try_emplace(value, static_cast<int>(known.size())).first->second;
  }

  [[nodiscard]] bool is_labelled(const std::string& name) const {
    return table_.labels.contains(parameter_key(name)) ||
           table_.latex.contains(parameter_key(name));
  }

  [[nodiscard]] GridCell label_for(const std::string& name, const std::string& otherwise) const {
    const std::string key = parameter_key(name);
    GridCell label = at_or(table_.labels, key, otherwise);
    label.latex = at_or(table_.latex, key);
    return label;
  }

  [[nodiscard]] GridCell title_of(const std::string& dimension) const {
    const bool has_tests = std::all_of(entries_.begin(), entries_.end(), [](const Entry& entry) {
      return entry.measure.starts_with("rejection") || entry.measure == "n";
    });
    const std::map<std::string, std::string> titles{
        {"method", "Method"},
        {"parameter", has_tests ? "Test" : "Parameter"},
        {"measure", ""},
        {"design", "Design"},
        {"name", table_.is_numbered ? "Name" : "Design"},
        {number_dimension, "Design"}};
    return label_for(dimension, at_or(titles, dimension, dimension));
  }

  [[nodiscard]] GridCell head_of(const Entry& entry, const std::string& dimension,
                                 bool is_column) const;

  Key add(const Entry& entry, const Names& dimensions, bool is_column,
          std::map<Key, GridRow>& known) {
    Key key;
    for (const std::string& dimension : dimensions) {
      // What belongs to a whole method follows its parameters.
      const bool is_whole = dimension == "parameter" && entry.parameter.empty();
      key.push_back(is_whole ? std::numeric_limits<int>::max()
                             : rank(dimension, value_of(entry, dimension)));
    }
    const auto [heads, is_new] = known.try_emplace(key);
    for (std::size_t k = 0; is_new && k < dimensions.size(); ++k)
      heads->second.push_back(head_of(entry, dimensions[k], is_column));
    return key;
  }

  const Manifest& manifest_;
  const TableSpec& table_;
  std::vector<Entry> entries_;
  Names rows_, columns_;
  bool is_for_reading_;
  bool has_parameters_ = false;
  Names method_keys_;  // those that are dimensions
  std::vector<int> designs_;
  std::map<std::string, std::map<std::string, int>> ranks_;
};

GridCell Layout::head_of(const Entry& entry, const std::string& dimension, bool is_column) const {
  const std::string value = value_of(entry, dimension);
  if (dimension == "measure") return label_for(value, entry.title);
  if (dimension == "parameter") return label_for(value, entry.parameter);
  if (dimension == number_dimension || (value.empty() && contains(method_keys_, dimension)))
    return value;
  if (dimension == "design") {
    const std::string text = label_of(manifest_.designs[entry.design].varied);
    return label_for(text, text.empty() ? value : text);
  }
  if (dimension == "method" || dimension == "name") return label_for(value, value);
  const GridCell shown =
      parse_number(value) ? GridCell{value} : label_for(value, shortened(value, longest_value));
  const GridCell title = title_of(dimension);
  const std::string whole = dimension + " = " + value;
  if (is_labelled(whole))
    return label_for(whole, is_column ? title.text + " = " + shown.text : shown.text);
  if (!is_column) return shown;
  GridCell head = title.text + " = " + shown.text;
  if (!title.latex.empty() || !shown.latex.empty())
    head.latex = latex_cell(title) + " = " + latex_cell(shown);
  return head;
}

std::string note_of(const Manifest& manifest, const TableSpec& table, const Entries& found) {
  const std::vector<Entry>& entries = found.all;
  const auto has = [&](auto test) { return std::any_of(entries.begin(), entries.end(), test); };
  const auto has_measure = [&](std::string_view part) {
    return has([&](const Entry& entry) { return entry.measure.find(part) != std::string::npos; });
  };
  std::set<int> counts;
  for (const Entry& entry : entries) counts.insert(manifest.designs[entry.design].replications);
  Names parts;
  if (counts.size() == 1) parts.push_back(counted(*counts.begin(), "replication") + ".");
  if (counts.size() > 1)
    parts.push_back(fmt::format("{} to {} replications.", *counts.begin(), *counts.rbegin()));
  if (has_measure("coverage") || has_measure("width") || has_measure("power"))
    parts.push_back(percent_text(manifest.level) + " intervals.");
  if (has_measure("rejection")) {
    parts.push_back(fmt::format(
        "Rejection rates{}{}.",
        table.test_levels.size() == 1 ? " at the level " + percent_text(table.test_levels[0]) : "",
        contains(table.percent, "rejection") ? ", in per cent" : ""));
  }
  if (has_measure("mean_") && table.parameters.empty())
    parts.emplace_back("Means are over the parameters that all the methods estimate.");
  if (!table.means.empty() && manifest.methods.size() > 1)
    parts.emplace_back("A block's mean is over its parameters that all the methods estimate.");
  if (has([](const Entry& entry) { return !std::isnan(entry.number.mcse); }))
    parts.emplace_back("Monte Carlo standard errors are in brackets.");
  if (!found.shortfall.empty()) parts.push_back(found.shortfall);
  return join(parts, " ");
}

}  // namespace

Names telling_keys(const Manifest& manifest, const std::vector<int>& designs, const Names& known) {
  Names keys;
  std::size_t told = distinct_designs(manifest, designs, known);
  for (const std::string& key : manifest.varied_keys()) {
    const std::size_t with =
        distinct_designs(manifest, designs, joined(joined(known, keys), {key}));
    if (std::exchange(told, with) < with) keys.push_back(key);
  }
  return keys;
}

Grid pivot_of(const Results& results, const Summary& summary, const TableSpec& table) {
  const Entries entries = entries_of(results, summary, table);
  Grid grid{.is_nested = true,
            .name = table.name,
            .caption = table.caption,
            .label = table.label,
            .note = note_of(results.manifest, table, entries),
            .is_landscape = table.is_landscape};
  grid.caption.latex = at_or(table.latex, "caption");
  if (entries.all.empty()) return grid;
  Grid in_full = grid;
  Layout(results.manifest, table, entries, false).fill(in_full);
  Layout(results.manifest, table, entries, true).fill(grid);
  grid.in_full = std::make_shared<const Grid>(std::move(in_full));
  return grid;
}

}  // namespace covlab
