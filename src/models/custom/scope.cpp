#include "models/custom/scope.hpp"

#include <algorithm>
#include <utility>

#include "base/assignment.hpp"
#include "formula/routine.hpp"

namespace covlab::custom {
namespace {

constexpr std::size_t most_definitions = 200000;
// A `let` that waits for another takes the stack of so many brackets.
constexpr int nesting_of_let = 4;

const std::vector<Function>& all_functions() {
  static const std::vector<Function> all = joined(joined(list_functions(), density_functions()),
                                                  joined(normal_functions(), random_functions()));
  return all;
}

bool has_draw(const Expression& formula) {
  return (formula.kind() == Expression::Kind::call && formula.routine()->is_random()) ||
         std::ranges::any_of(formula.operands(), has_draw);
}

}  // namespace

Scope::Scope(const Names& parameters, Values constants, const std::string& place)
    : parameters_(parameters), constants_(std::move(constants)), place_(place) {
  for (const std::string& name : parameters) {
    require_new(name, place);
    known_[parameter_key(name)] = Expression::name(name);
  }
}

void Scope::require_new(const std::string& name, const std::string& place) const {
  if (known_.contains(parameter_key(name)) || lets_.contains(name) || constants_.contains(name))
    reject("{}: '{}' is already a parameter, a constant, a covariance or a \"let\". Rename one.",
           place, name);
  if (contains(name, '`')) reject("{}: the name '{}' has a backtick. Remove it.", place, name);
}

void Scope::declare(const Covariance& covariance) {
  require_new(covariance.name, covariance.place);
  JointNormal normal{.variables = covariance.variables,
                     .means = std::vector<Expression>(covariance.size())};
  for (int j = 0; j < covariance.size(); ++j) {
    if (known_.contains(parameter_key(covariance.sd(j))))
      reject("{}: the variable '{}' is in two covariances. Rename one.", covariance.place,
             covariance.variables[j]);
    normal.sds.push_back(known_[parameter_key(covariance.sd(j))] =
                             Expression::name(covariance.sd(j)));
    for (int i = 0; i <= j; ++i) {
      const Expression correlation =
          i == j ? Expression(1) : Expression::name(covariance.correlation(i, j));
      if (i < j)
        normal.correlations.push_back(known_[parameter_key(correlation.word())] = correlation);
      known_[parameter_key(
          fmt::format("cov({},{})", covariance.variables[i], covariance.variables[j]))] =
          correlation * normal.sds[i] * normal.sds[j];
    }
  }
  for (const Expression& one : joined(normal.sds, normal.correlations))
    parameters_.push_back(one.word());
  known_[parameter_key(covariance.name)] = handle_of(std::move(normal));
}

void Scope::declare(const std::string& name, std::string text, const std::string& place) {
  require_new(name, place);
  lets_[name] = {std::move(text), place};
  order_.push_back(name);
}

void Scope::read_lets() {
  for (const std::string& name : order_) {
    if (!known_.contains(parameter_key(name))) (void)resolve(name, 0);
  }
}

Formula Scope::read(const std::string& text, const std::string& place, const std::string& owner,
                    bool allows_mean) {
  place_ = place;
  owner_ = owner;
  const Expression expression = Expression::parse(text, place, allows_mean, this);
  require_number(expression);
  return {expression, place};
}

Names Scope::declared() const {
  Names names;
  for (const auto& [name, value] : known_) names.push_back(name);
  return names;
}

Names Scope::idle_lets() const {
  Names idle = order_;
  std::erase_if(idle, [&](const std::string& name) { return used_.contains(name); });
  return idle;
}

std::string Scope::let_of(const std::string& name) {
  return is_definition(name) && contains(name, ' ') ? name.substr(name.find(' ') + 1) : "";
}

Expression Scope::resolve(const std::string& name, int nesting) {
  const auto& [text, place] = lets_.at(name);
  if (const int first = index_of(waiting_, name); first >= 0) {
    reject("{}: the formulas form a cycle: {} uses {}. Remove one of those uses{}.", place,
           join({waiting_.begin() + first, waiting_.end()}, " uses "), name,
           first + 1 == std::ssize(waiting_) ? ", or name it otherwise than its column" : "");
  }
  waiting_.push_back(name);
  const std::pair outer(std::exchange(place_, place), std::exchange(owner_, name));
  Expression value = Expression::parse(text, place, false, this, nesting + nesting_of_let);
  if (!is_normal(value)) value = shared(value, name);
  std::tie(place_, owner_) = outer;
  waiting_.pop_back();
  return known_[parameter_key(name)] = value;
}

std::optional<Expression> Scope::drawn_member(const std::string& word, int nesting) {
  const std::string whole = word.substr(0, word.find('.'));
  if (whole == word || contains(waiting_, whole) ||
      !(known_.contains(whole) || lets_.contains(whole)))
    return {};
  const Expression handle = look_up(whole, nesting);
  if (!is_normal(handle)) return {};
  const JointNormal& normal = normals_.at(handle.word());
  if (const std::string own = word.substr(whole.size() + 1); !contains(normal.variables, own))
    throw Misuse(
        fmt::format("'{}' has no variable '{}', only {}", whole, own, join_some(normal.variables)));
  const std::vector<Expression> values = drawn(normal, whole, *this);
  for (std::size_t k = 0; k < values.size(); ++k) {
    const std::string name = whole + "." + normal.variables[k];
    known_.try_emplace(parameter_key(name), shared(values[k], name));
  }
  return known_.at(parameter_key(word));
}

Expression Scope::look_up(const std::string& word, int nesting) {
  used_.insert(word);
  if (const auto found = known_.find(parameter_key(word)); found != known_.end())
    return found->second;
  if (constants_.contains(word)) return Expression(used_constants_[word] = constants_.at(word));
  if (lets_.contains(word)) return resolve(word, nesting);
  return drawn_member(word, nesting).value_or(Expression::name(word));
}

Names Scope::functions() const {
  static const Names names = names_of(all_functions());
  return names;
}

Expression Scope::call(const Invocation& invocation) {
  const Function& function =
      *std::ranges::find(all_functions(), invocation.function, &Function::name);
  const std::size_t count = invocation.arguments.size();
  if (count < function.least || count > function.most)
    throw Misuse(fmt::format("there {} {}, but the form is {}({})", count == 1 ? "is" : "are",
                             counted(count, "argument"), function.name, function.form));
  for (const Invocation::Argument& argument : invocation.arguments) {
    if (!argument.label.empty() && !function.takes_labels)
      throw Misuse(
          fmt::format("the arguments of {}({}) go by position, so remove '{} ='; == compares",
                      function.name, function.form, argument.label));
  }
  return function.expand(invocation, *this);
}

Expression Scope::panel_term(const PanelTerm& term) {
  require_number(term.of);
  PanelTerm whole = term;
  whole.of = written_out(definitions_, {term.of, place_});
  if (has_draw(whole.of))
    throw Misuse("a random draw has no other rows; make it one of the \"outcomes\", and name that");
  return whole.formula(joined(parameters_, {"pi"}));
}

Expression Scope::number(const Invocation& invocation, std::size_t k) {
  const Invocation::Argument& argument = invocation.arguments[k];
  return shared(argument.word.empty() ? argument.value
                                      : look_up(argument.word, invocation.nesting));
}

const JointNormal& Scope::normal(const Invocation& invocation, std::size_t k) {
  const Invocation::Argument& argument = invocation.arguments[k];
  const Expression handle =
      argument.word.empty() ? argument.value : look_up(argument.word, invocation.nesting);
  if (!is_normal(handle))
    throw Misuse(
        fmt::format("{} begins with the name of one of the \"covariances\", or with given(), "
                    "marginal() or mvn()",
                    invocation.function));
  return normals_.at(handle.word());
}

Expression Scope::shared(const Expression& formula, const std::string& let) {
  require_number(formula);
  if (formula.operands().empty()) return formula;
  if (definitions_.size() == most_definitions)
    reject("{}: the model has more than {} parts, which is the limit. Use a smaller one.", place_,
           most_definitions);
  definitions_.push_back({fmt::format("`{}{}{}", definitions_.size(), let.empty() ? "" : " ", let),
                          {formula, place_}});
  return Expression::name(definitions_.back().name);
}

Expression Scope::handle_of(JointNormal normal) {
  const std::string name = fmt::format("`normal{}", normals_.size());
  normals_[name] = std::move(normal);
  return Expression::name(name);
}

std::string Scope::next_stream() { return fmt::format("{}/{}", owner_, ++draws_[owner_]); }

bool Scope::is_normal(const Expression& formula) const {
  return formula.kind() == Expression::Kind::name && normals_.contains(formula.word());
}

void Scope::require_number(const Expression& formula) const {
  if (is_normal(formula)) {
    reject(
        "{}: the normal variables {} stand where a number must. Pass them to log_rectangle or "
        "log_dmvnorm, or draw one as NAME.{}.",
        place_, join_some(normals_.at(formula.word()).variables),
        normals_.at(formula.word()).variables[0]);
  }
  for (const Expression& operand : formula.operands()) require_number(operand);
}

}  // namespace covlab::custom
