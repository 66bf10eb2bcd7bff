// Names and functions that a model adds to those of every formula.
#pragma once

#include <stdexcept>

#include "formula/panel_term.hpp"

namespace covlab {

/// A call as it was written.
struct Invocation {
  struct Argument {
    std::string label{};  ///< the x of `x = 1`; usually empty
    std::string word{};   ///< where the argument is one name, which is then not yet looked up
    Expression value{};
  };

  std::string function;
  std::vector<Argument> arguments;
  std::string source;
  int nesting;
};

/// What is wrong with a name or a call. The parser adds where it stands.
class Misuse : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Vocabulary {
 public:
  virtual ~Vocabulary() = default;
  /// What a name stands for.
  virtual Expression look_up(const std::string& word, int nesting) = 0;
  [[nodiscard]] virtual Names functions() const = 0;
  virtual Expression call(const Invocation& invocation) = 0;
  /// The term's argument may use the vocabulary's names.
  virtual Expression panel_term(const PanelTerm& term) { return term.formula(); }
  /// Whether the text is the user's, so that messages may quote its parts.
  [[nodiscard]] virtual bool keeps_sources() const { return true; }
};

}  // namespace covlab
