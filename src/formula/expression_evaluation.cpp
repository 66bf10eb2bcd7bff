#include <cmath>
#include <functional>
#include <set>

#include "base/notices.hpp"
#include "formula/expression.hpp"
#include "formula/functions.hpp"
#include "formula/routine.hpp"
#include "table/labels.hpp"

namespace covlab {
namespace {

using Kind = Expression::Kind;

double truth_value(bool holds) { return holds ? 1 : 0; }

double compare(Kind kind, double a, double b) {
  if (kind == Kind::both && (a == 0 || b == 0)) return 0;
  if (kind == Kind::either && (std::abs(a) > 0 || std::abs(b) > 0)) return 1;
  if (std::isnan(a) || std::isnan(b)) return missing;
  switch (kind) {
    case Kind::less:
      return truth_value(a < b);
    case Kind::less_equal:
      return truth_value(a <= b);
    case Kind::greater:
      return truth_value(a > b);
    case Kind::greater_equal:
      return truth_value(a >= b);
    case Kind::equal:
      return truth_value(a == b);
    case Kind::not_equal:
      return truth_value(a != b);
    default:
      return truth_value(kind == Kind::both);
  }
}

/// 1 where the column holds `text`, else 0.
std::vector<double> matches(const Table& table, const std::string& name, const std::string& text) {
  const Column& column = table.column(name);
  if (column.doubt.about_case) throw InputError(column.doubt.message);
  std::vector<double> result = column.values;
  std::set<double> wanted;
  if (column.is_text()) wanted.insert(find_level(column.labels, text));
  for (const auto& [code, label] : column.value_labels) {
    if (find_level({label}, text) == 0) wanted.insert(code);
  }
  const int truth = index_of(Names{"false", "true"}, lower_case(text));
  if (const auto number = truth < 0 ? parse_number(text) : truth; number && wanted.empty()) {
    if (column.codes.empty()) wanted.insert(*number);
    for (const auto& [value, code] : column.codes) {
      if (code == *number) wanted.insert(value);
    }
  }
  const auto known = [](double value) { return !std::isnan(value); };
  if (wanted.empty() && column.value_labels.empty() &&
      std::any_of(result.begin(), result.end(), known)) {
    reject("{}: column '{}' holds numbers, so it never equals '{}'. Compare it with a number.",
           table.source(), name, text);
  }
  if (wanted.empty() || *wanted.rbegin() < 0) {
    Names levels = column.labels;
    for (const auto& [code, label] : column.value_labels) levels.push_back(label);
    if (!levels.empty() && (column.is_text() || wanted.empty()))
      give_notice(fmt::format("column '{}' has no level '{}', so it never equals that. {}", name,
                              text, suggestion(text, levels)));
  }
  for (double& value : result) value = known(value) ? truth_value(wanted.contains(value)) : missing;
  return result;
}

/// The columns of a comparison, with the file's own codes; nothing where they all have those.
std::optional<Table> with_file_codes(const Expression& comparison, const Table& table,
                                     const Values& parameters) {
  const std::vector<Column>& all = table.columns();
  if (std::all_of(all.begin(), all.end(),
                  [](const Column& column) { return column.codes.empty(); }))
    return {};
  Names names = comparison.names();
  std::erase_if(names, [&](const std::string& name) {
    return parameters.contains(name) || is_infinity(name, table);
  });
  Table coded = table.select(first_integers(table.rows()), names);
  for (const std::string& name : names) coded.set(with_own_codes(table.column(name)));
  return coded;
}

template <typename Operation>
void combine(std::vector<double>& left, const std::vector<double>& right, Operation operation) {
  std::transform(left.begin(), left.end(), right.begin(), left.begin(), operation);
}

}  // namespace

double compute(Kind kind, double left, double right) {
  if (const UnaryFunction* function = unary_function(kind)) return function->value(left);
  switch (kind) {
    case Kind::negate:
      return -left;
    case Kind::min:
      return std::isnan(right) ? missing : std::min(left, right);
    case Kind::max:
      return std::isnan(right) ? missing : std::max(left, right);
    case Kind::when:
    case Kind::unless:
      if (std::isnan(left)) return missing;
      return (left != 0) == (kind == Kind::when) ? right : 0;
    case Kind::gate:
      return left == 0 ? 0 : left * right;
    case Kind::add:
      return left + right;
    case Kind::subtract:
      return left - right;
    case Kind::multiply:
      return left * right;
    case Kind::divide:
      return left / right;
    case Kind::power:
      return std::isnan(left) || std::isnan(right) ? missing : std::pow(left, right);
    default:
      return compare(kind, left, right);
  }
}

std::vector<double> Expression::evaluate_call(const Table& table, const Values& parameters,
                                              Calling& calling) const {
  std::vector<std::vector<double>> columns;
  std::vector<Operand> arguments;
  for (const Expression& operand : operands())
    arguments.push_back({columns.emplace_back(operand.evaluate(table, parameters)).data()});
  std::vector results(output() == 0 ? 1 : 1 + arguments.size(), std::vector<double>(table.rows()));
  std::vector<double*> outputs;
  for (std::vector<double>& result : results) outputs.push_back(result.data());
  routine()->run({.arguments = arguments, .rows = table.rows(), .outputs = outputs}, calling);
  return results[output()];
}

std::vector<double> Expression::evaluate(const Table& table, const Values& parameters) const {
  if (Calling usual; kind() == Kind::call) return evaluate_call(table, parameters, usual);
  if (kind() == Kind::name && !parameters.contains(word())) {
    return is_infinity(word(), table)
               ? std::vector(table.rows(), std::numeric_limits<double>::infinity())
               : table.numbers(word());
  }
  if (operands().empty()) {
    const double value =
        kind() == Kind::name ? parameters.at(word()) : constant().value_or(missing);
    std::vector<double> same(table.rows(), value);
    return same;
  }
  const Expression& a = operands().front();
  const Expression& b = operands().back();
  if (a.kind() == Kind::text || b.kind() == Kind::text) {
    std::vector<double> result = a.kind() == Kind::text ? matches(table, b.word(), a.word())
                                                        : matches(table, a.word(), b.word());
    if (kind() == Kind::not_equal) {
      for (double& value : result) value = 1 - value;
    }
    return result;
  }
  if (kind() >= Kind::less && kind() <= Kind::not_equal) {
    if (const auto coded = with_file_codes(*this, table, parameters))
      return evaluate(*coded, parameters);
  }
  std::vector<double> result = a.evaluate(table, parameters);
  if (operands().size() == 1) {
    for (double& value : result) value = compute(kind(), value, 0);
  } else if (kind() == Kind::add) {
    combine(result, b.evaluate(table, parameters), std::plus());
  } else if (kind() == Kind::multiply) {
    combine(result, b.evaluate(table, parameters), std::multiplies());
  } else {
    combine(result, b.evaluate(table, parameters),
            [operation = kind()](double x, double y) { return compute(operation, x, y); });
  }
  return result;
}

}  // namespace covlab
