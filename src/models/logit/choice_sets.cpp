#include "models/logit/choice_sets.hpp"

#include <boost/random/uniform_int_distribution.hpp>
#include <cmath>
#include <map>
#include <numeric>

namespace covlab::logit {
namespace {

using Operation = Expression::Kind;

/// In halves, so that it is shallow.
Expression sum_of(std::span<const Expression> terms) {
  if (terms.size() < 2) return terms.empty() ? Expression() : terms[0];
  return sum_of(terms.first(terms.size() / 2)) + sum_of(terms.subspan(terms.size() / 2));
}

/// Without replacement every set that has the chosen row is equally likely, whichever of its rows
/// that is, so the correction cancels.
void draw_uniformly(std::span<const std::size_t> set, std::size_t count, Random& random,
                    ChoiceSets& sampled) {
  std::vector<std::size_t> rows(set.begin(), set.end());
  const std::size_t size = std::min(rows.size(), count + 1);
  for (std::size_t k = 1; k < size; ++k)
    std::swap(
        rows[k],
        rows[boost::random::uniform_int_distribution<std::size_t>(k, rows.size() - 1)(random)]);
  sampled.rows.insert(sampled.rows.end(), rows.begin(), rows.begin() + static_cast<Index>(size));
}

/// The correction is log(k/q), for a row of weight q that is there k times. The chosen row counts
/// once more than it was drawn (Ben-Akiva and Lerman 1985, section 9.3).
void draw_by_weight(std::span<const std::size_t> set, std::size_t count,
                    const std::vector<double>& weights, Random& random, ChoiceSets& sampled) {
  std::vector<double> totals;
  for (const std::size_t row : set) totals.push_back(weights[row]);
  std::partial_sum(totals.begin(), totals.end(), totals.begin());
  std::map<std::size_t, int> times{{0, 1}};
  for (std::size_t draw = 0; draw < count; ++draw)
    ++times[std::ranges::lower_bound(totals, random.uniform() * totals.back()) - totals.begin()];
  for (const auto& [place, k] : times) {
    sampled.rows.push_back(set[place]);
    sampled.corrections.push_back(std::log(k / weights[set[place]]));
  }
}

}  // namespace

systems::OutcomeSpec as_one_row(const systems::OutcomeSpec& choice) {
  std::vector<Expression> utilities;
  std::vector<Expression> absences;
  for (int k = 0; k < choice.equation_count(); ++k) {
    const systems::Alternative& own = choice.alternatives[k];
    const auto for_it = [&](const Expression& formula) {
      return Expression::apply(
          Operation::when,
          Expression::apply(Operation::equal, Expression::name(position_column), Expression(k)),
          formula);
    };
    if (own.utility.expression.constant() != 0) utilities.push_back(for_it(own.utility.expression));
    if (own.available)
      absences.push_back(
          for_it(Expression::apply(Operation::equal, own.available->expression, Expression())));
  }
  systems::OutcomeSpec row = choice;
  row.mean = {};
  row.levels = {"nothing", "row"};
  row.alternatives = {{row.levels[0], {Expression(), choice.place}, {}},
                      {row.levels[1],
                       {sum_of(utilities) + choice.mean.expression, choice.place},
                       Formula{Expression(1) - sum_of(absences), choice.place}}};
  return row;
}

Table LongRows::for_formula(const Expression& formula, const std::vector<std::size_t>& rows) const {
  const Names names = formula.names();
  Table table = data.select(rows, names);
  if (!contains(names, position_column)) return table;
  Column positions{position_column};
  for (const std::size_t row : rows) positions.values.push_back(situations.alternative[row]);
  table.set(std::move(positions));
  return table;
}

std::vector<double> LongRows::values_of(const Expression& formula, const Values& parameters) const {
  return formula.evaluate(for_formula(formula, first_integers(data.rows())), parameters);
}

ChoiceSets sample_of(const ChoiceSets& sets, const LongRows& rows,
                     const AlternativeSampling& sampling, Random& random) {
  std::vector<double> weights;
  if (sampling.weight) {
    require_names(*sampling.weight, {}, rows.data);
    weights = rows.values_of(sampling.weight->expression);
    for (const std::size_t row : sets.rows) {
      if (!(weights[row] > 0 && weights[row] < infinity))
        reject("{}: the weight is {} at {}. Give every alternative one above 0.",
               sampling.weight->place, weights[row], rows.data.place(row));
    }
  }
  ChoiceSets sampled;
  for (std::size_t s = 0; s < sets.ends.size(); ++s) {
    const auto set = std::span(sets.rows).subspan(sets.first(s), sets.ends[s] - sets.first(s));
    if (sampling.weight) {
      draw_by_weight(set, sampling.count, weights, random, sampled);
    } else {
      draw_uniformly(set, sampling.count, random, sampled);
    }
    sampled.ends.push_back(sampled.rows.size());
  }
  return sampled;
}

}  // namespace covlab::logit
