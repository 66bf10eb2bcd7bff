// Which rows of a file are data, and which of their cells are read.
#include <algorithm>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "os/memory.hpp"
#include "readers/cells.hpp"
#include "readers/column_reader.hpp"
#include "readers/notes.hpp"
#include "readers/totals.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

using Use = ColumnReader::Use;

/// A cell such as "Total".
struct Label {
  std::size_t line;
  LabelledRow at;
};

Names names_in(const CellFile& file) {
  const Names& cells = file.header.names;
  if (cells.size() > most_columns) {
    reject("{} has {} columns, and the limit is {}. Keep those that the model needs.", file.source,
           cells.size(), most_columns);
  }
  Names names;
  for (const std::string& cell : cells)
    names.push_back(cell.empty() ? fmt::format("column {}", names.size() + 1)
                                 : std::string(unguarded(cell)));
  return names;
}

class Builder {
 public:
  /// The cells of `blanks` count as empty, and the rows on the lines `skipped` as absent. Both are
  /// in order.
  Builder(const CellFile& file, const ReadOptions& options, std::size_t last_header,
          std::vector<Label> blanks = {}, std::vector<std::size_t> skipped = {})
      : file_(file),
        options_(options),
        last_header_(last_header),
        blanks_(std::move(blanks)),
        skipped_(std::move(skipped)),
        first_(file.header.row_names ? 1 : 0) {
    choose_columns();
    reserve_at_once(lines_, file.most_rows);
  }

  Table build() {
    survey();
    if (lines_.empty())
      reject("{} has no data. It needs a line of column names, then a line for each row.",
             file_.source);
    ColumnReader::Proven by_used{};
    ColumnReader::Proven by_all{};
    for (const auto& [position, reader] : readers_) {
      reader.add_proof(by_all);
      if (reader.use() != Use::other) reader.add_proof(by_used);
    }
    std::vector<std::pair<std::size_t, ColumnReader*>> again;
    for (auto& [position, reader] : readers_) {
      if (reader.settle(reader.use() == Use::other ? by_all : by_used))
        again.emplace_back(position, &reader);
    }
    if (!again.empty()) {
      file_.rows([&](Row cells, std::size_t line) {
        if (is_skipped(line)) return true;
        if (is_note(cells)) cells = {};
        for (const auto& [position, reader] : again)
          reader->convert(cell_at(cells, line, position));
        return line < lines_.back();
      });
    }
    Table table(lines_.size(), file_.source, lines_);
    for (auto& [position, reader] : readers_) table.set(reader.finish(table));
    table.set_unread_names(unread_);
    return table;
  }

  [[nodiscard]] const std::vector<std::size_t>& lines() const { return lines_; }
  [[nodiscard]] const std::vector<Label>& labels() const { return labels_; }
  [[nodiscard]] bool reads(std::size_t cell) const {
    return std::ranges::any_of(readers_, [&](const auto& one) { return one.first == cell; });
  }

 private:
  void choose_columns() {
    const Names names = names_in(file_);
    std::vector<Use> uses(names.size(), options_.use.read ? Use::other : Use::value);
    for (const std::size_t k : positions_of(options_.use.read.value_or(Names()), names))
      uses[k] = Use::value;
    for (const auto& [some, use] :
         {std::pair(&options_.use.ids, Use::id), std::pair(&options_.text, Use::text)}) {
      for (const std::size_t k : positions_of(*some, names))
        uses[k] = uses[k] == Use::other ? Use::other : use;
    }
    for (const std::size_t k : file_.strings) {
      if (k < uses.size() && uses[k] == Use::value && options_.decimal.empty())
        uses[k] = Use::string;
    }
    for (const std::string& name : options_.text) {
      if (positions_of({name}, names).empty())
        reject("--text: {} has no column '{}'. {}", file_.source, name, suggestion(name, names));
    }
    std::unordered_map<std::string, std::size_t> seen;
    for (std::size_t k = 0; k < names.size(); ++k) {
      const auto [first, is_new] = seen.try_emplace(names[k], k);
      if (uses[k] == Use::other && !(options_.use.keeps_others && is_new)) {
        unread_.push_back(names[k]);
        continue;
      }
      if (!is_new) {
        reject(
            "{}, line {}: columns {} and {} are both named '{}'. Rename one, or give the line of "
            "the names with --header.",
            file_.source, file_.header.line, first->second + 1, k + 1, shortened(names[k]));
      }
      readers_.emplace_back(first_ + k, ColumnReader(names[k], uses[k], file_, options_));
    }
  }

  [[nodiscard]] FileCell cell_at(Row cells, std::size_t line, std::size_t position) const {
    if (!blanks_.empty()) {
      const auto blank = std::ranges::lower_bound(blanks_, line, {}, &Label::line);
      if (blank != blanks_.end() && blank->line == line && blank->at.label.cell == position)
        return {};
    }
    return position < cells.size() ? cells[position] : FileCell();
  }

  [[nodiscard]] bool is_skipped(std::size_t line) const {
    return line <= last_header_ || std::ranges::binary_search(skipped_, line);
  }

  /// A few words, and none in a column that is read; a caption or a sentence; or numpy's footer.
  [[nodiscard]] bool is_note(Row cells) const {
    if (!file_.has_margins || readers_.empty()) return false;
    if (file_.header.is_comment && cells[0].text.starts_with('#')) return true;
    if (is_footnote(cells, fits(cells))) return true;
    for (const auto& [position, reader] : readers_) {
      if (reader.use() != Use::other && position < cells.size() && !cells[position].empty())
        return false;
    }
    return has_few_words_alone(cells);
  }

  /// An unquoted separator in a cell pushes the row's last value past the last name. Words out
  /// there are a note only if that value is a number, and still in its place.
  [[nodiscard]] bool fits(Row cells) const {
    const std::size_t named = first_ + file_.header.names.size();
    if (cells.size() <= named || cells.size() == first_ + file_.header.width)
      return cells.size() >= named;
    const Row beyond = cells.subspan(named);
    if (std::all_of(beyond.begin(), beyond.end(), std::mem_fn(&FileCell::empty))) return true;
    const auto is_value = [&](const FileCell& cell) {
      return cell.is_number() || contains(options_.missing, cell.text);
    };
    return std::none_of(beyond.begin(), beyond.end(), is_value) && ends_in_number_ &&
           cells[named - 1].is_number();
  }

  [[noreturn]] void reject_width(std::size_t line, std::size_t count) const {
    reject(
        "{}, line {} has {}, but the header on line {} calls for {}. Add the cells that are "
        "missing, quote those that contain the separator, or use --delimiter or --header.",
        file_.source, line, counted(count, "cell"), file_.header.line,
        first_ + file_.header.names.size());
  }

  void add_row(Row cells, std::size_t line) {
    lines_.push_back(line);
    if (static_cast<double>(lines_.size() * readers_.size()) > most_cells)
      reject("{} has more than {:g} cells in use. Use fewer rows or columns.", file_.source,
             most_cells);
    for (auto& [position, reader] : readers_) reader.survey(cell_at(cells, line, position), line);
  }

  /// A row's label is its first cell that ends in no digit.
  void note_label(Row cells, std::size_t line) {
    const auto first = std::find_if(cells.begin() + first_, cells.end(), [](const FileCell& cell) {
      return !cell.text.empty() && (cell.text.back() < '0' || cell.text.back() > '9');
    });
    if (first == cells.end()) return;
    constexpr std::size_t most_remembered = 10000;
    if (known_labels_.size() > most_remembered) known_labels_.clear();
    const auto [known, is_new] = known_labels_.try_emplace(std::string(first->text));
    if (is_new) known->second = summary_label(first->text);
    if (!known->second) return;
    SummaryLabel label = *known->second;
    label.cell = first - cells.begin();
    labels_.push_back({line, {lines_.size() - 1, label}});
  }

  void survey() {
    std::unordered_set<std::string> row_names;
    // Notes are no rows if nothing but notes follows them.
    struct Note {
      std::size_t line, width;
      bool fits;
    };
    std::vector<Note> notes;
    file_.rows([&](Row cells, std::size_t line) {
      if (is_skipped(line)) return true;
      if (is_note(cells)) {
        notes.push_back({line, cells.size(), fits(cells)});
        return true;
      }
      for (const Note& note : notes) {
        if (!note.fits) reject_width(note.line, note.width);
        add_row({}, note.line);
      }
      notes.clear();
      if (!fits(cells)) reject_width(line, cells.size());
      // An unquoted decimal comma also gives each row one more cell, but not a name of its own.
      if (first_ > 0 && !row_names.emplace(cells[0].text).second) {
        reject(
            "{}, line {}: the rows have one more cell than the header, and the first, '{}', is not "
            "a unique row name. Name every column, and quote the cells that contain the separator.",
            file_.source, line, shortened(cells[0].text));
      }
      if (lines_.empty())
        ends_in_number_ = cells[first_ + file_.header.names.size() - 1].is_number();
      add_row(cells, line);
      if (file_.has_margins) note_label(cells, line);
      return true;
    });
    if (!notes.empty() && options_.warn) {
      options_.warn(fmt::format("{}, line {}: left out {} of notes under the data.", file_.source,
                                notes[0].line, counted(notes.size(), "row")));
    }
  }

  const CellFile& file_;
  const ReadOptions& options_;
  std::size_t last_header_;
  std::vector<Label> blanks_;
  std::vector<std::size_t> skipped_;
  std::size_t first_;                                          // the cell of the first column
  std::vector<std::pair<std::size_t, ColumnReader>> readers_;  // with the cell of each
  Names unread_;
  std::vector<std::size_t> lines_;
  std::vector<Label> labels_;
  std::unordered_map<std::string, std::optional<SummaryLabel>> known_labels_;
  bool ends_in_number_ = false;  // in the first row
};

/// The lines of the rows that sum up others.
std::vector<std::size_t> summary_lines(const CellFile& file, const ReadOptions& quiet,
                                       std::size_t last_header, const Builder& builder,
                                       const Table& table) {
  std::map<SummaryLabel, std::size_t> counts;
  for (const Label& label : builder.labels()) ++counts[label.at.label];
  std::vector<Label> labels = builder.labels();
  // Even the subtotals of pairs are only a third of the rows.
  std::erase_if(labels, [&](const Label& label) {
    return counts[label.at.label] > std::max<std::size_t>(1, table.rows() / 3);
  });
  std::vector<LabelledRow> labelled;
  bool is_read = false;
  for (const Label& label : labels) {
    labelled.push_back(label.at);
    is_read = is_read || builder.reads(label.at.label.cell);
  }
  // A label may stand in a column of numbers.
  const Table plain = is_read ? Builder(file, quiet, last_header, labels).build() : Table();
  std::vector<std::size_t> lines = summary_rows(is_read ? plain : table, labelled);
  if (lines.empty()) lines = unlabelled_totals(table);
  for (std::size_t& line : lines) line = builder.lines()[line];
  return lines;
}

}  // namespace

Table build_table(const CellFile& file, const ReadOptions& options) {
  if (file.header.names.empty()) {
    reject(
        "{} has no data, or no line of column names above it. Add one, or give its line with "
        "--header.",
        file.source);
  }
  const std::size_t last_header =
      file.has_margins || options.skip
          ? last_header_line(file.rows, file.header, file.source, options)
          : file.header.line;
  Builder builder(file, options, last_header);
  Table table = builder.build();
  ReadOptions quiet = options;
  quiet.warn = [](const std::string&) {};
  if (!file.has_margins || options.totals == "keep") return table;
  const std::vector<std::size_t> lines = summary_lines(file, quiet, last_header, builder, table);
  if (lines.empty()) return table;
  Names numbers;
  for (const std::size_t line : lines) numbers.push_back(std::to_string(line));
  const bool is_one = lines.size() == 1;
  const std::string finding =
      fmt::format("{}, {} {} {} totals or other summaries of other rows", file.source,
                  is_one ? "line" : "lines", join_some(numbers), is_one ? "has" : "have");
  if (!options.warn) reject(R"({}. Remove those, or read it with "totals": "keep".)", finding);
  options.warn(fmt::format("{}, and {} left out. If that is data, add --totals keep.", finding,
                           is_one ? "is" : "are"));
  table = {};
  return Builder(file, quiet, last_header, {}, lines).build();
}

}  // namespace covlab
