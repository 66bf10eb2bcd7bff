#include "readers/words.hpp"

#include <algorithm>
#include <unordered_map>

#include "base/unicode.hpp"
#include "readers/cells.hpp"

namespace covlab {
namespace {

const Names non_answers{"n/a",
                        "na",
                        "n.a.",
                        "n.a",
                        "null",
                        "none",
                        "nil",
                        "missing",
                        "refused",
                        "unknown",
                        "don't know",
                        "don’t know",
                        "dont know",
                        "do not know",
                        "dk",
                        "no answer",
                        "not applicable",
                        "not stated",
                        "not asked",
                        "skipped",
                        "prefer not to say",
                        "-",
                        "--",
                        "–",
                        "?",
                        "#null!",
                        "#div/0!",
                        "#value!",
                        "<na>"};
// What stands beside an amount, where it is no currency sign.
const Names units{"%",   "‰",   "usd", "eur", "gbp", "chf", "jpy", "cny", "inr",
                  "cad", "aud", "sek", "nok", "dkk", "pln", "brl", "kr",  "kr.",
                  "zł",  "kč",  "rs",  "rs.", "fr.", "r",   "元",  "円"};

/// Gives the labels with one `key` the first one's position. Returns each old label's new position.
template <typename Key>
std::vector<std::size_t> merge_by(const Names& labels, Key key, Names& merged) {
  std::unordered_map<std::string, std::size_t> numbers;
  std::vector<std::size_t> positions;
  for (const std::string& label : labels) {
    positions.push_back(numbers.try_emplace(key(label), merged.size()).first->second);
    if (positions.back() == merged.size()) merged.push_back(label);
  }
  return positions;
}

void relabel(Column& column, const std::vector<std::size_t>& positions, Names labels) {
  for (double& value : column.values) {
    if (!std::isnan(value)) value = static_cast<double>(positions[static_cast<std::size_t>(value)]);
  }
  column.labels = std::move(labels);
}

/// One number, with a currency or a percent sign before or after it, as in ($1,200) or 12,5 %.
bool is_amount(std::string_view label) {
  const std::size_t first = label.find_first_of("0123456789");
  if (first == label.npos) return false;
  const std::size_t end = label.find_last_of("0123456789") + 1;
  std::string unit = std::string(label.substr(0, first)).append(label.substr(end));
  std::erase_if(unit, [](char letter) { return contains(std::string_view("()+- "), letter); });
  if (first > 0 && label[first - 1] == '.' && unit.size() > 1 && !contains(units, folded(unit)))
    std::erase(unit, '.');
  const bool is_range = unit.find_first_of("<>") != unit.npos || label.ends_with('+');
  // Up to "US$" or "CN¥"; a longer word makes it a class, as in "under $50".
  const bool is_money =
      has_currency_sign(unit) && std::count_if(unit.begin(), unit.end(), [](char letter) {
                                   return letter >= 'A' && letter <= 'z';
                                 }) <= 2;
  return !is_range && (is_money || contains(units, folded(unit))) &&
         FileCell{label.substr(first, end - first)}.is_number();
}

}  // namespace

void merge_lookalikes(Column& column) {
  std::transform(column.labels.begin(), column.labels.end(), column.labels.begin(), normalised);
  Names merged;
  const auto positions = merge_by(
      column.labels, [](const std::string& label) { return label; }, merged);
  if (merged.size() < positions.size()) relabel(column, positions, std::move(merged));
}

bool make_logical(Column& column) {
  const Names truths{"false", "true"};
  Names spellings{"FALSE", "TRUE"};
  std::vector<std::size_t> positions;
  for (const std::string& label : column.labels) {
    const int truth = index_of(truths, lower_case(label));
    if (truth < 0) return false;
    if (!contains(positions, static_cast<std::size_t>(truth))) spellings[truth] = label;
    positions.push_back(truth);
  }
  relabel(column, positions, spellings);
  return true;
}

void settle_case(Column& column, const Table& table, const ReadOptions& options) {
  Names merged;
  const auto positions = merge_by(column.labels, folded, merged);
  if (merged.size() == positions.size()) return;
  if (options.letter_case == "merge") relabel(column, positions, merged);
  if (!options.letter_case.empty() || !column.doubt.message.empty()) return;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (std::isnan(column.values[row])) continue;
    const std::string& usual = merged[positions[static_cast<std::size_t>(column.values[row])]];
    if (column.text(row) == usual) continue;
    column.doubt = {
        fmt::format(
            "{}, column '{}': '{}' differs from '{}' only in letter case. Say whether they are "
            "the same with --case merge or --case keep.",
            table.place(row), column.name, shortened(column.text(row)), shortened(usual)),
        true};
    return;
  }
}

std::string doubt_of_words(const Column& column, const Table& table) {
  std::size_t numbers = 0;
  std::vector<std::size_t> amounts;
  std::vector<std::size_t> declined;
  std::vector<std::size_t> words;
  for (std::size_t k = 0; k < column.labels.size(); ++k) {
    const std::string& label = column.labels[k];
    if (FileCell{label}.is_number()) {
      ++numbers;
    } else {
      (is_amount(label)                       ? amounts
       : contains(non_answers, folded(label)) ? declined
                                              : words)
          .push_back(k);
    }
  }
  const auto place = [&](std::size_t label) {
    const auto row = index_of(column.values, static_cast<double>(label));
    return fmt::format("{}, column '{}': '{}'", table.place(std::max(row, 0)), column.name,
                       shortened(column.labels[label]));
  };
  const std::string_view otherwise = "If the column is a set of categories, name it with --text.";
  if (!amounts.empty() && amounts.size() + numbers > words.size()) {
    return fmt::format("{} is an amount with its unit. Save the column as plain numbers. {}",
                       place(amounts[0]), otherwise);
  }
  const auto has_no_digit = [&](std::size_t k) {
    return column.labels[k].find_first_of("0123456789") == std::string::npos;
  };
  const bool among_non_answers =
      numbers > 0 && !declined.empty() && numbers + declined.size() > words.size();
  const bool among_words = numbers >= std::max<std::size_t>(2, words.size()) &&
                           std::any_of(words.begin(), words.end(), has_no_digit);
  if (!among_non_answers && !among_words && 2 * numbers <= column.labels.size()) return "";
  Names others;
  const std::vector<std::size_t> odd = joined(declined, words);
  for (const std::size_t k : odd) others.push_back(shortened(column.labels[k]));
  if (odd.empty())
    return fmt::format(
        "{}, column '{}' has numbers with both decimal marks. Write them all with one. {}",
        table.source(), column.name, otherwise);
  return fmt::format("{} stands among numbers. If {} mean no answer, list them with --missing. {}",
                     place(odd[0]), join_some(others), otherwise);
}

std::string doubt_of_levels(const Column& column, const Table& table) {
  static const Names no_values{"n/a", "n.a.", "null", "#div/0!", "#value!", "#ref!", "<na>"};
  static const Names dittos{"\"", "\"\"", "''", "〃", "”", "-\"-"};
  for (std::size_t k = 0; k < column.labels.size(); ++k) {
    const std::string& label = column.labels[k];
    const bool is_ditto = contains(dittos, label);
    if (!is_ditto && !contains(no_values, lower_case(label))) continue;
    const int row = index_of(column.values, static_cast<double>(k));
    return fmt::format("{}, column '{}': '{}' {}. If it is a level, name the column with --text.",
                       table.place(std::max(row, 0)), column.name, label,
                       is_ditto ? "is a ditto mark. Write out its value"
                                : "may stand for a missing value. If so, list it with --missing");
  }
  return "";
}

}  // namespace covlab
