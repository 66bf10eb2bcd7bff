#include "formula/panel_term.hpp"

#include "formula/functions.hpp"
#include "formula/vocabulary.hpp"

namespace covlab {
namespace {

constexpr std::size_t longest_term = 500;  // characters

/// Whether the parser reads its canonical text back.
bool can_be_written(const Expression& formula) {
  const UnaryFunction* function = unary_function(formula.kind());
  return formula.kind() != Expression::Kind::call && (function == nullptr || function->is_public) &&
         std::ranges::all_of(formula.operands(), can_be_written);
}

bool needs_backticks(const std::string& name) {
  const auto is_plain = [](unsigned char letter) { return std::isalnum(letter) || letter == '_'; };
  if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) != 0) return true;
  return !std::ranges::all_of(name, is_plain) || contains(Names{"true", "false"}, lower_case(name));
}

}  // namespace

std::string as_written(const Expression& formula) {
  const std::string text = formula.canonical();
  std::string plain;
  for (std::size_t at = 0; at < text.size();) {
    const bool is_quoted = text[at] == '`' || text[at] == '\'';
    const std::size_t end = is_quoted ? std::min(text.find(text[at], at + 1), text.size()) : at;
    const std::string inside = is_quoted ? text.substr(at + 1, end - at - 1) : "";
    const bool is_bare = text[at] == '`' && (!needs_backticks(inside) || PanelTerm::named(inside));
    plain += is_bare ? inside : text.substr(at, end + 1 - at);
    at = end + 1;
  }
  return text.starts_with('(') ? plain.substr(1, plain.size() - 2) : plain;
}

std::optional<PanelTerm> PanelTerm::named(const std::string& name) {
  if (!name.ends_with(')') || name.size() > longest_term) return {};
  const std::size_t open = name.find('(');
  const int function = index_of(function_names, name.substr(0, open));
  if (function < 0) return {};
  PanelTerm term{static_cast<Function>(function), {}};
  std::string argument = name.substr(open + 1, name.size() - open - 2);
  const std::size_t comma = argument.rfind(',');
  if (term.function == Function::lag && comma != std::string::npos) {
    const double periods = parse_number(trim(argument.substr(comma + 1))).value_or(0);
    if (periods >= 1 && periods <= longest_lag && periods == std::floor(periods)) {
      term.periods = static_cast<int>(periods);
      argument.resize(comma);
    }
  }
  try {
    term.of = Expression::parse(argument, name);
  } catch (const InputError&) {
    return {};  // a column with an unusual name
  }
  return term;
}

Expression PanelTerm::formula(const Names& parameters) const {
  const Names names = of.names();
  if (names.empty() || periods == 0) return of;
  const auto parameter = std::ranges::find_first_of(names, parameters);
  if (parameter == names.end() && can_be_written(of)) {
    const std::string name =
        fmt::format("{}({}{})", function_names[static_cast<int>(function)], as_written(of),
                    periods > 1 ? fmt::format(", {}", periods) : "");
    if (name.size() > longest_term)
      throw Misuse(fmt::format("the call has more than {} characters; shorten it", longest_term));
    return Expression::name(name);
  }
  if (function != Function::lag)
    throw Misuse(fmt::format(
        "{}() takes a plain formula of columns{}", function_names[static_cast<int>(function)],
        parameter == names.end() ? "" : ", and '" + *parameter + "' is a parameter"));
  return of.rebuilt([&](const Expression& operand) {
    return PanelTerm{function, operand, periods}.formula(parameters);
  });
}

Names panel_terms_in(const Names& names) {
  Names terms;
  for (const std::string& name : names) {
    const std::optional<PanelTerm> term = PanelTerm::named(name);
    if (!term) continue;
    for (const std::string& inner : joined(panel_terms_in(term->of.names()), {name}))
      add_once(terms, inner);
  }
  return terms;
}

Names plain_columns(const Names& names) {
  Names columns;
  for (const std::string& name : names) {
    const std::optional<PanelTerm> term = PanelTerm::named(name);
    columns = joined(std::move(columns), term ? plain_columns(term->of.names()) : Names{name});
  }
  return columns;
}

bool looks_at(const std::string& name, const Names& columns) {
  const std::optional<PanelTerm> term = PanelTerm::named(name);
  const Names inputs = term ? plain_columns(term->of.names()) : Names();
  return std::ranges::find_first_of(inputs, columns) != inputs.end();
}

Expression with_names_replaced(const Formula& formula,
                               const std::function<Expression(const std::string&)>& replacement,
                               const Names& parameters) try {
  const auto inside = [&](const Expression& part) {
    return with_names_replaced({part, formula.place}, replacement, parameters);
  };
  if (formula.expression.kind() != Expression::Kind::name)
    return formula.expression.rebuilt(inside);
  std::optional<PanelTerm> term = PanelTerm::named(formula.expression.word());
  if (!term) return replacement(formula.expression.word());
  const std::string before = term->of.canonical();
  term->of = inside(term->of);
  const Names used = term->of.names();
  const bool is_same =
      term->of.canonical() == before && std::ranges::find_first_of(used, parameters) == used.end();
  return is_same ? formula.expression : term->formula(parameters);
} catch (const Misuse& misuse) {
  reject("{}: in {}, {}.", formula.place, formula.expression.word(), misuse.what());
}

std::string usual_spelling(const std::string& name) {
  const std::optional<PanelTerm> term = PanelTerm::named(name);
  const bool fits = term && name.size() < longest_term / 4;  // however many spaces it gains
  return fits && !term->of.names().empty() ? term->formula().word() : name;
}

}  // namespace covlab
