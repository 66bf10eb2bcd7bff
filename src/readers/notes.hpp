// Rows of words that people write under their data.
#pragma once

#include "readers/cells.hpp"

namespace covlab {

/// It has two cells at most, and no number.
bool has_few_words_alone(Row cells);

/// It begins with a caption such as "Source:", or is a sentence in a row that is too short.
bool is_footnote(Row cells, bool has_full_width);

}  // namespace covlab
