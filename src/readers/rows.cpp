// Which rows of a file are data, and which of their cells are read.
#include <algorithm>
#include <deque>
#include <unordered_map>
#include <unordered_set>

#include "os/memory.hpp"
#include "readers/cells.hpp"
#include "readers/column_reader.hpp"
#include "readers/totals.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

using Use = ColumnReader::Use;

struct Place {
  std::size_t line, cell;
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
  /// The cells at `blanks` count as empty, and the rows from the line `end` on as absent.
  Builder(const CellFile& file, const ReadOptions& options, std::size_t last_header,
          std::vector<Place> blanks = {}, std::size_t end = std::string::npos)
      : file_(file),
        options_(options),
        last_header_(last_header),
        blanks_(std::move(blanks)),
        end_(end),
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
        if (line <= last_header_) return true;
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
  /// The labels such as "Total" in the last rows.
  [[nodiscard]] std::vector<Place> summary_labels() const {
    return {labels_.begin(), labels_.end()};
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
    for (const Place& blank : blanks_) {
      if (blank.line == line && blank.cell == position) return {};
    }
    return position < cells.size() ? cells[position] : FileCell();
  }

  /// A few words, and none in a column that is read; or numpy's footer.
  [[nodiscard]] bool is_note(Row cells) const {
    if (!file_.has_margins || readers_.empty()) return false;
    if (file_.header.is_comment && cells[0].text.starts_with('#')) return true;
    for (const auto& [position, reader] : readers_) {
      if (reader.use() != Use::other && position < cells.size() && !cells[position].empty())
        return false;
    }
    return std::none_of(cells.begin(), cells.end(), std::mem_fn(&FileCell::is_number)) &&
           std::count_if(cells.begin(), cells.end(), std::not_fn(&FileCell::empty)) <= 2;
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

  void note_label(Row cells, std::size_t line) {
    const auto first =
        std::find_if_not(cells.begin() + first_, cells.end(), std::mem_fn(&FileCell::empty));
    if (first != cells.end() && is_summary_label(first->text))
      labels_.push_back({line, static_cast<std::size_t>(first - cells.begin())});
    if (lines_.size() > most_summary_rows && !labels_.empty() &&
        labels_.front().line < lines_[lines_.size() - most_summary_rows])
      labels_.pop_front();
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
      if (line <= last_header_ || line >= end_) return line < end_;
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
  std::vector<Place> blanks_;
  std::size_t end_;
  std::size_t first_;                                          // the cell of the first column
  std::vector<std::pair<std::size_t, ColumnReader>> readers_;  // with the cell of each
  Names unread_;
  std::vector<std::size_t> lines_;
  std::deque<Place> labels_;
  bool ends_in_number_ = false;  // in the first row
};

/// The line of the first of the last rows that sum up the others, or 0.
std::size_t first_summary_line(const CellFile& file, const ReadOptions& quiet,
                               std::size_t last_header, const Builder& builder,
                               const Table& table) {
  const std::vector<std::size_t>& lines = builder.lines();
  const std::vector<Place> labels = builder.summary_labels();
  if (labels.empty()) return sums_up(table, lines.size() - 1, false) ? lines.back() : 0;
  // A label may stand in a column of numbers.
  Builder without_labels(file, quiet, last_header, labels);
  const Table plain = without_labels.build();
  for (const Place& label : labels) {
    if (sums_up(plain, index_of(without_labels.lines(), label.line), true)) return label.line;
  }
  return 0;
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
  const std::size_t summary =
      file.has_margins ? first_summary_line(file, quiet, last_header, builder, table) : 0;
  if (summary == 0) return table;
  const std::string finding =
      fmt::format("{}, line {} has the totals or means of the rows above it", file.source, summary);
  if (!options.warn) reject("{}. Remove it.", finding);
  options.warn(finding + (summary == builder.lines().back()
                              ? ", and is left out."
                              : ", and is left out with those below it."));
  table = {};
  return Builder(file, quiet, last_header, {}, summary).build();
}

}  // namespace covlab
