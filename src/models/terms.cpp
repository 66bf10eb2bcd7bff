#include "models/terms.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "json/section.hpp"
#include "parameters/parameters.hpp"

namespace covlab {
namespace {

std::string without_backticks(std::string text) {
  std::erase(text, '`');
  return text;
}

Term::Part read_part(const std::string& text, const std::string& place, const Values& constants) {
  const std::string_view coded = "factor(";
  if (!text.starts_with(coded) || !text.ends_with(')'))
    return {without_backticks(text), json::expression_of(json::text_node(text, place), constants)};
  const Term::Part part{
      without_backticks(text),
      Expression::parse(text.substr(coded.size(), text.size() - coded.size() - 1), place), true};
  if (part.column().empty())
    reject("{}: {} is of a formula. Give factor() the name of a column.", place, text);
  return part;
}

/// Whether the term's parts other than these make one of the terms, or nothing.
bool has_margin(const std::vector<Term>& terms, const Term& term, const Names& parts) {
  const auto parts_of = [](const Term& one) {
    const Names names = names_of(one.parts);
    return std::set<std::string>(names.begin(), names.end());
  };
  std::set<std::string> others = parts_of(term);
  for (const std::string& name : parts) others.erase(name);
  return others.empty() ||
         std::ranges::any_of(terms, [&](const Term& one) { return parts_of(one) == others; });
}

/// Each of `so_far` times the part, or times each of its levels from `first` on.
std::vector<Regressor> times(const std::vector<Regressor>& so_far, const Term::Part& part,
                             const Names& levels, int first, bool is_alternative) {
  std::vector<Regressor> all;
  for (Regressor one : so_far) {
    one.label += (one.label.empty() ? "" : std::string(1, part.sign)) + part.name;
    if (levels.empty())
      all.push_back({one.label, one.column * part.formula, one.term, one.alternative});
    for (int k = first; k < std::ssize(levels); ++k) {
      const Expression dummy = is_alternative
                                   ? Expression(1)
                                   : Expression::apply(Expression::Kind::equal, part.formula,
                                                       Expression::text(levels[k]));
      all.push_back({one.label + "=" + levels[k], one.column * dummy, one.term,
                     is_alternative ? k : one.alternative});
    }
  }
  return all;
}

}  // namespace

std::vector<std::size_t> outermost(const std::string& text, std::string_view letters) {
  std::vector<std::size_t> found;
  int depth = 0;
  char quote = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (quote != 0) {
      if (letter == quote) quote = 0;
    } else if (letter == '`' || letter == '\'') {
      quote = letter;
    } else if (letter == '(' || letter == ')') {
      depth += letter == '(' ? 1 : -1;
    } else if (depth == 0 && letters.find(letter) != std::string_view::npos) {
      found.push_back(at);
    }
  }
  return found;
}

Term Term::read(const std::string& text, const std::string& place, const Values& constants) try {
  const bool is_product = outermost(text, "+-<>=!&|").empty();
  if (!is_product && !outermost(text, ":").empty())
    reject("{}: '{}' can be read in two ways. Put each side of the colon in brackets.", place,
           text);
  std::vector<std::size_t> ends = outermost(text, is_product ? "*:" : "");
  if (contains(ends, text.find("**"))) (void)Expression::parse(text, place);
  ends.push_back(text.size());
  Term term{without_backticks(text), {}};
  for (std::size_t first = 0; const std::size_t end : ends) {
    term.parts.push_back(
        read_part(std::string(trim(text.substr(first, end - first))), place, constants));
    if (first > 0) term.parts.back().sign = text[first - 1];
    first = end + 1;
  }
  const auto has_column = [](const Part& part) { return !part.formula.names().empty(); };
  const Part& first = term.parts[0];
  const bool is_name = ends.size() == 1 && !first.column().empty() && !first.is_coded;
  if (is_name && text.starts_with('`')) return of_column(first.column());
  return is_name || std::ranges::none_of(term.parts, has_column) ? of_column(text) : term;
} catch (const InputError& error) {
  Term term = of_column(text);
  term.fault = error.what();
  return term;
}

std::vector<Term> terms_of_columns(const Names& columns) {
  std::vector<Term> terms;
  for (const std::string& name : columns) terms.push_back(Term::of_column(name));
  return terms;
}

std::vector<Regressor> regressors_of(const std::vector<Term>& terms, const LevelsOf& levels_of,
                                     const std::string& place, const std::string& alternative) {
  std::vector<Regressor> all;
  for (int t = 0; t < std::ssize(terms); ++t) {
    const Term& term = terms[t];
    std::vector<Regressor> own{{"", Expression(1), t}};
    Names factors;
    bool has_every_level = true;
    for (const Term::Part& part : term.parts) {
      const Names levels = levels_of(part);
      if (all.size() + own.size() * levels.size() > most_parameters)
        reject("{}: with '{}' there are more than {} coefficients. Group its levels.", place,
               term.name, most_parameters);
      const bool is_contrast =
          !levels.empty() && (part.is_contrast || has_margin(terms, term, {part.name}));
      own = times(own, part, levels, is_contrast ? 1 : 0,
                  !alternative.empty() && part.column() == alternative);
      if (!levels.empty()) factors.push_back(part.name);
      has_every_level = has_every_level && !is_contrast;
    }
    if (factors.empty()) own[0].label = term.name;
    // The cells of several factors add up to the rest of the term.
    const bool adds_up = factors.size() > 1 && has_every_level && has_margin(terms, term, factors);
    all.insert(all.end(), own.begin() + (adds_up ? 1 : 0), own.end());
  }
  return all;
}

Names levels_in(const Table& table, const Column& column, bool is_coded, const Mask& rows,
                bool by_design) {
  Names levels = by_design ? designed_levels(column) : Names();
  if (levels.empty()) levels = factor_levels(table, column, rows);
  return levels.empty() && is_coded ? distinct_levels(column, rows) : levels;
}

void require_readable(const std::vector<Term>& terms, const Table& table) {
  for (const Term& term : terms) {
    if (!term.fault.empty() && table.find(term.name) == nullptr &&
        !near_miss(term.name, table.known_names()))
      reject("{} Nor is it a column of {}.", term.fault, table.source());
  }
}

}  // namespace covlab
