#include "formula/expression.hpp"

#include "formula/functions.hpp"
#include "formula/panel_term.hpp"
#include "formula/routine.hpp"

namespace covlab {

using Kind = Expression::Kind;

struct Expression::Node {
  Kind kind;
  double number = 0;
  std::string word{};
  std::vector<Expression> operands{};
  int depth = 1;
  double cost = 1;
  std::shared_ptr<const Routine> routine{};  ///< `number` is then the output
};

namespace {

bool is_unary(Kind kind) { return kind >= Kind::negate && kind <= Kind::mean; }
bool is_logical(Kind kind) { return kind >= Kind::less; }
bool is_branch(Kind kind) { return kind == Kind::when || kind == Kind::unless; }

/// Whether the operand, which is one of the expression's own, only decides something.
bool is_compared(const Expression& expression, const Expression& operand) {
  return is_logical(expression.kind()) ||
         (is_branch(expression.kind()) && &operand == expression.operands().data());
}

void collect_names(const Expression& expression, bool wanted, Names& names) {
  if (expression.kind() == Kind::name && wanted) add_once(names, expression.word());
  for (const Expression& operand : expression.operands()) {
    collect_names(operand, wanted || is_compared(expression, operand), names);
  }
}

}  // namespace

Expression::Expression(double number) : node_(std::make_shared<Node>(Node{Kind::number, number})) {}

Expression Expression::name(std::string name) {
  return Expression(std::make_shared<Node>(Node{Kind::name, 0, std::move(name)}));
}

Expression Expression::text(std::string text) {
  return Expression(std::make_shared<Node>(Node{Kind::text, 0, std::move(text)}));
}

Expression Expression::apply(Kind kind, const Expression& left, const Expression& right) {
  const auto a = left.constant();
  const auto b = right.constant();
  if (a && (b || is_unary(kind))) return Expression(compute(kind, *a, b.value_or(0)));
  if (is_branch(kind) && a) return (*a != 0) == (kind == Kind::when) ? right : Expression();
  if (is_branch(kind) && b == 0) return right;
  Node node{kind, 0, {}, {left}, left.depth() + 1, left.cost() + right.cost()};
  if (!is_unary(kind)) {
    node.operands.push_back(right);
    node.depth = std::max(node.depth, right.depth() + 1);
  }
  return Expression(std::make_shared<Node>(std::move(node)));
}

Expression Expression::call(std::shared_ptr<const Routine> routine,
                            std::vector<Expression> operands, int output) {
  Node node{.kind = Kind::call,
            .number = static_cast<double>(output),
            .operands = std::move(operands),
            .routine = std::move(routine)};
  for (const Expression& operand : node.operands) {
    node.depth = std::max(node.depth, operand.depth() + 1);
    node.cost += operand.cost();
  }
  return Expression(std::make_shared<Node>(std::move(node)));
}

Expression Expression::with_source(std::string text) const {
  if (kind() < Kind::call) return *this;
  Node node = *node_;
  node.word = std::move(text);
  return Expression(std::make_shared<Node>(std::move(node)));
}

Expression operator+(const Expression& a, const Expression& b) {
  if (a.constant() == 0) return b;
  return b.constant() == 0 ? a : Expression::apply(Kind::add, a, b);
}

Expression operator-(const Expression& a, const Expression& b) {
  if (b.constant() == 0) return a;
  return a.constant() == 0 ? Expression::apply(Kind::negate, b)
                           : Expression::apply(Kind::subtract, a, b);
}

Expression operator*(const Expression& a, const Expression& b) {
  if (a.constant() == 0 || b.constant() == 1) return a;
  if (b.constant() == 0 || a.constant() == 1) return b;
  return Expression::apply(Kind::multiply, a, b);
}

Expression operator/(const Expression& a, const Expression& b) {
  return a.constant() == 0 || b.constant() == 1 ? a : Expression::apply(Kind::divide, a, b);
}

Kind Expression::kind() const { return node_->kind; }
const std::string& Expression::word() const { return node_->word; }
const std::vector<Expression>& Expression::operands() const { return node_->operands; }
const std::shared_ptr<const Routine>& Expression::routine() const { return node_->routine; }
int Expression::output() const { return static_cast<int>(node_->number); }

const std::string& Expression::source() const {
  static const std::string none;
  return kind() < Kind::call ? none : node_->word;
}

int Expression::depth() const { return node_->depth; }
double Expression::cost() const { return node_->cost; }

std::optional<double> Expression::constant() const {
  return kind() == Kind::number ? std::optional(node_->number) : std::nullopt;
}

Names Expression::names() const {
  Names names;
  collect_names(*this, true, names);
  return names;
}

Names Expression::compared_names() const {
  Names names;
  collect_names(*this, false, names);
  return names;
}

bool Expression::mentions(const std::string& name) const {
  if (kind() == Kind::name) return word() == name;
  return std::ranges::any_of(operands(),
                             [&](const Expression& operand) { return operand.mentions(name); });
}

namespace {

/// The product, which is 0 where the first is, though the second be infinite.
Expression gated(const Expression& first, const Expression& second) {
  return first.constant() || second.constant()
             ? first * second
             : Expression::apply(Expression::Kind::gate, first, second);
}

/// Most of a long sum's terms have no part in a derivative, so they are only looked at.
Expression derivative_of_sum(const Expression& sum, const std::string& by) {
  std::vector<const Expression*> involved;  // the partial sums whose last term is
  const Expression* first = &sum;
  for (; first->kind() == Expression::Kind::add; first = &first->operands().front()) {
    if (first->operands().back().mentions(by)) involved.push_back(first);
  }
  Expression result = first->derivative(by);
  for (; !involved.empty(); involved.pop_back())
    result = result + involved.back()->operands().back().derivative(by);
  return result;
}

}  // namespace

Expression Expression::derivative(const std::string& by) const {
  static const Expression zero;
  if (kind() == Kind::add) return derivative_of_sum(*this, by);
  if (kind() == Kind::name && word() == by) return Expression(1);
  if (operands().empty() || is_logical(kind()) || kind() == Kind::held) return zero;
  if (kind() == Kind::call) {
    if (output() != 0) throw std::logic_error("a routine has no second derivatives");
    Expression sum;
    int next = 0;
    for (const Expression& operand : operands()) {
      const Expression slope = operand.derivative(by);
      ++next;
      if (slope.constant() != 0)
        sum = sum + apply(Kind::gate, call(routine(), operands(), next), slope);
    }
    return sum;
  }
  const Expression& a = operands().front();
  const Expression& b = operands().back();
  const Expression da = a.derivative(by);
  const Expression db = is_unary(kind()) ? zero : b.derivative(by);
  switch (kind()) {
    case Kind::negate:
      return Expression() - da;
    case Kind::log:
      return da / a;
    case Kind::when:
    case Kind::unless:
      return apply(kind(), a, db);
    case Kind::min:
    case Kind::max: {
      const Expression takes_a = apply(Kind::step, kind() == Kind::max ? a - b : b - a);
      return apply(Kind::when, takes_a, da) + apply(Kind::unless, takes_a, db);
    }
    case Kind::subtract:
      return da - db;
    case Kind::gate:
      return gated(da, b) + gated(a, db);
    case Kind::multiply:
      return da * b + a * db;
    case Kind::sqrt:
      return gated(da, unary_function(kind())->slope(a, *this));
    case Kind::divide:
      return (da - *this * db) / b;
    case Kind::power: {
      // a^b log a is 0 at a = 0, which a Box-Cox term on a column with zeros needs.
      const Expression log_a = apply(Kind::log, a + apply(Kind::equal, a, Expression()));
      return gated(da, b * apply(Kind::power, a, b - Expression(1))) + *this * log_a * db;
    }
    default:
      return da.constant() == 0 ? zero : unary_function(kind())->slope(a, *this) * da;
  }
}

Expression Expression::rebuilt(const std::function<Expression(const Expression&)>& change) const {
  if (operands().empty()) return *this;
  if (kind() == Kind::call) {
    std::vector<Expression> changed = operands();
    for (Expression& operand : changed) operand = change(operand);
    return call(routine(), changed, output());
  }
  const Expression a = change(operands()[0]);
  if (is_unary(kind())) return apply(kind(), a);
  const Expression b = change(operands()[1]);
  if (kind() == Kind::add) return a + b;
  return kind() == Kind::multiply ? a * b : apply(kind(), a, b);
}

Expression Expression::substitute(const std::string& name, const Expression& replacement) const {
  if (kind() == Kind::name && word() == name) return replacement;
  return rebuilt([&](const Expression& operand) { return operand.substitute(name, replacement); });
}

Expression Expression::substitute_compared(const std::string& name,
                                           const Expression& replacement) const {
  return rebuilt([&](const Expression& operand) {
    return is_compared(*this, operand) ? operand.substitute(name, replacement)
                                       : operand.substitute_compared(name, replacement);
  });
}

Expression Expression::with_means_named(
    const std::function<Expression(const Expression&)>& name_of) const {
  const auto inside = [&](const Expression& operand) { return operand.with_means_named(name_of); };
  return kind() == Kind::mean ? name_of(inside(operands()[0])) : rebuilt(inside);
}

Expression Expression::need_of(const std::string& name) const {
  if (operands().empty()) return Expression(kind() == Kind::name && word() == name ? 1 : 0);
  if (kind() == Kind::call) return Expression(mentions(name) ? 1 : 0);
  Expression first = operands().front().need_of(name);
  if (is_unary(kind()) || first.constant() == 1) return first;
  Expression second = operands().back().need_of(name);
  if (is_branch(kind())) second = apply(kind(), operands().front(), second);
  return second.constant() == 1 ? second : first + second;
}

std::string Expression::canonical() const {
  if (const UnaryFunction* function = unary_function(kind()))
    return fmt::format("{}({})", function->name, operands()[0].canonical());
  const auto written = [&](std::string_view form) {
    return fmt::format(fmt::runtime(form), operands()[0].canonical(), operands()[1].canonical());
  };
  switch (kind()) {
    case Kind::number:
      return fmt::format(fmt::runtime(node_->number < 0 ? "({})" : "{}"),
                         exact_text(node_->number));
    case Kind::text: {
      std::string text = "'";
      for (const char letter : word()) text.append(letter == '\'' ? 2 : 1, letter);
      return text + "'";
    }
    case Kind::name:
      // A panel term may have backticks of its own.
      return word().ends_with(')') && contains(word(), '`') ? word() : "`" + word() + "`";
    case Kind::call: {
      Names parts;
      for (const Expression& operand : operands()) parts.push_back(operand.canonical());
      return fmt::format("{}[{}]({})", routine()->name(), output(), join(parts));
    }
    case Kind::gate:
      return written("if({0}, {0} * {1}, 0)");
    case Kind::negate:
      return "(-" + operands()[0].canonical() + ")";
    case Kind::min:
      return written("min({}, {})");
    case Kind::max:
      return written("max({}, {})");
    case Kind::when:
      return written("if({}, {}, 0)");
    case Kind::unless:
      return written("if({}, 0, {})");
    default:
      return fmt::format("({} {} {})", operands()[0].canonical(), symbol(kind()),
                         operands()[1].canonical());
  }
}

Column column_named(const std::string& name, const Table& table) {
  return is_infinity(name, table) ? Column{name, Expression::name(name).evaluate(table)}
                                  : table.column(name);
}

void require_names(const Formula& formula, const Names& known, const Table& table) {
  for (const std::string& name : formula.expression.names()) {
    if (contains(known, name) || table.find(name) != nullptr || is_infinity(name, table)) continue;
    if (const std::optional<PanelTerm> term = PanelTerm::named(name)) {
      require_names({term->of, formula.place}, {}, table);
      const bool needs_order = term->function != PanelTerm::Function::person_mean;
      reject(R"({}: {} needs {}. Name that column as "{}" in the model's "data".)", formula.place,
             name, needs_order ? "each row's period" : "each row's person",
             needs_order ? "period" : "person");
    }
    Names candidates = table.known_names();
    candidates.insert(candidates.end(), known.begin(), known.end());
    reject("{}: '{}' is {} a column of {}. {}", formula.place, name,
           known.empty() ? "not" : "neither declared in the model nor", table.source(),
           suggestion(name, candidates));
  }
}

}  // namespace covlab
