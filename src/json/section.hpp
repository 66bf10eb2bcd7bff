// Typed reading of one JSON object. Every value read that is not its default goes into `Settings`,
// which is how a run folder knows its config and how a design keys its random streams. So a key
// added later, at its default, changes neither.
#pragma once

#include <limits>

#include "base/assignment.hpp"
#include "formula/expression.hpp"
#include "json/node.hpp"

namespace covlab {

/// A config's values by path, without those at their defaults. Two configs that mean the same have
/// equal settings, however they are spelled.
using Settings = std::map<std::string, std::string>;

}  // namespace covlab

namespace covlab::json {

/// The numbers that a key accepts.
struct Range {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  bool open = false;  ///< the ends are excluded

  [[nodiscard]] bool holds(double value) const {
    return open ? value > low && value < high : value >= low && value <= high;
  }
  void check(const Node& node) const;
};

inline constexpr Range any_number{};
inline constexpr Range above_zero{.low = 0, .open = true};
inline constexpr Range zero_or_more{.low = 0};
inline constexpr Range probability{0, 1};

/// Numbers and texts for a DGP or an estimator from outside.
struct Options {
  Values numbers{};
  Texts texts{};
};

/// A text or a number as an expression, with the constants put in.
Expression expression_of(const Node& node, const Values& constants, bool allows_mean = false);

/// The values of an object of numbers, and of expressions of one another and of `constants`.
Assignments resolved(const Node& object, const Values& constants);

/// Throws InputError if the object has that key with a value that is not one of `choices`. Call it
/// first where the value decides which other keys there are.
void require_choice(const Node& object, const std::string& key, const Names& choices);

/// The keys of an object whose keys are the user's own.
Names keys_of(const Node& object);

class Section {
 public:
  /// Throws InputError for a key that is not in `keys`. A member named "constants" is read at once.
  /// Its names, or else those of `constants`, may stand for numbers here and in the sections
  /// within.
  Section(const Node& node, const Names& keys, Settings& settings, std::string prefix = "",
          Values constants = {});

  [[nodiscard]] const Values& constants() const { return constants_; }
  /// A number, or an expression of the constants, as a number.
  [[nodiscard]] Node as_number(const Node& node) const;
  /// An expression, with the constants put in. It is not recorded.
  [[nodiscard]] Formula as_formula(const Node& node, bool allows_mean = false) const;

  /// Throws InputError if any of `keys` is given; `why` completes "'key' ...".
  void forbid(const Names& keys, std::string_view why) const;
  /// Throws InputError for a key that is not in `keys`, which are those that apply to `what`.
  void only(const Names& keys, std::string_view what) const;

  [[nodiscard]] bool has(const std::string& key) const { return node_->find(key) != nullptr; }
  [[nodiscard]] const Node& at(const std::string& key) const;
  [[nodiscard]] const std::string& place() const { return node_->place; }
  void record(const std::string& key, const std::string& value) const;

  // Without a fallback, the key is required.
  [[nodiscard]] double number(const std::string& key, Range range,
                              std::optional<double> fallback = {}) const;
  [[nodiscard]] std::int64_t integer(const std::string& key, Range range,
                                     std::optional<double> fallback = {}) const;
  [[nodiscard]] int power_of_two(const std::string& key, int fallback) const;
  [[nodiscard]] std::string name(const std::string& key,
                                 const std::optional<std::string>& fallback = {}) const;
  /// The position of the value among `choices`.
  [[nodiscard]] int choice(const std::string& key, const Names& choices,
                           std::optional<int> fallback = {}) const;
  [[nodiscard]] Formula formula(const std::string& key, std::optional<double> fallback = {}) const;
  [[nodiscard]] std::optional<Formula> optional_formula(const std::string& key) const;
  [[nodiscard]] bool flag(const std::string& key) const;

  // These are empty when the key is absent.
  [[nodiscard]] Names names(const std::string& key) const;  ///< all different
  [[nodiscard]] std::vector<double> numbers(const std::string& key, Range range = any_number) const;
  [[nodiscard]] Assignments assignments(const std::string& key) const;
  [[nodiscard]] Options options(const std::string& key) const;
  [[nodiscard]] Section section(const std::string& key, const Names& keys) const;
  [[nodiscard]] std::vector<Section> sections(const std::string& key, const Names& keys) const;

 private:
  const Node* node_;
  Settings* settings_;
  std::string prefix_;
  Values constants_;
};

/// A member whose keys are the user's, and those keys.
std::pair<Section, Names> own_keys(const Section& parent, const std::string& key);

}  // namespace covlab::json
