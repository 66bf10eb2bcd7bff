#include "models/mixed_logit/menus.hpp"

#include "models/mixed_logit/factored_formula.hpp"
#include "models/system/observed.hpp"

namespace covlab::mixed_logit {
namespace {

struct Pieces {
  std::vector<Expression> factors{Expression(1)};  // the first makes the offset
  std::vector<std::vector<Expression>> columns;    // by alternative, then by factor
  // What does not separate is one formula in which each alternative's part has a switch.
  Expression rest;
  Names rest_names;
  std::vector<Expression> rest_inputs;
  std::vector<std::size_t> owners;  // of those
};

Pieces pieces_of(const std::vector<Expression>& formulas, const Names& parameters) {
  Pieces pieces;
  Names keys{pieces.factors[0].canonical()};
  pieces.columns.resize(formulas.size());
  for (std::size_t j = 0; j < formulas.size(); ++j) {
    const FactoredFormula parts = factored(formulas[j], parameters);
    for (const auto& [factor, column] : parts.products) {
      if (!contains(keys, factor.canonical())) pieces.factors.push_back(factor);
      add_once(keys, factor.canonical());
      pieces.columns[j].resize(keys.size());
      Expression& sum = pieces.columns[j][index_of(keys, factor.canonical())];
      sum = sum + column;
    }
    if (parts.rest.constant() == 0) continue;
    DataParts own(parameters, fmt::format("{}.", j));
    const Expression part = own.taken_from(parts.rest);
    pieces.rest_inputs = joined(joined(pieces.rest_inputs, own.parts), {Expression(1)});
    pieces.rest_names = joined(joined(pieces.rest_names, own.names), {fmt::format("`is {}", j)});
    pieces.owners.resize(pieces.rest_inputs.size(), j);
    pieces.rest = pieces.rest + Expression::apply(Expression::Kind::when,
                                                  Expression::name(pieces.rest_names.back()), part);
  }
  for (std::vector<Expression>& own : pieces.columns) own.resize(keys.size());
  return pieces;
}

void add_slopes(int value, int factor, const Names& parameters, Code& code,
                std::vector<Utilities::Slope>& slopes) {
  const std::vector<int> found = code.gradient(value, static_cast<int>(parameters.size()));
  for (int p = 0; p < std::ssize(found); ++p) {
    if (found[p] >= 0) slopes.push_back({factor, p, found[p]});
  }
}

Utilities compiled(const Pieces& pieces, const Names& parameters) {
  Utilities result{.per_person = Code(parameters)};
  Code& code = result.per_person;
  for (std::size_t k = 1; k < pieces.factors.size(); ++k)
    result.factors.push_back(code.compile(pieces.factors[k]));
  result.factor_steps = code.instructions.size();
  for (int k = 0; k < std::ssize(result.factors); ++k)
    add_slopes(result.factors[k], k, parameters, code, result.factor_slopes);
  result.slope_steps = code.instructions.size();
  for (const auto& [factor, p, value] : result.factor_slopes) {
    const Expression slope = pieces.factors[factor + 1].derivative(parameters[p]);
    for (int q = 0; q <= p; ++q) {
      if (slope.mentions(parameters[q]))
        result.second_slopes.push_back(
            {factor, p, q, code.compile(slope.derivative(parameters[q]))});
    }
  }
  result.rest_columns = static_cast<int>(pieces.rest_names.size());
  if (result.rest_columns == 0) return result;
  result.rest = Code(joined(parameters, pieces.rest_names));
  result.rest_register = result.rest.compile(pieces.rest);
  result.rest_steps = result.rest.instructions.size();
  add_slopes(result.rest_register, 0, parameters, result.rest, result.rest_slopes);
  return result;
}

std::vector<Expression> stated_utilities(const systems::OutcomeSpec& outcome) {
  std::vector<Expression> formulas;
  for (const systems::Alternative& alternative : outcome.alternatives)
    formulas.push_back(alternative.utility.expression);
  return formulas;
}

std::vector<std::vector<int>> stated_choices(const systems::OutcomeSpec& outcome,
                                             const Table& table) {
  const Mask all(table.rows(), 1);
  std::vector<Mask> available;
  for (int j = 0; j < outcome.equation_count(); ++j)
    available.push_back(systems::available_rows(outcome, j, table, all));
  return chosen_first(level_codes(table, table.column(outcome.name), outcome.levels, all),
                      available);
}

}  // namespace

std::vector<std::vector<int>> chosen_first(const std::vector<int>& chosen,
                                           const std::vector<Mask>& available) {
  std::vector<std::vector<int>> choices(chosen.size());
  for (std::size_t row = 0; row < chosen.size(); ++row) {
    if (chosen[row] < 0) continue;
    choices[row].push_back(chosen[row]);
    for (int j = 0; j < std::ssize(available); ++j) {
      if (j != chosen[row] && available[j][row] != 0) choices[row].push_back(j);
    }
  }
  return choices;
}

Menus::Menus(const std::vector<Expression>& formulas, const Names& parameters, const Table& table,
             std::vector<std::vector<int>> choices)
    : alternatives(std::move(choices)), columns(formulas.size()), rest_inputs(formulas.size()) {
  const Pieces pieces = pieces_of(formulas, parameters);
  utilities = std::make_shared<const Utilities>(compiled(pieces, parameters));
  Mask is_offered(formulas.size(), 0);
  for (const std::vector<int>& menu : alternatives) {
    for (const int j : menu) is_offered[j] = 1;
  }
  // The columns of an alternative that nobody has need not exist.
  for (const std::size_t j : marked(is_offered)) {
    for (const Expression& sum : pieces.columns[j]) columns[j].push_back(sum.evaluate(table));
    for (std::size_t k = 0; k < pieces.owners.size(); ++k)
      rest_inputs[j].push_back(pieces.owners[k] == j ? pieces.rest_inputs[k].evaluate(table)
                                                     : std::vector<double>());
  }
}

Menus::Menus(const systems::Spec& spec, const Table& table)
    : Menus(stated_utilities(spec.outcomes[0]), spec.parameters, table,
            stated_choices(spec.outcomes[0], table)) {}

}  // namespace covlab::mixed_logit
