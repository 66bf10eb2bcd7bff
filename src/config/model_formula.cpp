#include "config/model_formula.hpp"

#include <algorithm>
#include <regex>
#include <set>

#include "formula/panel_term.hpp"
#include "models/terms.hpp"
#include "parameters/parameters.hpp"

namespace covlab::config {
namespace {

constexpr std::size_t longest_formula = 10000;

/// The variables that a term multiplies. The constant has none.
using Product = Names;
using Products = std::vector<Product>;

bool is_same(const Product& one, const Product& other) {
  return std::set(one.begin(), one.end()) == std::set(other.begin(), other.end());
}

void add(const Products& more, Products& all) {
  for (const Product& one : more) {
    if (std::ranges::none_of(all, std::bind_front(is_same, one))) all.push_back(one);
  }
}

/// The pieces between those letters, outside brackets and quotes.
Names split_at(const std::string& text, std::string_view letters) {
  Names pieces;
  std::size_t first = 0;
  for (const std::size_t end : joined(outermost(text, letters), {text.size()})) {
    pieces.emplace_back(trim(std::string_view(text).substr(first, end - first)));
    first = end + 1;
  }
  return pieces;
}

/// What is between the brackets of a whole call of that function; nothing for any other text.
std::optional<std::string> inside(const std::string& text, const std::string& function) {
  if (!text.starts_with(function + "(") || !text.ends_with(')')) return {};
  const std::string inner = text.substr(function.size() + 1, text.size() - function.size() - 2);
  // In f(a) + f(b), the first bracket closes early.
  if (outermost("(" + inner + ")!", "!").size() != 1 || !outermost("(" + inner, "+-*:/^").empty())
    return {};
  return std::string(trim(inner));
}

/// R's and Python's spellings as covlab's. Text in quotes stays as it is.
std::string respelt(const std::string& text) {
  static const std::regex token(
      R"re(Q\(\s*["']([^"']*)["']\s*\)|"([^"]*)"|'[^']*'|`[^`]*`|\*\*|[\w.]+\()re");
  std::string result;
  std::size_t done = 0;
  for (std::sregex_iterator at(text.begin(), text.end(), token), end; at != end; ++at) {
    std::string word = at->str();
    if ((*at)[1].matched) word = "`" + at->str(1) + "`";
    if ((*at)[2].matched) word = Expression::text(at->str(2)).canonical();
    if (word == "**") word = "^";
    if (word == "C(" || word == "as.factor(") word = "factor(";
    if (word.starts_with("np.") || word.starts_with("numpy.")) word.erase(0, word.find('.') + 1);
    result += text.substr(done, at->position() - done) + word;
    done = at->position() + at->length();
  }
  return result + text.substr(done);
}

class Expansion {
 public:
  Expansion(ModelFormula& formula, Names columns, std::string place)
      : formula_(formula), columns_(std::move(columns)), place_(std::move(place)) {}

  /// Main effects come first, as in R.
  ModelFormula::Part part(const std::string& text) {
    Products all = sum(text, {{}});
    std::ranges::stable_sort(all, {}, &Product::size);
    ModelFormula::Part found{{}, contains(all, Product())};
    for (Product one : all) {
      for (std::string& name : one) {
        if (one.size() > 1 && !outermost(name, "+-<>=!&|").empty())
          name = fmt::format("({})", name);
      }
      if (!one.empty()) found.terms.push_back(join(one, ":"));
    }
    return found;
  }

 private:
  Products sum(const std::string& text, Products all = {}) {
    if (text.empty()) reject("{}: a term is missing. Write 1 for a constant alone.", place_);
    const std::vector<std::size_t> signs = outermost(text, "+-");
    const Names pieces = split_at(text, "+-");
    for (std::size_t k = pieces[0].empty() ? 1 : 0; k < pieces.size(); ++k) {
      const bool is_zero = pieces[k] == "0";
      const Products own = is_zero ? Products{{}} : crossed(pieces[k], '*');
      if ((k > 0 && text[signs[k - 1]] == '-') == is_zero) {
        add(own, all);
        continue;
      }
      for (const Product& one : own) std::erase_if(all, std::bind_front(is_same, one));
    }
    return all;
  }

  /// a*b is a + b + a:b.
  Products crossed(const std::string& text, char sign) {
    const Names pieces = split_at(text, std::string(1, sign));
    const auto next = [&](const std::string& piece) {
      return sign == '*' ? crossed(piece, ':') : power(piece);
    };
    Products all = next(pieces[0]);
    for (std::size_t k = 1; k < pieces.size(); ++k) all = times(all, next(pieces[k]), sign == '*');
    return all;
  }

  [[nodiscard]] Products times(const Products& left, const Products& right,
                               bool with_margins) const {
    if (left.size() * right.size() > most_parameters)
      reject("{}: it has more than {} terms. Use fewer interactions.", place_, most_parameters);
    Products all;
    if (with_margins) add(joined(left, right), all);
    for (const Product& one : left) {
      for (Product other : right) {
        std::erase_if(other, [&](const std::string& name) { return contains(one, name); });
        add({joined(one, other)}, all);
      }
    }
    return all;
  }

  Products power(const std::string& text) {
    const Names pieces = split_at(text, "^");
    Products all = single(pieces[0]);
    if (pieces.size() == 1) return all;
    const double order = pieces.size() == 2 ? parse_number(pieces[1]).value_or(0) : 0;
    if (order < 1 || all.size() < 2)
      reject("{}: in a formula ^ crosses a sum of terms. For a power, write I({}).", place_, text);
    const Products base = all;
    for (std::size_t k = 1; static_cast<double>(k) < order && k < base.size(); ++k)
      all = times(all, base, true);
    return all;
  }

  Products single(const std::string& text) {
    if (text.empty() || !outermost(text, "/%<>=&").empty())
      reject("{}: '{}' is not a term. Put arithmetic in I(), as in I(a/b).", place_, text);
    if (text == "1") return {{}};
    if (text == ".") {
      Products all;
      for (const std::string& name : columns_) all.push_back({as_written(Expression::name(name))});
      return all;
    }
    if (const auto inner = inside(text, "")) {
      const Names sides = split_at(*inner, "|");
      if (sides.size() == 1) return sum(*inner);
      add_random(sides);
      return {};
    }
    if (const auto inner = inside(text, "offset")) {
      formula_.offsets.push_back(*inner);
      return {};
    }
    const std::optional<std::string> inner = inside(text, "I");
    return {{inner.value_or(text)}};
  }

  void add_random(const Names& sides) {
    if (sides.size() > 2 || !formula_.person.empty())
      reject(
          "{}: a formula takes one (... | person). For uncorrelated effects, give \"independent\".",
          place_);
    formula_.person = sides[1];
    const ModelFormula::Part own = part(sides[0]);
    formula_.random = joined(own.has_constant ? Names{"const"} : Names(), own.terms);
  }

  ModelFormula& formula_;
  Names columns_;
  std::string place_;
};

}  // namespace

ModelFormula::ModelFormula(const std::string& text, const Names& columns,
                           const std::string& place) {
  if (text.size() > longest_formula)
    reject("{}: the formula has more than {} characters. Write a config.", place, longest_formula);
  const Names sides = split_at(respelt(text), "~");
  if (sides.size() != 2 || sides[0].empty())
    reject("{}: '{}' is not of the form outcome ~ terms. Write it so.", place, shortened(text));
  outcome = inside(sides[0], "I").value_or(sides[0]);
  Names others = columns;
  for (const Term::Part& part : Term::read(outcome, place, {}).parts) {
    for (const std::string& name : part.formula.names()) std::erase(others, name);
  }
  std::erase(outcome, '`');
  Expansion expansion(*this, others, place);
  for (const std::string& part : split_at(sides[1], "|")) parts.push_back(expansion.part(part));
}

}  // namespace covlab::config
