#include "readers/sheet.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include "readers/workbook_dates.hpp"

namespace covlab {
namespace {

template <typename Number>
Number number_in(std::string_view text, Number otherwise, int base = 10) {
  Number value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  return error == std::errc() && end == text.data() + text.size() ? value : otherwise;
}

/// A workbook writes a control character as _x000D_, and the underscore of such a text as _x005F_.
std::string unescaped(std::string_view text) {
  constexpr std::size_t length = 7;
  std::string result;
  for (std::size_t at = text.find("_x"); at != text.npos; at = text.find("_x")) {
    const bool has_form = text.size() >= at + length && text[at + length - 1] == '_';
    const unsigned code = has_form ? number_in(text.substr(at + 2, 4), 0U, 16) : 0;
    const bool is_escape = code > 0 && code < 0x80;
    result += text.substr(0, is_escape ? at : at + 1);
    if (is_escape) result += static_cast<char>(code);
    text.remove_prefix(is_escape ? at + length : at + 1);
  }
  return result.append(text);
}

/// A string, which may come in formatted runs, and with a guide to its pronunciation.
struct RichText {
  void open(std::string_view name) { in_guide = in_guide || name == "rPh"; }
  void close(std::string_view name, std::string_view own) {
    if (name == "t" && !in_guide) text += own;
    if (name == "rPh") in_guide = false;
  }
  std::string take() { return unescaped(std::exchange(text, {})); }

  std::string text;
  bool in_guide = false;
};

}  // namespace

Sheet::Sheet(const XmlArchive& archive, const std::string& part, const std::string& strings,
             std::vector<bool> from_1904)
    : archive_(archive), from_1904_(std::move(from_1904)) {
  if (!strings.empty()) read_strings(strings);
  read_cells(part);
  std::stable_sort(merged_.begin(), merged_.end(),
                   [](const Merged& a, const Merged& b) { return a.first.line < b.first.line; });
}

bool Sheet::has_content(const XmlArchive& archive, const std::string& part) {
  bool in_cell = false;
  bool found = false;
  archive.parse(part, {.open = [&](std::string_view name,
                                   const Attributes&) { in_cell = in_cell || name == "c"; },
                       .close =
                           [&](std::string_view name, std::string_view text) {
                             found = in_cell && !trim(text).empty();
                             in_cell = in_cell && name != "c";
                             return !found;
                           }});
  return found;
}

Sheet::Address Sheet::address_of(std::string_view reference) const {
  std::size_t column = 0;
  for (; !reference.empty() && reference[0] >= 'A' && reference[0] <= 'Z';
       reference.remove_prefix(1)) {
    column = 26 * column + (reference[0] - 'A' + 1);
    if (column > most_columns) archive_.damaged("a cell is past the last column");
  }
  return {number_in<std::size_t>(reference, 0), column - 1};
}

void Sheet::read_strings(const std::string& part) {
  RichText item;
  archive_.parse(part, {.open = [&](std::string_view name, const Attributes&) { item.open(name); },
                        .close =
                            [&](std::string_view name, std::string_view text) {
                              item.close(name, text);
                              if (name == "si") cells_.keep(item.take());
                              return true;
                            }});
}

void Sheet::read_cells(const std::string& part) {
  const std::size_t shared = cells_.texts();
  Address at;
  std::size_t next_column = 0;
  std::string type;
  double first_day = 0;
  std::optional<std::string> value;
  std::optional<std::string> formula;
  RichText item;
  const auto open = [&](std::string_view name, const Attributes& attributes) {
    item.open(name);
    if (name == "row") {
      at.line = std::max(at.line + 1, number_in<std::size_t>(attributes["r"], 0) % (1U << 31U));
      next_column = 0;
      cells_.start_row(at.line);
    } else if (name == "c") {
      const std::size_t stated = address_of(attributes["r"]).column;
      at.column = stated < most_columns ? stated : next_column;
      next_column = at.column + 1;
      if (at.line == 0 || at.column >= most_columns)
        archive_.damaged("a cell is outside the rows and columns");
      type = attributes["t"];
      const auto style = number_in<std::size_t>(attributes["s"], 0);
      first_day =
          type != "b" && style < from_1904_.size() && from_1904_[style] ? first_day_of_1904 : 0;
      value.reset();
      formula.reset();
    } else if (const std::string_view range = name == "mergeCell" ? attributes["ref"] : "";
               contains(range, ':')) {
      merged_.push_back({address_of(range.substr(0, range.find(':'))),
                         address_of(range.substr(range.find(':') + 1))});
    }
  };
  const auto add_cell = [&] {
    const std::string_view text = value ? trim(*value) : "";
    if (type == "inlineStr") return cells_.add_text(at.column, cells_.keep(item.take()));
    // A formula that was never calculated must not pass for a missing value.
    if (text.empty() && formula && type != "str")
      return cells_.add_text(at.column, cells_.keep("=" + *formula));
    if (text.empty()) return;
    if (type == "s") {
      const std::size_t number = number_in(text, shared);
      if (number >= shared) archive_.damaged("a cell names a string that is not there");
      return cells_.add_text(at.column, number);
    }
    const auto number =
        type.empty() || type == "n" || type == "b" ? parse_number(text) : std::nullopt;
    if (number) return cells_.add_number(at.column, first_day + *number);
    if (const auto day = type == "d" ? day_number(text) : std::nullopt)
      return cells_.add_number(at.column, *day);
    cells_.add_text(at.column, cells_.keep(unescaped(text)));
  };
  const auto close = [&](std::string_view name, std::string_view text) {
    item.close(name, text);
    if (name == "v") value = text;
    if (name == "f") formula = text;
    if (name == "c") add_cell();
    return true;
  };
  archive_.parse(part, {.open = open, .close = close});
}

void Sheet::visit(std::size_t header, const RowVisitor& visitor) const {
  auto next = std::partition_point(merged_.begin(), merged_.end(),
                                   [&](const Merged& one) { return one.first.line <= header; });
  std::vector<std::pair<Merged, FileCell>> open;
  std::vector<FileCell> filled;
  cells_.visit(0, false, [&](Row cells, std::size_t line) {
    for (; next != merged_.end() && next->first.line <= line; ++next) {
      // A note that is alone in its row is merged only to make room for it.
      const bool is_alone =
          std::count_if(cells.begin(), cells.end(), std::not_fn(&FileCell::empty)) == 1;
      if (next->first.line == line && next->first.column < cells.size() && !is_alone)
        open.emplace_back(*next, cells[next->first.column]);
    }
    std::erase_if(open, [&](const auto& one) { return one.first.last.line < line; });
    if (open.empty()) return visitor(cells, line);
    filled.assign(cells.begin(), cells.end());
    for (const auto& [range, cell] : open) {
      for (std::size_t k = range.first.column; k <= range.last.column && k < filled.size(); ++k)
        filled[k] = cell;
    }
    return visitor(filled, line);
  });
}

}  // namespace covlab
