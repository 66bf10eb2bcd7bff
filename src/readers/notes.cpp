#include "readers/notes.hpp"

#include <algorithm>

#include "base/unicode.hpp"

namespace covlab {
namespace {

const Names captions{"source", "sources",   "data source", "note",  "notes", "nb",   "n.b.",
                     "quelle", "anmerkung", "fuente",      "fonte", "bron",  "nota", "remarque"};

bool is_caption(std::string_view text) {
  const std::size_t colon = text.find(':');
  return text.starts_with("* ") || text.starts_with("©") ||
         (colon != text.npos && contains(captions, folded(trim(text.substr(0, colon)))));
}

}  // namespace

bool has_few_words_alone(Row cells) {
  return std::ranges::count_if(cells, std::not_fn(&FileCell::empty)) <= 2 &&
         std::ranges::none_of(cells, &FileCell::is_number);
}

bool is_footnote(Row cells, bool has_full_width) {
  const std::string_view text = cells[0].text;
  if (has_full_width)
    return cells.size() > 1 && cells.back().empty() && is_caption(text) &&
           has_few_words_alone(cells);
  return is_caption(text) || (std::ranges::count(text, ' ') > 1 && has_few_words_alone(cells));
}

}  // namespace covlab
