#include "readers/totals.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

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
// Every year is within that of the mean year, so a mean must also be this near beside the range.
constexpr double share_of_range = 0.02;
// A statistic of fewer values than this, or of fewer that differ, can come by chance.
constexpr std::size_t least_rows = 10;
constexpr std::size_t least_terms = 5;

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
    if (statistic == Statistic::sum_or_mean) {
      const bool is_close_mean =
          is_mean(value) &&
          std::abs(value - sum_ / count()) <= share_of_range * range + exactly * size_ / count();
      return rated(is_sum(value, roughly) || is_close_mean,
                   terms_ > 1 && (is_sum(value, roughly) || range > 0));
    }
    const bool tells = distinct_ >= least_terms;
    if (statistic == Statistic::count) return rated(value == count(), tells);
    if (statistic == Statistic::sd) {
      const auto is_sd = [&](double divisor) {
        return std::abs(value - std::sqrt(squares_ / divisor)) <= roughly * value;
      };
      return rated(is_sd(count()) || is_sd(count() - 1), tells);
    }
    const double middle =
        std::midpoint(values_[values_.size() / 2], values_[(values_.size() - 1) / 2]);
    const double wanted = statistic == Statistic::least  ? values_.front()
                          : statistic == Statistic::most ? values_.back()
                                                         : middle;
    return rated(std::abs(value - wanted) <= roughly * std::min(range, std::abs(wanted)), tells);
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
    for (std::size_t k = first; k < end && telling > 0; ++k) {
      const bool is_alone = labelled[k].label.form == SummaryLabel::Form::alone;
      if (telling > 1 || found[k] != Match::none ||
          (is_alone && labelled[k].label.statistic == Statistic::other))
        found[k] = Match::telling;
    }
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
  for (const LabelledRow& one : left) rows.push_back(one.row);
  return rows;
}

bool ends_in_totals(const Table& table) {
  if (table.rows() <= least_rows) return false;
  const std::vector<std::size_t> above = first_integers(table.rows() - 1);
  bool is_telling = false;
  for (const Column& column : table.columns()) {
    const double value = column.values.back();
    if (column.is_text() || !std::isfinite(value)) continue;
    const Numbers numbers(column, above);
    if (!numbers.is_sum(value, exactly) && !numbers.is_mean(value) && value != numbers.count())
      return false;
    is_telling = is_telling || numbers.is_rare_sum(value);
  }
  return is_telling;
}

}  // namespace covlab
