// Precedence climbing. From loosest to tightest: ||, &&, comparisons, + -, * /, unary minus, ^.
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "base/encoding.hpp"
#include "base/unicode.hpp"
#include "formula/expression.hpp"
#include "formula/functions.hpp"
#include "formula/vocabulary.hpp"

namespace covlab {
namespace {

using Kind = Expression::Kind;

constexpr int most_nesting = 1000;
// Twice the most parameters of a model, so that one sum can hold them all.
constexpr int most_terms = 10000;
// `if` evaluates its condition twice, so conditions within conditions multiply.
constexpr double largest_cost = 1e6;

// Before a bracket these begin the name of a reported parameter, such as sd(y).
constexpr std::array<std::string_view, 12> parameter_words{
    "sd",     "corr",  "cov",   "chol",  "cut",     "dispersion",
    "lambda", "alpha", "scale", "shift", "loading", "rho"};

// What R calls some of the functions.
constexpr std::array<std::pair<std::string_view, std::string_view>, 5> other_names{
    {{"dnorm", "phi"},
     {"pnorm", "Phi"},
     {"qnorm", "Phi_inverse"},
     {"plogis", "logistic"},
     {"ifelse", "if"}}};

struct Operator {
  std::string_view symbol;
  Kind kind;
  int precedence;
};

constexpr int comparison_precedence = 3;
constexpr int power_precedence = 6;
// Longer symbols come before their prefixes.
constexpr std::array<Operator, 13> operators{{
    {"||", Kind::either, 1},
    {"&&", Kind::both, 2},
    {"<=", Kind::less_equal, comparison_precedence},
    {">=", Kind::greater_equal, comparison_precedence},
    {"==", Kind::equal, comparison_precedence},
    {"!=", Kind::not_equal, comparison_precedence},
    {"<", Kind::less, comparison_precedence},
    {">", Kind::greater, comparison_precedence},
    {"+", Kind::add, 4},
    {"-", Kind::subtract, 4},
    {"*", Kind::multiply, 5},
    {"/", Kind::divide, 5},
    {"^", Kind::power, power_precedence},
}};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool begins_name(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') || letter == '_' ||
         static_cast<unsigned char>(letter) >= 0x80;
}

/// `flag == TRUE`. Elsewhere those words stay names, which a column may have.
Expression as_truth_value(const Expression& operand) {
  if (operand.kind() != Kind::name) return operand;
  if (operand.word() == "TRUE" || operand.word() == "True") return Expression(1);
  return operand.word() == "FALSE" || operand.word() == "False" ? Expression(0) : operand;
}

class Parser {
 public:
  Parser(std::string_view source, const std::string& place, bool allows_mean,
         Vocabulary* vocabulary)
      : source_(source), place_(place), allows_mean_(allows_mean), vocabulary_(vocabulary) {}

  Expression whole(int nesting) {
    Expression result = numeric(binary(1, nesting));
    if (peek() == '=') fail("a single '='; write == to compare");
    if (position_ < source_.size()) fail("expected an operator such as + or *");
    return result;
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    const std::string where = position_ < source_.size()
                                  ? fmt::format("at '{}'", shortened(source_.substr(position_), 20))
                                  : "at the end";
    reject("{}: in \"{}\", {} (character {}): {}.", place_, shortened(source_, 120), where,
           position_ + 1, problem);
  }

  /// The length of the space that stands here, such as a no-break one from a web page; or 0.
  [[nodiscard]] std::size_t space_length() const {
    const std::string_view rest = source_.substr(position_);
    if (rest.empty() || static_cast<unsigned char>(rest[0]) < 0x80)
      return !rest.empty() && contains(std::string_view(" \t\r\n"), rest[0]) ? 1 : 0;
    const std::size_t length = character_length(rest);
    return normalised(fmt::format("a{}a", rest.substr(0, length))) == "a a" ? length : 0;
  }

  char peek() {
    while (const std::size_t length = space_length()) position_ += length;
    return position_ < source_.size() ? source_[position_] : '\0';
  }

  bool take(char letter) {
    if (peek() != letter) return false;
    ++position_;
    return true;
  }

  void close() {
    if (peek() == '=') fail("a single '='; write == to compare");
    if (!take(')')) fail("expected an operator or ')'");
  }

  const Operator* next_operator() {
    peek();
    for (const Operator& candidate : operators) {
      if (source_.substr(position_).starts_with(candidate.symbol)) return &candidate;
    }
    return nullptr;
  }

  [[nodiscard]] Expression numeric(const Expression& operand) const {
    if (operand.kind() == Kind::text) fail("text can only be compared with a column, by == or !=");
    if (!std::isfinite(operand.constant().value_or(0))) fail("the value is not a finite number");
    return operand;
  }

  [[nodiscard]] std::string text_from(std::size_t first) const {
    return shortened(trim(source_.substr(first, position_ - first)), 100);
  }

  [[nodiscard]] Expression written_from(std::size_t first, const Expression& operation) const {
    return vocabulary_ != nullptr && vocabulary_->keeps_sources()
               ? operation.with_source(text_from(first))
               : operation;
  }

  /// A complaint of the vocabulary's is about the text from `first`.
  template <typename Ask>
  Expression asking(std::size_t first, Ask ask) try {
    return ask();
  } catch (const Misuse& misuse) {
    position_ = first;
    fail(misuse.what());
  }

  Expression named(const std::string& word, std::size_t first, int nesting) {
    if (vocabulary_ == nullptr) return Expression::name(word);
    return asking(first, [&] { return vocabulary_->look_up(word, nesting + 1); });
  }

  [[nodiscard]] Expression combined(Kind kind, const Expression& left,
                                    const Expression& right) const {
    if (kind != Kind::equal && kind != Kind::not_equal)
      return Expression::apply(kind, numeric(left), numeric(right));
    if (vocabulary_ != nullptr && left.kind() == Kind::text && right.kind() == Kind::text)
      return Expression((left.word() == right.word()) == (kind == Kind::equal) ? 1 : 0);
    const bool with_column = left.kind() == Kind::name || right.kind() == Kind::name;
    return with_column ? Expression::apply(kind, left, right)
                       : Expression::apply(kind, numeric(left), numeric(right));
  }

  Expression binary(int least_precedence, int nesting) {
    if (nesting > most_nesting)
      fail(fmt::format("nested more than {} deep; simplify it", most_nesting));
    const std::size_t beginning = position_;
    Expression left = operand(nesting);
    bool compared = false;
    while (const Operator* next = next_operator()) {
      if (next->precedence < least_precedence) break;
      if (next->precedence == comparison_precedence && std::exchange(compared, true)) {
        fail("comparisons do not chain; join them with &&");
      }
      position_ += next->symbol.size();
      const std::size_t first = position_;
      const bool to_the_right = next->precedence == power_precedence;
      Expression right = binary(next->precedence + (to_the_right ? 0 : 1), nesting + 1);
      const bool is_bare =
          source_.substr(first, position_ - first).find('`') == std::string_view::npos;
      if (is_bare && (next->kind == Kind::equal || next->kind == Kind::not_equal))
        right = as_truth_value(right);
      left = written_from(beginning, combined(next->kind, left, right));
      if (left.depth() > most_terms)
        fail(fmt::format("more than {} terms; shorten it", most_terms));
    }
    return left;
  }

  Expression operand(int nesting) {
    if (take('-')) {
      return Expression::apply(Kind::negate, numeric(binary(power_precedence, nesting + 1)));
    }
    if (take('+')) return numeric(binary(power_precedence, nesting + 1));
    if (take('(')) return bracketed(nesting);
    if (take('\'')) return text();
    const std::size_t first = position_;
    if (take('`')) return named(quoted('`'), first, nesting);
    if (is_digit(peek()) || peek() == '.') return number();
    if (peek() == '*' && position_ > 0 && source_[position_ - 1] == '*')
      fail("write ^ for a power");
    if (peek() == '!') fail("write == 0 for a negation");
    if (peek() == '"') fail("write text in single quotes");
    if (!begins_name(peek())) fail("expected a number, a name or '('");
    const std::string name = word();
    if (!take('(')) return named(name, first, nesting);
    if (contains(parameter_words, name))
      return named(name + "(" + quoted(')') + ")", first, nesting);
    // The coefficient that `on` gives a call, such as y:log(x) or y:lag(y).
    if (const std::size_t start = name.rfind(':') + 1; start > 0) {
      std::string term = name.substr(start) + "(";
      while (std::ranges::count(term, '(') > std::ranges::count(term, ')'))
        term += quoted(')') + ")";
      return named(name.substr(0, start) + usual_spelling(term), first, nesting);
    }
    const bool is_added = vocabulary_ != nullptr && contains(vocabulary_->functions(), name);
    const Expression result =
        is_added ? added_call(name, first, nesting) : call(name, first, nesting);
    if (result.cost() > largest_cost || result.depth() > most_terms) {
      position_ = first;
      fail("the functions are nested too deeply; simplify it");
    }
    return written_from(first, result);
  }

  /// Empty unless a name stands here.
  std::string word() {
    if (!begins_name(peek())) return "";
    const std::size_t first = position_;
    while (position_ < source_.size() && space_length() == 0 &&
           (begins_name(source_[position_]) || is_digit(source_[position_]) ||
            source_[position_] == '.' || source_[position_] == ':')) {
      ++position_;
    }
    if (const std::string_view of_class = "|class=";
        source_.substr(position_).starts_with(of_class)) {
      position_ += of_class.size();
      while (position_ < source_.size() && is_digit(source_[position_])) ++position_;
    }
    return std::string(source_.substr(first, position_ - first));
  }

  Invocation::Argument argument(int nesting) {
    Invocation::Argument result;
    std::size_t first = position_;
    std::string bare = word();
    while (bare.empty() && position_ < source_.size() && is_digit(source_[position_])) ++position_;
    if (position_ > first && peek() == '=' && next_operator() == nullptr) {
      result.label = trim(source_.substr(first, position_ - first));
      first = ++position_;
      bare = word();
    }
    if (!bare.empty() && (peek() == ',' || peek() == ')')) {
      result.word = bare;
    } else {
      position_ = first;
      result.value = numeric(binary(1, nesting));
    }
    return result;
  }

  Expression added_call(const std::string& name, std::size_t first, int nesting) {
    std::vector<Invocation::Argument> arguments;
    if (peek() != ')') {
      do {
        arguments.push_back(argument(nesting + 1));
      } while (take(','));
    }
    close();
    return asking(first, [&] {
      return vocabulary_->call({name, arguments, text_from(first), nesting + 1});
    });
  }

  Expression call(const std::string& name, std::size_t first, int nesting) {
    Names known;
    std::optional<Kind> unary;
    for (const UnaryFunction& function : unary_functions()) {
      if (!function.is_public && !(function.kind == Kind::mean && allows_mean_)) continue;
      known.emplace_back(function.name);
      if (function.name == name) unary = function.kind;
    }
    known = joined(joined(known, {"min", "max", "if"}), PanelTerm::function_names);
    if (vocabulary_ != nullptr) known = joined(known, vocabulary_->functions());
    const auto fail_at_name = [&](const std::string& problem) {
      position_ = first;
      fail(problem);
    };
    if (name == "mean" && !unary) fail_at_name("mean() can stand only in \"derived\"");
    for (const auto& [theirs, ours] : other_names) {
      if (name == theirs) fail_at_name(fmt::format("'{}' is not a function; write {}", name, ours));
    }
    if (!contains(known, name)) {
      if (const auto hint = near_miss(name, known); vocabulary_ != nullptr && hint)
        fail_at_name(
            fmt::format("'{}' is not a function. {} Otherwise, * multiplies", name, *hint));
      fail_at_name(
          fmt::format("'{}' is not a function; there are {}, and * multiplies", name, join(known)));
    }
    std::vector<Expression> arguments;
    do {
      arguments.push_back(numeric(binary(1, nesting + 1)));
    } while (arguments.size() < most_nesting && take(','));
    close();
    if (contains(PanelTerm::function_names, name))
      return asking(first, [&] { return panel_term(name, arguments); });
    if (unary && arguments.size() != 1) fail_at_name(name + " takes one argument");
    if (unary) return Expression::apply(*unary, arguments[0]);
    if (name != "if" && arguments.size() < 2) fail_at_name(name + " takes two arguments or more");
    if (name == "if" && arguments.size() != 3) fail_at_name("write if(condition, then, otherwise)");
    Expression result = arguments[0];
    if (name == "if") {
      result = Expression::apply(Kind::when, result, arguments[1]) +
               Expression::apply(Kind::unless, result, arguments[2]);
    }
    for (std::size_t k = 1; name != "if" && k < arguments.size(); ++k)
      result = Expression::apply(name == "min" ? Kind::min : Kind::max, result, arguments[k]);

    return result;
  }

  Expression panel_term(const std::string& name, const std::vector<Expression>& arguments) {
    PanelTerm term{static_cast<PanelTerm::Function>(index_of(PanelTerm::function_names, name)),
                   arguments[0]};
    const bool is_lag = term.function == PanelTerm::Function::lag;
    if (arguments.size() > (is_lag ? 2U : 1U))
      throw Misuse(is_lag ? "write lag(x) or lag(x, periods)" : name + " takes one argument");
    const double periods = arguments.size() == 1 ? 1 : arguments[1].constant().value_or(-1);
    if (periods < 0 || periods > PanelTerm::longest_lag || periods > std::floor(periods))
      throw Misuse("the periods of a lag are a whole number, 0 or more, as in lag(x, 2)");
    term.periods = static_cast<int>(periods);
    return vocabulary_ != nullptr ? vocabulary_->panel_term(term) : term.formula();
  }

  Expression bracketed(int nesting) {
    Expression inner = binary(1, nesting + 1);
    close();
    return inner;
  }

  std::string quoted(char quote) {
    const std::size_t end = source_.find(quote, position_);
    if (end == std::string_view::npos) fail(fmt::format("the closing {} is missing", quote));
    const std::size_t first = std::exchange(position_, end + 1);
    return std::string(source_.substr(first, end - first));
  }

  /// An apostrophe inside it is written twice.
  Expression text() {
    std::string whole = quoted('\'');
    while (source_.substr(position_).starts_with('\'')) {
      ++position_;
      whole += "'" + quoted('\'');
    }
    return Expression::text(whole);
  }

  Expression number() {
    double value = 0;
    const char* first = source_.data() + position_;
    const auto [end, error] = std::from_chars(first, source_.data() + source_.size(), value);
    if (error != std::errc()) fail("this is not a finite number");
    position_ += end - first;
    return Expression(value);
  }

  std::string_view source_;
  const std::string& place_;
  bool allows_mean_;
  Vocabulary* vocabulary_;
  std::size_t position_ = 0;
};

}  // namespace

Expression Expression::parse(std::string_view source, const std::string& place, bool allows_mean,
                             Vocabulary* vocabulary, int nesting) {
  return Parser(source, place, allows_mean, vocabulary).whole(nesting);
}

std::string_view symbol(Kind kind) {
  return std::find_if(operators.begin(), operators.end(),
                      [kind](const Operator& candidate) { return candidate.kind == kind; })
      ->symbol;
}

}  // namespace covlab
