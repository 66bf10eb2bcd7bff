#include "readers/totals.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/text.hpp"
#include "base/unicode.hpp"

namespace covlab {
namespace {

using Statistic = SummaryLabel::Statistic;

const std::vector<std::pair<Statistic, Names>> summary_words{
    {Statistic::sum_or_mean,
     {"total",  "totals",         "grand total", "subtotal",      "sub-total",  "sum",
      "mean",   "average",        "avg",         "all",           "overall",    "summe",
      "gesamt", "gesamtergebnis", "ergebnis",    "insgesamt",     "mittelwert", "zwischensumme",
      "somme",  "sous-total",     "moyenne",     "total général", "totale",     "totaal",
      "suma",   "summa",          "media",       "promedio",      "итого",      "итог",
      "всего",  "合计",           "总计",        "合計",          "小计",       "汇总"}},
    {Statistic::count, {"n", "count", "obs", "observations", "valid n", "anzahl", "nombre"}},
    {Statistic::least, {"min", "minimum"}},
    {Statistic::most, {"max", "maximum"}},
    {Statistic::median, {"median", "médiane", "mediana", "50%"}},
    {Statistic::sd,
     {"sd", "s.d", "std", "stdev", "stddev", "std dev", "std. dev", "std.dev", "std. deviation",
      "standard deviation", "standardabweichung"}},
    {Statistic::other,
     {"var", "variance", "se", "std. error", "standard error", "range", "mode", "iqr", "skewness",
      "kurtosis", "25%", "75%"}}};
constexpr std::size_t longest_label = 80;

// How near a value must be, as a share of its size. A labelled one may have been rounded.
constexpr double exactly = 1e-9;
constexpr double roughly = 5e-3;
// Every year is within that of the mean year, so a statistic must also be this near beside the
// range.
constexpr double share_of_range = 0.02;
// A statistic of fewer values than this, or of fewer that differ, can come by chance.
constexpr std::size_t least_rows = 10;
constexpr std::size_t least_terms = 5;

// Rows with labels of their own may follow a summary of the whole file, up to this many.
constexpr std::size_t longest_footer = 12;

/// How far the value may be from what it was rounded from, by its last decimal.
double half_a_unit_of(double value) {
  for (const double scale : {1.0, 10.0, 100.0, 1000.0}) {
    if (std::round(value * scale) / scale == value) return 0.5 / scale;
  }
  return 0;
}

/// How a cell stands to a statistic. One that is `telling` could hardly be so by chance.
enum class Match { none, plain, telling };

/// The finite values of a column in some rows.
class Numbers {
 public:
  Numbers(const Column& column, std::span<const std::size_t> rows) {
    for (const std::size_t row : rows) {
      const double value = column.values[row];
      if (!std::isfinite(value)) continue;
      values_.push_back(value);
      sum_ += value;
      size_ += std::abs(value);
      terms_ += value != 0 ? 1 : 0;
    }
  }

  [[nodiscard]] bool is_sum(double value, double share) const {
    return std::abs(value - sum_) <= share * size_;
  }
  [[nodiscard]] bool is_mean(double value) const {
    return std::abs(value - sum_ / count()) <= roughly * size_ / count();
  }
  [[nodiscard]] double count() const { return static_cast<double>(values_.size()); }
  /// Values of both signs can add up to one like themselves, which only many digits tell from
  /// chance.
  [[nodiscard]] bool is_rare_sum(double value) const {
    return is_sum(value, exactly) && terms_ >= least_terms &&
           (std::abs(sum_) > size_ / 2 || value != std::round(value * 1e3) / 1e3);
  }

  Match match(Statistic statistic, double value) {
    if (values_.empty() || statistic == Statistic::other) return Match::none;
    if (distinct_ == 0) sort();
    const auto rated = [](bool matches, bool tells) {
      return !matches ? Match::none : tells ? Match::telling : Match::plain;
    };
    const double range = values_.back() - values_.front();
    const auto is_about = [&](double wanted) {
      const double slack = std::max(roughly * std::abs(wanted), half_a_unit_of(value));
      return std::abs(value - wanted) <=
             std::min(slack, share_of_range * range) + exactly * std::abs(wanted);
    };
    if (statistic == Statistic::sum_or_mean) {
      if (is_sum(value, roughly)) return rated(true, terms_ > 1);
      return is_about(sum_ / count()) ? rated(true, range > 0) : rated(value == count(), false);
    }
    const bool tells = distinct_ >= least_terms;
    if (statistic == Statistic::count) return rated(value == count(), tells);
    if (statistic == Statistic::sd) {
      return rated(
          is_about(std::sqrt(squares_ / count())) || is_about(std::sqrt(squares_ / (count() - 1))),
          tells);
    }
    const double middle =
        std::midpoint(values_[values_.size() / 2], values_[(values_.size() - 1) / 2]);
    return rated(is_about(statistic == Statistic::least  ? values_.front()
                          : statistic == Statistic::most ? values_.back()
                                                         : middle),
                 tells);
  }

 private:
  void sort() {
    std::ranges::sort(values_);
    for (std::size_t k = 0; k < values_.size(); ++k) {
      distinct_ += k == 0 || values_[k] != values_[k - 1] ? 1 : 0;
      squares_ += std::pow(values_[k] - sum_ / count(), 2);
    }
  }

  std::vector<double> values_;
  double sum_ = 0, size_ = 0;
  std::size_t terms_ = 0;  // that are not 0
  // Once they are sorted:
  double squares_ = 0;
  std::size_t distinct_ = 0;
};

/// Some rows of the data, which a summary may be of.
class Stretch {
 public:
  Stretch(const Table& table, std::span<const std::size_t> rows) {
    for (const Column& column : table.columns()) {
      if (!column.is_text()) columns_.emplace_back(&column, Numbers(column, rows));
    }
  }

  /// With `one_is_enough`, the row's other numbers may be anything, such as a count.
  Match match(const LabelledRow& labelled, bool one_is_enough) {
    Match best = Match::none;
    for (auto& [column, numbers] : columns_) {
      const double value = column->values[labelled.row];
      if (!std::isfinite(value)) continue;
      const Match own = numbers.match(labelled.label.statistic, value);
      if (own == Match::none && !one_is_enough) return own;
      best = std::max(best, own);
    }
    return one_is_enough && best == Match::plain ? Match::none : best;
  }

 private:
  std::vector<std::pair<const Column*, Numbers>> columns_;
};

/// For each labelled row, if all of them are taken to be no data. Labelled rows that stand together
/// are a block, and one that is telling there vouches for the rest.
std::vector<Match> matches_of(const Table& table, std::span<const LabelledRow> labelled) {
  std::vector<std::size_t> data;
  std::vector<std::size_t> above;  // how many rows of data stand above each
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (above.size() < labelled.size() && labelled[above.size()].row == row) {
      above.push_back(data.size());
    } else {
      data.push_back(row);
    }
  }
  const auto stretch = [&](std::size_t from, std::size_t to) {
    return Stretch(table, std::span(data).subspan(from, to - from));
  };
  Stretch whole = stretch(0, data.size());
  std::vector<Match> found(labelled.size(), Match::none);
  for (std::size_t first = 0, end = 0; first < labelled.size(); first = end) {
    while (end < labelled.size() && above[end] == above[first]) ++end;
    Stretch before = stretch(first == 0 ? 0 : above[first - 1], above[first]);
    Stretch after = stretch(above[first], end == labelled.size() ? data.size() : above[end]);
    const bool is_outside = above[first] == 0 || above[first] == data.size();
    std::size_t telling = 0;
    for (std::size_t k = first; k < end; ++k) {
      const bool is_total = labelled[k].label.statistic == Statistic::sum_or_mean;
      found[k] = std::max({whole.match(labelled[k], is_outside && is_total),
                           before.match(labelled[k], false), after.match(labelled[k], false)});
      telling += found[k] == Match::telling ? 1 : 0;
    }
    std::map<SummaryLabel, int> repeats;
    for (std::size_t k = first; k < end; ++k) ++repeats[labelled[k].label];
    for (std::size_t k = first; k < end && telling > 0; ++k) {
      const SummaryLabel& label = labelled[k].label;
      const bool is_likely =
          telling > 1 || found[k] != Match::none || label.statistic == Statistic::other;
      if (is_likely && repeats[label] == 1) found[k] = Match::telling;
    }
  }
  return found;
}

/// Whether every number in the row is the sum, the mean or the count of those `others`, and one is
/// a sum that could hardly be chance.
bool sums_up(const Table& table, std::size_t row, std::span<const std::size_t> others) {
  bool is_telling = false;
  for (const Column& column : table.columns()) {
    const double value = column.values[row];
    if (column.is_text() || !std::isfinite(value)) continue;
    const Numbers numbers(column, others);
    if (!numbers.is_sum(value, exactly) && !numbers.is_mean(value) && value != numbers.count())
      return false;
    is_telling = is_telling || numbers.is_rare_sum(value);
  }
  return is_telling;
}

/// The rows that have the exact sums of two rows or more since the last such row.
std::vector<std::size_t> running_totals(const Table& table) {
  std::vector<const Column*> columns;
  for (const Column& column : table.columns()) {
    if (!column.is_text()) columns.push_back(&column);
  }
  std::vector<std::size_t> found;
  std::vector<double> sums(columns.size());
  for (std::size_t row = 0, first = 0; row < table.rows(); ++row) {
    std::size_t matching = 0;
    std::size_t differing = 0;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const double value = columns[k]->values[row];
      if (!std::isfinite(value)) continue;
      const bool is_sum = std::abs(value - sums[k]) <= exactly * std::abs(value);
      matching += is_sum && value != 0 ? 1 : 0;
      differing += is_sum ? 0 : 1;
      sums[k] += value;
    }
    if (matching == 0 || differing > 0 || row < first + 2) continue;
    found.push_back(row);
    first = row + 1;
    std::ranges::fill(sums, 0);
  }
  return found;
}

}  // namespace

std::optional<SummaryLabel> summary_label(std::string_view text) {
  if (text.size() > longest_label) return {};
  const auto named = [](std::string_view name,
                        SummaryLabel::Form form) -> std::optional<SummaryLabel> {
    for (const auto& [statistic, words] : summary_words) {
      if (const int word = index_of(words, name); word >= 0) return {{statistic, form, word}};
    }
    return {};
  };
  std::string name = folded(trim(text.substr(0, text.find_first_of(":("))));
  if (name.ends_with('.')) name.pop_back();
  if (const auto alone = named(name, SummaryLabel::Form::alone)) return alone;
  if (!contains(name, ' ')) return {};
  const auto last = named(name.substr(name.rfind(' ') + 1), SummaryLabel::Form::after_group);
  return last ? last : named(name.substr(0, name.find(' ')), SummaryLabel::Form::before_group);
}

std::vector<std::size_t> summary_rows(const Table& table, std::span<const LabelledRow> labelled) {
  struct Tally {
    std::size_t rows = 0, matching = 0, telling = 0, last_row = 0;
  };
  std::vector<LabelledRow> left(labelled.begin(), labelled.end());
  // A label that is data spoils the statistics of the others, so they are tried again without it.
  while (!left.empty()) {
    const std::vector<Match> matches = matches_of(table, left);
    std::map<SummaryLabel, Tally> tallies;
    for (std::size_t k = 0; k < left.size(); ++k) {
      Tally& tally = tallies[left[k].label];
      tally = {tally.rows + 1, tally.matching + (matches[k] != Match::none ? 1 : 0),
               tally.telling + (matches[k] == Match::telling ? 1 : 0), left[k].row};
    }
    std::erase_if(tallies, [](const auto& one) {
      return one.second.telling > 0 && 2 * one.second.matching > one.second.rows;
    });
    if (tallies.empty()) break;
    // The likeliest to be data has many rows, or stands far from both ends.
    const auto likeliest = std::ranges::max_element(tallies, {}, [&](const auto& one) {
      return std::pair(one.second.rows,
                       std::min(one.second.last_row, table.rows() - one.second.last_row));
    });
    std::erase_if(left, [&](const LabelledRow& one) { return one.label == likeliest->first; });
  }
  std::vector<std::size_t> rows;
  rows.reserve(left.size());
  std::set<SummaryLabel> labels;
  for (const LabelledRow& one : left) {
    rows.push_back(one.row);
    labels.insert(one.label);
  }
  const bool is_footer =
      !left.empty() && labels.size() == left.size() &&
      left[0].label.form == SummaryLabel::Form::alone &&
      table.rows() - rows[0] <= std::clamp<std::size_t>(rows[0] / 5, 3, longest_footer) &&
      rows[0] > 1;
  if (!is_footer) return rows;
  rows.resize(table.rows() - rows[0], rows[0]);
  std::iota(rows.begin(), rows.end(), left[0].row);
  return rows;
}

std::vector<std::size_t> unlabelled_totals(const Table& table) {
  if (table.rows() <= least_rows) return {};
  const std::size_t last = table.rows() - 1;
  std::vector<std::size_t> others = first_integers(table.rows());
  std::vector<std::size_t> subtotals = running_totals(table);
  if (subtotals.size() > 1 && subtotals.back() + 1 >= last) {
    const std::size_t first = subtotals[subtotals.size() - 2] + 1;
    const bool is_rare = sums_up(table, subtotals.back(),
                                 std::span(others).subspan(first, subtotals.back() - first)) ||
                         sums_up(table, subtotals[0], std::span(others).first(subtotals[0]));
    if (is_rare && subtotals.back() == last) return subtotals;
    subtotals.push_back(last);
    std::vector<std::size_t> data;
    std::ranges::set_difference(others, subtotals, std::back_inserter(data));
    if (is_rare && sums_up(table, last, data)) return subtotals;
  }
  if (sums_up(table, last, std::span(others).first(last))) return {last};
  if (sums_up(table, 0, std::span(others).subspan(1))) return {0};
  return {};
}

}  // namespace covlab
