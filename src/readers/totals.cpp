#include "readers/totals.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/text.hpp"
#include "base/unicode.hpp"

namespace covlab {
namespace {

const Names summary_words{"total",          "totals",    "grand total", "sum",   "mean",
                          "average",        "all",       "overall",     "summe", "gesamt",
                          "gesamtergebnis", "insgesamt", "mittelwert",  "somme", "moyenne",
                          "total général",  "totale",    "totaal",      "suma",  "summa",
                          "media",          "promedio",  "итого",       "всего", "合计",
                          "总计",           "合計"};
constexpr std::size_t longest_label = 40;

// How near a value must be, as a share of the sum of the sizes. A labelled one may have been
// rounded.
constexpr double exactly = 1e-9;
constexpr double roughly = 5e-3;
// Every year is within that of the mean year, so a mean must also be this near beside the range.
constexpr double share_of_range = 0.02;
// A sum of fewer values than this, or of fewer that are not 0, can come by chance.
constexpr std::size_t least_rows = 10;
constexpr std::size_t least_terms = 5;

}  // namespace

bool is_summary_label(std::string_view text) {
  if (text.size() < 3 || text.size() > longest_label || (text[0] >= '+' && text[0] <= '9'))
    return false;
  const std::string word = folded(trim(text.substr(0, text.find_first_of(":("))));
  return contains(summary_words, word) || word.starts_with("total ");
}

bool sums_up(const Table& table, std::size_t row, bool has_label) {
  bool is_telling = false;
  for (const Column& column : table.columns()) {
    const double value = column.values[row];
    if (column.is_text() || !std::isfinite(value)) continue;
    double sum = 0;
    double size = 0;
    double count = 0;
    std::size_t terms = 0;
    double least = std::numeric_limits<double>::infinity();
    double most = -least;
    for (std::size_t above = 0; above < row; ++above) {
      if (!std::isfinite(column.values[above])) continue;
      sum += column.values[above];
      size += std::abs(column.values[above]);
      ++count;
      least = std::min(least, column.values[above]);
      most = std::max(most, column.values[above]);
      terms += column.values[above] != 0 ? 1 : 0;
    }
    const auto is_near = [&](double divisor, double share) {
      return std::abs(value - sum / divisor) <= share * size / divisor;
    };
    const bool is_mean =
        is_near(count, roughly) && std::abs(value - sum / count) < share_of_range * (most - least);
    if (has_label && terms > 1 && (is_near(1, roughly) || is_mean)) return true;
    if (!has_label && !is_near(1, exactly) && !is_near(count, roughly) && value != count)
      return false;
    // Values of both signs can add up to one like themselves, which only many digits tell from
    // chance.
    const bool stands_out = std::abs(sum) > size / 2 || value != std::round(value * 1e3) / 1e3;
    is_telling = is_telling ||
                 (is_near(1, exactly) && row >= least_rows && terms >= least_terms && stands_out);
  }
  return is_telling;
}

}  // namespace covlab
