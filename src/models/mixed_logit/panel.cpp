#include "models/mixed_logit/panel.hpp"

#include "models/mixed_logit/factored_formula.hpp"
#include "models/system/observed.hpp"

namespace covlab::mixed_logit {
namespace {

constexpr double empty_slot = -1e300;

/// The utilities' pieces in every row: by alternative, then by piece, then by row.
struct Pieces {
  std::vector<Expression> factors{Expression(1)};  // the first makes the offset
  std::vector<std::vector<std::vector<double>>> columns;
  // What does not separate is one formula in which each alternative's part has a switch.
  Expression rest;
  Names rest_names;
  std::vector<std::vector<std::vector<double>>> rest_inputs;
};

Pieces pieces_of(const systems::Spec& spec, const Table& table) {
  const auto& alternatives = spec.outcomes[0].alternatives;
  Pieces pieces;
  Names keys{pieces.factors[0].canonical()};
  std::vector<std::vector<Expression>> sums(alternatives.size());
  std::vector<Expression> inputs;
  std::vector<std::size_t> owner;  // of each input
  for (std::size_t j = 0; j < alternatives.size(); ++j) {
    const FactoredFormula parts = factored(alternatives[j].utility.expression, spec.parameters);
    for (const auto& [factor, column] : parts.products) {
      if (!contains(keys, factor.canonical())) pieces.factors.push_back(factor);
      add_once(keys, factor.canonical());
      sums[j].resize(keys.size());
      Expression& sum = sums[j][index_of(keys, factor.canonical())];
      sum = sum + column;
    }
    if (parts.rest.constant() == 0) continue;
    DataParts own(spec.parameters, fmt::format("{}.", j));
    const Expression part = own.taken_from(parts.rest);
    inputs = joined(joined(inputs, own.parts), {Expression(1)});
    pieces.rest_names = joined(joined(pieces.rest_names, own.names), {fmt::format("`is {}", j)});
    owner.resize(inputs.size(), j);
    pieces.rest = pieces.rest + Expression::apply(Expression::Kind::when,
                                                  Expression::name(pieces.rest_names.back()), part);
  }
  for (std::size_t j = 0; j < alternatives.size(); ++j) {
    sums[j].resize(keys.size());
    auto& columns = pieces.columns.emplace_back();
    for (const Expression& sum : sums[j]) columns.push_back(sum.evaluate(table));
    auto& own = pieces.rest_inputs.emplace_back();
    for (std::size_t k = 0; k < inputs.size(); ++k)
      own.push_back(owner[k] == j ? inputs[k].evaluate(table) : std::vector<double>());
  }
  return pieces;
}

struct Menu {
  std::size_t row;
  std::vector<int> alternatives;  // the chosen one first
};

std::vector<std::vector<Menu>> menus_by_person(const systems::OutcomeSpec& outcome,
                                               const Sample& sample) {
  const Table& table = sample.table();
  const Mask all(table.rows(), 1);
  const std::vector<int> chosen =
      level_codes(table, table.column(outcome.name), outcome.levels, all);
  std::vector<Mask> available;
  for (int j = 0; j < outcome.equation_count(); ++j)
    available.push_back(systems::available_rows(outcome, j, table, all));
  const std::vector<int> people = sample.people();
  std::vector<std::vector<Menu>> menus(sample.people_count());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    Menu& menu = menus[people[row]].emplace_back(Menu{row, {chosen[row]}});
    for (int j = 0; j < std::ssize(available); ++j) {
      if (j != chosen[row] && available[j][row] != 0) menu.alternatives.push_back(j);
    }
  }
  return menus;
}

Panel::Group make_group(const std::vector<const std::vector<Menu>*>& members,
                        const Pieces& pieces) {
  Panel::Group group;
  for (const auto* menus : members) {
    group.menus = std::max(group.menus, static_cast<int>(menus->size()));
    for (const Menu& menu : *menus)
      group.rivals = std::max(group.rivals, static_cast<int>(menu.alternatives.size()) - 1);
  }
  const std::size_t width = pieces.factors.size();
  const std::size_t inputs = pieces.rest_names.size();
  group.differences.resize(group.menus * group.rivals * width);
  group.rest_inputs.resize(group.menus * (group.rivals + 1) * inputs);
  for (std::size_t slot = width - 1; slot < group.differences.size(); slot += width)
    group.differences[slot].of.fill(empty_slot);
  for (std::size_t lane = 0; lane < members.size(); ++lane) {
    for (std::size_t m = 0; m < members[lane]->size(); ++m) {
      const auto& [row, alternatives] = (*members[lane])[m];
      for (std::size_t a = 0; a < alternatives.size(); ++a) {
        for (std::size_t k = 0; k < inputs; ++k) {
          const std::vector<double>& values = pieces.rest_inputs[alternatives[a]][k];
          if (!values.empty())
            group.rest_inputs[(m * (group.rivals + 1) + a) * inputs + k].of[lane] = values[row];
        }
        for (std::size_t k = 0; a > 0 && k < width; ++k) {
          group.differences[(m * group.rivals + a - 1) * width + (k + width - 1) % width].of[lane] =
              pieces.columns[alternatives[a]][k][row] - pieces.columns[alternatives[0]][k][row];
        }
      }
    }
  }
  for (std::size_t slot = width - 1; slot < group.differences.size(); slot += width) {
    group.has_offsets = group.has_offsets || group.differences[slot].of != Lanes().of;
  }
  return group;
}

void add_slopes(int value, int factor, const Names& parameters, Code& code,
                std::vector<Panel::Slope>& slopes) {
  const std::vector<int> found = code.gradient(value, static_cast<int>(parameters.size()));
  for (int p = 0; p < std::ssize(found); ++p) {
    if (found[p] >= 0) slopes.push_back({factor, p, found[p]});
  }
}

}  // namespace

Panel::Panel(const systems::Spec& spec, const Sample& sample, std::vector<int> people)
    : ids(std::move(people)), per_person(spec.parameters), rest(Names()) {
  const Pieces pieces = pieces_of(spec, sample.table());
  for (std::size_t k = 1; k < pieces.factors.size(); ++k)
    factors.push_back(per_person.compile(pieces.factors[k]));
  factor_steps = per_person.instructions.size();
  for (int k = 0; k < std::ssize(factors); ++k)
    add_slopes(factors[k], k, spec.parameters, per_person, factor_slopes);
  rest_columns = static_cast<int>(pieces.rest_names.size());
  if (rest_columns > 0) {
    Names inputs = spec.parameters;
    inputs.insert(inputs.end(), pieces.rest_names.begin(), pieces.rest_names.end());
    rest = Code(inputs);
    rest_register = rest.compile(pieces.rest);
    rest_steps = rest.instructions.size();
    add_slopes(rest_register, 0, spec.parameters, rest, rest_slopes);
  }
  const auto menus = menus_by_person(spec.outcomes[0], sample);
  std::stable_sort(ids.begin(), ids.end(),
                   [&](int a, int b) { return menus[a].size() > menus[b].size(); });
  for (std::size_t first = 0; first < ids.size(); first += group_size) {
    std::vector<const std::vector<Menu>*> members;
    for (std::size_t k = first; k < std::min(ids.size(), first + group_size); ++k)
      members.push_back(&menus[ids[k]]);
    groups.push_back(make_group(members, pieces));
  }
}

}  // namespace covlab::mixed_logit
