#include "dgp/sampling.hpp"

#include <cmath>
#include <numeric>

#include "base/shuffle.hpp"
#include "sample/panel.hpp"

namespace covlab {
namespace {

std::vector<double> values_in(const Table& data, const Formula& formula, const DataOptions& panel) {
  const std::optional<Table> extended = with_panel_terms(data, panel, formula.expression.names());
  require_names(formula, {}, extended ? *extended : data);
  return formula.expression.evaluate(extended ? *extended : data);
}

/// Each row's unit, numbered from 0.
std::vector<int> units_of(const Names& ids, const Table& data) {
  return ids.empty() ? first_integers(static_cast<int>(data.rows())) : numbered_together(data, ids);
}

/// The row that speaks for each unit: its first, or in long data its first chosen one.
std::vector<std::size_t> leading_rows(const SamplingPlan& plan, const Table& data,
                                      const std::vector<int>& units) {
  const std::vector<double> marks =
      plan.choice.empty() ? std::vector(data.rows(), 1.0) : data.numbers(plan.choice);
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < units.size(); ++row) {
    if (units[row] == std::ssize(rows)) rows.push_back(row);
    if (marks[row] == 1 && marks[rows[units[row]]] != 1) rows[units[row]] = row;
  }
  return rows;
}

/// Proportional to `sizes` and adding up to `count`, but for those that would pass 1.
std::vector<double> inclusion_probabilities(std::vector<double> sizes, std::size_t count) {
  std::vector<double> sorted = sizes;
  std::ranges::sort(sorted);
  std::vector<double> sums(sorted.size());
  std::partial_sum(sorted.begin(), sorted.end(), sums.begin());
  auto left = static_cast<double>(count);
  std::size_t last = sorted.size() - 1;
  for (; left > 1 && left * sorted[last] > sums[last]; --last) --left;
  for (double& size : sizes) size = std::min(1.0, size * left / sums[last]);
  return sizes;
}

/// Systematic sampling of the members in a random order (Hartley and Rao 1962), which gives each
/// exactly its probability. Those that are drawn get their weights.
void draw_members(std::vector<int> members, const Vector& sizes, std::size_t count, Random& random,
                  std::vector<double>& weights) {
  shuffle(members, random);
  const Vector own = sizes(members);
  const std::vector<double> probabilities =
      inclusion_probabilities({own.begin(), own.end()}, count);
  double passed = -random.uniform();
  std::size_t drawn = 0;
  for (std::size_t k = 0; k < members.size() && drawn < count; ++k) {
    passed += probabilities[k];
    // The second condition makes up for the rounding of the sum.
    if (passed <= static_cast<double>(drawn) && members.size() - k > count - drawn) continue;
    weights[members[k]] = 1 / probabilities[k];
    ++drawn;
  }
}

Table with_weights(const SamplingPlan& plan, Table data, Column weights, Column strata) {
  if (data.find(plan.weight) != nullptr)
    reject(R"({}: the data already have a column '{}'. Give the weights another name in "weight".)",
           plan.place, plan.weight);
  weights.name = plan.weight;
  data.set(std::move(weights));
  strata.name = plan.stratum;
  if (!plan.by.empty() && data.find(plan.stratum) == nullptr) data.set(std::move(strata));
  return data;
}

}  // namespace

Table SamplingPlan::sample_of(const Table& population, Random& random) const {
  const std::vector<int> units =
      units_of(panel.person.empty() ? situation : Names{panel.person}, population);
  const std::vector<std::size_t> leaders = leading_rows(*this, population, units);
  const Vector sizes = probability
                           ? Vector(to_vector(values_in(population, *probability, panel))(leaders))
                           : Vector::Ones(std::ssize(leaders));
  for (const double value : sizes) {
    if (!(value >= 0 && value < infinity))
      reject("{}: the probability is {} for some of the population. Make it 0 or more in all.",
             probability.value().place, std::isnan(value) ? "missing" : exact_text(value));
  }
  std::vector<int> strata(leaders.size(), 0);
  if (!by.empty()) {
    require_names({Expression::name(by), place + ".by"}, {}, population);
    const Table leading = population.select(leaders, {by});
    try {
      strata = level_codes(leading, leading.column(by), levels, Mask(leaders.size(), 1));
    } catch (const InputError& error) {
      reject("{}.shares: each level of '{}' needs a share, which may be 0 ({})", place, by,
             error.what());
    }
  }
  std::vector<double> weights(leaders.size(), 0.0);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  double reached = 0;
  std::size_t drawn = 0;
  for (int h = 0; h < std::ssize(shares); ++h) {
    const std::size_t count =
        std::llround(static_cast<double>(size) * (reached += shares[h]) / total) - drawn;
    std::vector<int> members = first_integers(static_cast<int>(leaders.size()));
    std::erase_if(members, [&](int unit) { return strata[unit] != h || sizes[unit] == 0; });
    if (members.size() < count)
      reject(
          R"({}: the sample needs {}{}, and the population has {}. Raise "observations", or lower "size".)",
          place, count, by.empty() ? "" : fmt::format(" with {} = {}", by, levels[h]),
          members.size());
    if (count == 0 && shares[h] > 0)
      reject(R"({}: a share of {} leaves none of the {} with {} = {}. Raise it, or "size".)", place,
             shares[h], size, by, levels[h]);
    if (count > 0) draw_members(std::move(members), sizes, count, random, weights);
    drawn += count;
  }
  std::vector<std::size_t> rows;
  RowLinks owners;
  for (std::size_t row = 0; row < units.size(); ++row) {
    if (weights[units[row]] == 0) continue;
    rows.push_back(row);
    owners.push_back(units[row]);
  }
  return with_weights(
      *this, population.select(rows), linked({"", weights}, owners, ""),
      linked(column_of_levels("", levels, by.empty() ? std::vector(strata.size(), -1) : strata),
             owners, ""));
}

Table SamplingPlan::census_of(Table population) const {
  if (size == 0) return population;
  const Column ones{"", std::vector(population.rows(), 1.0)};
  return with_weights(*this, std::move(population), ones, ones);
}

Table with_missing_cells(Table data, const Definitions& probabilities, const SamplingPlan& plan,
                         const std::string& stream) {
  std::vector<Column> emptied;  // every formula sees the complete data
  for (const auto& [name, formula] : probabilities) {
    require_names({Expression::name(name), formula.place}, {}, data);
    Column& column = emptied.emplace_back(data.column(name));
    Random random(stream + name);
    std::size_t row = 0;
    for (const double chance : values_in(data, formula, plan.panel)) {
      if (chance < 0 || chance > 1)
        reject("{}: the probability is {} in row {}. Keep it from 0 to 1, as logistic() does.",
               formula.place, chance, row + 1);
      if (random.uniform() < chance) column.values[row] = missing;
      ++row;
    }
    if (name != plan.choice) continue;
    const std::vector<int> situations = units_of(plan.situation, data);
    const std::vector<std::size_t> chosen = leading_rows(plan, data, situations);
    for (row = 0; row < data.rows(); ++row) {
      const bool is_lost = std::isnan(column.values[chosen[situations[row]]]);
      column.values[row] = is_lost ? missing : data.column(name).values[row];
    }
  }
  for (Column& column : emptied) data.set(std::move(column));
  return data;
}

}  // namespace covlab
