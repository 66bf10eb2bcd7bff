#pragma once
// Formulas such as y ~ x*g + (1 | id), in the notation of Wilkinson and Rogers (1973) as R and
// Python have it.

#include <string>
#include <vector>

#include "base/text.hpp"

namespace covlab::config {

/// Each term is written as `on` takes it.
struct ModelFormula {
  /// What stands after the ~, or after a further |.
  struct Part {
    Names terms;
    bool has_constant = true;
  };

  /// `columns` are what a dot stands for. Throws InputError, whose message begins with `place`.
  ModelFormula(const std::string& text, const Names& columns, const std::string& place);

  std::string outcome;
  std::vector<Part> parts;
  Names offsets;
  Names random;  ///< those of (... | person), with "const" for the constant
  std::string person;
};

}  // namespace covlab::config
