#include "readers/column_reader.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "os/memory.hpp"
#include "readers/number_formats.hpp"
#include "readers/words.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

constexpr std::array<char, 2> marks{'.', ','};
// A double keeps every digit of a whole number below this.
constexpr double exact_digits = 1e15;
constexpr std::size_t enough_to_rule_out = 100;  // cells that a mark cannot read

constexpr int other_mark(int mark) { return 1 - mark; }

struct ShortNumber {
  double value = missing;
  bool has_point = false;
};

/// A minus sign and up to 15 digits with a point, as most cells are. The digits and the power of 10
/// are both exact, so their ratio is rounded correctly (Clinger 1990). Any other text has no value.
[[gnu::always_inline]] inline ShortNumber short_number(std::string_view text) {
  static constexpr std::array powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  static constexpr std::array signs{1.0, -1.0};
  const std::size_t first = text.starts_with('-') ? 1 : 0;
  if (text.size() - first >= powers.size()) return {};
  std::int64_t digits = 0;
  std::size_t at = first;
  const auto take_digits = [&] {
    const std::size_t from = at;
    for (; at < text.size() && text[at] >= '0' && text[at] <= '9'; ++at)
      digits = 10 * digits + (text[at] - '0');
    return at - from;
  };
  const std::size_t whole = take_digits();
  const bool has_point = at < text.size() && text[at] == '.';
  at += has_point ? 1 : 0;
  const std::size_t decimals = take_digits();
  if (at < text.size() || whole + decimals == 0) return {};
  return {signs[first] * static_cast<double>(digits) / powers[decimals], has_point};
}

}  // namespace

bool is_other_missing(std::string_view text) {
  static const Names words{"N/A", "NULL", "<NA>", "\\N", "#NULL!", "-nan", "NaT"};
  if (text.size() == 2 && text[0] == '.') return text[1] >= 'a' && text[1] <= 'z';
  return text.size() <= 6 && contains(words, text);
}

void ColumnReader::Sighting::note(std::string_view text, std::size_t at) {
  if (count++ > 0) return;
  line = at;
  cell = shortened(text);
}

ColumnReader::ColumnReader(std::string name, Use use, const CellFile& file,
                           const ReadOptions& options)
    : column_{std::move(name)}, use_(use), file_(&file), options_(&options) {
  reserve_at_once(column_.values, file.most_rows);
  for (const std::string& word : options.missing) {
    takes_short_numbers_ = takes_short_numbers_ && std::isnan(short_number(word).value);
    longest_missing_ = std::max(longest_missing_, word.size());
    if (const auto code = number(by_point, word); code && use != Use::other)
      missing_codes_.push_back(*code);
  }
  takes_short_numbers_ =
      takes_short_numbers_ && missing_codes_.empty() && use != Use::text && use != Use::string;
  const bool is_usual = options.missing == usual_missing;
  has_missing_words_ = !is_usual || file.has_margins || !is_spelt();
  has_other_missing_ = is_usual && has_missing_words_ && use != Use::other;
}

bool ColumnReader::is_missing_code(double value) const {
  return !missing_codes_.empty() && contains(missing_codes_, value);
}

bool ColumnReader::is_missing(const FileCell& cell) const {
  if (cell.is_stored()) return is_missing_code(cell.number);
  if (cell.text.empty() || (has_other_missing_ && is_other_missing(cell.text)) ||
      (has_missing_words_ && cell.text.size() <= longest_missing_ &&
       contains(options_->missing, cell.text)))
    return true;
  if (missing_codes_.empty()) return false;
  // A cell with two readings waits for the column's decimal mark.
  const auto point = number(by_point, cell.text);
  const auto comma = number(by_comma, cell.text);
  return (point || comma) && (!point || !comma || point == comma) &&
         is_missing_code(point ? *point : *comma);
}

std::optional<double> ColumnReader::number(int mark, std::string_view text) const {
  const auto finite = number_with(marks[mark], text);
  return finite || use_ == Use::other ? finite : infinity_in(unguarded(text));
}

std::string ColumnReader::place(const Sighting& at) const {
  return fmt::format("{}, line {}, column '{}': '{}'", file_->source, at.line, column_.name,
                     at.cell);
}

void ColumnReader::add_text(const FileCell& cell) {
  const std::string spelt = cell.is_stored() ? cell.spelling() : "";
  const std::string_view text = cell.is_stored() ? spelt : cell.text;
  auto found = positions_.find(text);
  if (found == positions_.end()) {
    found = positions_.emplace(text, column_.labels.size()).first;
    column_.labels.emplace_back(unguarded(text));
  }
  column_.values.push_back(found->second);
}

bool ColumnReader::point_leads() const {
  return unreadable_[by_comma].count > enough_to_rule_out && allows(by_point);
}

bool ColumnReader::add_short_number(std::string_view text) {
  const auto [value, has_point] = short_number(text);
  if (std::isnan(value) || (has_point && !point_leads())) return false;
  // An id must be the one spelling of its number.
  if (use_ == Use::id && (has_point || (text.size() > 1 && text[0] <= '0'))) return false;
  ++cells_;
  unreadable_[by_comma].count += has_point ? 1 : 0;
  column_.values.push_back(value);
  return true;
}

void ColumnReader::spell_out_ids() {
  takes_short_numbers_ = false;
  for (const double id : std::exchange(column_.values, {})) {
    if (std::isnan(id)) {
      column_.values.push_back(id);
    } else {
      add_text({fmt::format("{:.0f}", id)});
    }
  }
}

void ColumnReader::survey(const FileCell& cell, std::size_t line) {
  if (column_.values.empty()) first_line_ = line;
  if (takes_short_numbers_ && add_short_number(cell.text)) return;
  if (is_missing(cell)) return column_.values.push_back(missing);
  if (use_ == Use::id && takes_short_numbers_) spell_out_ids();
  if (is_spelt()) return add_text(cell);
  ++cells_;
  if (cell.is_stored()) return column_.values.push_back(cell.number);
  const auto point = number(by_point, cell.text);
  column_.values.push_back(point && !is_missing_code(*point) ? *point : missing);
  if (!point) unreadable_[by_point].note(cell.text, line);
  // Once a mark is ruled out and the other is not, there is nothing more to learn from it.
  const bool is_settled = point && point_leads();
  const auto is_mark = [](char letter) { return letter == '.' || letter == ','; };
  const bool has_no_mark = !is_settled && std::none_of(cell.text.begin(), cell.text.end(), is_mark);
  const auto comma = is_settled ? std::nullopt : has_no_mark ? point : number(by_comma, cell.text);
  if (!comma) unreadable_[by_comma].note(cell.text, line);
  if (point && comma && *point != *comma) two_ways_.note(cell.text, line);
}

void ColumnReader::add_proof(Proven& proven) const {
  for (const int mark : {by_point, by_comma})
    proven[mark] = proven[mark] || (allows(mark) && !allows(other_mark(mark)));
}

bool ColumnReader::settle(const Proven& proven) {
  if (is_spelt()) return false;
  mark_ = mark_under(proven);
  if (mark_ != by_point) column_.values.clear();
  return mark_ != by_point;
}

int ColumnReader::mark_under(const Proven& proven) {
  int mark = unreadable_[by_comma].count < unreadable_[by_point].count ? by_comma : by_point;
  if (!options_->decimal.empty()) {
    mark = options_->decimal == "comma" ? by_comma : by_point;
  } else if (allows(by_point) && allows(by_comma) && two_ways_.count > 0) {
    // Where the point is usual, codes such as 1,3 in another column cannot make it a separator.
    const bool looks_plain = file_->point_is_usual && contains(two_ways_.cell, '.');
    if (looks_plain && !proven[by_comma]) return by_point;
    if (proven[by_point] != proven[by_comma] && (!looks_plain || use_ == Use::other))
      return proven[by_point] ? by_point : by_comma;
    column_.doubt = {
        place(two_ways_) +
        " can be read with a decimal mark or with a thousands separator, and no other "
        "number that is used settles it. Say which with --decimal point or --decimal comma."};
    return as_text;
  }
  if (allows(mark)) return mark;
  const Sighting& first = unreadable_[mark];
  if (2 * first.count <= cells_ || allows(other_mark(mark))) {
    column_.doubt = {fmt::format(
        "{} is not a number with a decimal {}. Correct it, leave it empty if it is missing, or "
        "list it "
        "with --missing.{} If the column is a set of categories, name it with --text.",
        place(first), mark == by_point ? "point" : "comma",
        first.line == first_line_ ? " Leave out further rows of headers with --skip." : "")};
  }
  return as_text;
}

void ColumnReader::convert(const FileCell& cell) {
  if (is_missing(cell)) return column_.values.push_back(missing);
  if (mark_ == as_text) return add_text(cell);
  const double value = cell.is_stored() ? cell.number : number(mark_, cell.text).value();
  column_.values.push_back(is_missing_code(value) ? missing : value);
}

/// Numbers serve where they lose nothing, so that `id < 100` can select rows.
void ColumnReader::finish_id(const Table& table) {
  if (takes_short_numbers_) return;
  std::map<double, std::size_t> by_number;
  std::vector<double> numbers;
  std::string why_text;
  for (const std::string& label : column_.labels) {
    const auto value = parse_number(label);
    if (!value) return;
    const auto [first, is_new] = by_number.try_emplace(*value, numbers.size());
    numbers.push_back(*value);
    if (std::abs(*value) >= exact_digits && label.find_first_of("eE") != label.npos &&
        options_->warn) {
      options_->warn(
          fmt::format("{}, column '{}': the id {} was rounded before it was saved, so different "
                      "ids may have become "
                      "one. Save the ids as text.",
                      table.source(), column_.name, label));
      return;
    }
    if (!is_new)
      why_text = fmt::format("'{}' and '{}' are two ids but one number",
                             column_.labels[first->second], label);
    if (std::abs(*value) >= exact_digits)
      why_text = fmt::format("the id '{}' has more digits than a number keeps", label);
  }
  if (!why_text.empty()) {
    column_.doubt = {
        fmt::format("{}, column '{}' is text, since {}. Compare it with an id in quotes.",
                    table.source(), column_.name, why_text)};
    return;
  }
  for (double& value : column_.values)
    value = std::isnan(value) ? value : numbers[static_cast<std::size_t>(value)];
  column_.labels.clear();
}

Column ColumnReader::finish(const Table& table) {
  positions_.clear();
  if (use_ == Use::id) finish_id(table);
  if (use_ == Use::id || !column_.is_text()) return std::move(column_);
  if (use_ == Use::other) {
    settle_case(column_, table, *options_);
    return std::move(column_);
  }
  merge_lookalikes(column_);
  if (!make_logical(column_)) settle_case(column_, table, *options_);
  if (use_ == Use::value && (column_.doubt.message.empty() || column_.doubt.about_case)) {
    if (std::string doubt = doubt_of_words(column_, table); !doubt.empty()) column_.doubt = {doubt};
  }
  if (use_ == Use::value && column_.doubt.message.empty() && options_->missing == usual_missing)
    column_.doubt.message = doubt_of_levels(column_, table);
  if (options_->warn) warn_of_labels(table);
  return std::move(column_);
}

void ColumnReader::warn_of_labels(const Table& table) const {
  const std::string place = fmt::format("{}, column '{}'", table.source(), column_.name);
  for (const std::string& label : column_.labels) {
    if (!contains(usual_missing, label) && !is_other_missing(label)) continue;
    options_->warn(
        fmt::format("{}: '{}' counts as a value, since {} if it is missing.", place, label,
                    has_missing_words_ ? "--missing replaces the usual list. Add it there"
                                       : "it is stored as a string. List it with --missing"));
  }
  if (use_ == Use::string &&
      std::all_of(column_.labels.begin(), column_.labels.end(), parse_number)) {
    options_->warn(place +
                   " is stored as strings, so its numbers are categories. Confirm that with "
                   "--text, or read them as numbers with --decimal point.");
  }
}

}  // namespace covlab
