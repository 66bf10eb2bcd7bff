// The names and functions of a custom model's formulas. Every function comes down to the scalar
// operations of any formula, and to a few routines; what its formula repeats becomes a definition.
#pragma once

#include <map>
#include <set>

#include "formula/definitions.hpp"
#include "formula/vocabulary.hpp"
#include "json/section.hpp"
#include "linalg/matrix.hpp"

namespace covlab::custom {

/// An element of `covariances`.
struct Covariance {
  std::string name;
  Names variables;
  std::string place;

  [[nodiscard]] std::string sd(int i) const { return "sd(" + variables[i] + ")"; }
  [[nodiscard]] std::string correlation(int i, int j) const {
    return "corr(" + variables[std::min(i, j)] + "," + variables[std::max(i, j)] + ")";
  }
  [[nodiscard]] int size() const { return static_cast<int>(variables.size()); }
};

/// Jointly normal variables, as formulas.
struct JointNormal {
  Names variables{};
  std::vector<Expression> means{}, sds{};
  std::vector<Expression> correlations{};  ///< in the order of pair_index()
};

class Scope : public Vocabulary {
 public:
  Scope() = default;
  Scope(const Names& parameters, Values constants, const std::string& place);

  /// These throw InputError for a name that is taken.
  void declare(const Covariance& covariance);
  void declare(const std::string& name, std::string text, const std::string& place);
  void require_new(const std::string& name, const std::string& place) const;
  /// Reads every `let`, used or not.
  void read_lets();

  /// `owner` names the streams of its random draws.
  Formula read(const std::string& text, const std::string& place, const std::string& owner,
               bool allows_mean = false);

  [[nodiscard]] const Definitions& definitions() const { return definitions_; }
  [[nodiscard]] const Values& used_constants() const { return used_constants_; }
  [[nodiscard]] Names declared() const;
  /// The lets that no formula has used so far.
  [[nodiscard]] Names idle_lets() const;
  /// A definition's name as the user knows it; empty for a part of a function, or anything else.
  static std::string let_of(const std::string& name);
  static bool is_definition(const std::string& name) { return name.starts_with('`'); }

  Expression look_up(const std::string& word, int nesting) override;
  [[nodiscard]] Names functions() const override;
  Expression call(const Invocation& invocation) override;
  Expression panel_term(const PanelTerm& term) override;

  // For the functions.

  /// An argument, in a form that costs nothing to repeat.
  Expression number(const Invocation& invocation, std::size_t k);
  const JointNormal& normal(const Invocation& invocation, std::size_t k);
  Expression shared(const Expression& formula, const std::string& let = "");
  /// What stands for the variables in a formula.
  Expression handle_of(JointNormal normal);
  /// A name for the stream of the next draw.
  std::string next_stream();

 private:
  struct Let {
    std::string text, place;
  };

  Expression resolve(const std::string& name, int nesting);
  std::optional<Expression> drawn_member(const std::string& word, int nesting);
  [[nodiscard]] bool is_normal(const Expression& formula) const;
  void require_number(const Expression& formula) const;

  Names parameters_;
  Values constants_, used_constants_;
  std::map<std::string, Expression> known_;  // by parameter_key()
  std::map<std::string, Let> lets_;
  Names order_;    // of the lets
  Names waiting_;  // lets that are being read
  std::set<std::string> used_;
  std::map<std::string, JointNormal> normals_;
  std::map<std::string, int> draws_;  // by owner
  Definitions definitions_;
  std::string place_, owner_;
};

/// The text of a key's formula. A run folder knows it by that, without the spaces between its
/// words.
std::string recorded_text(const json::Section& section, const std::string& key,
                          const json::Node& node);

/// A formula outside any model that may use these functions, but no random draw. It is recorded.
Formula read_free_formula(const json::Section& section, const std::string& key);

/// One of the functions.
struct Function {
  std::string name;
  std::string form;  ///< its arguments, for messages
  std::size_t least, most;
  std::function<Expression(const Invocation&, Scope&)> expand;
  bool takes_labels = false;
};

inline constexpr std::size_t any_count = std::numeric_limits<std::size_t>::max();

/// One file has each of these.
std::vector<Function> list_functions();
std::vector<Function> density_functions();
std::vector<Function> normal_functions();
std::vector<Function> random_functions();

/// A standard normal draw.
Expression standard_normal(const std::string& stream, Scope& scope);
/// A draw of all the variables, on streams that begin with `name`.
std::vector<Expression> drawn(JointNormal normal, const std::string& name, Scope& scope);

}  // namespace covlab::custom
