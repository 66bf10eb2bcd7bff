// E f(y) = Σ f(y) P(y), over the combinations of levels y. Where the target's equation gives its
// mean m, the errors add up to 0 over the combinations of its parents, and so E y = Σ m(y) P(y).
#include "models/system/expectation.hpp"

#include "models/common/population_mean.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

constexpr int largest_count = 5000;
// A count is summed over until nearly all the probability is in, and a term adds less than this.
constexpr double negligible = 1e-9;
constexpr double nearly_all = 0.999;

bool is_count(const Outcome& outcome) { return !outcome.type->remainder(outcome).empty(); }

bool has_loadings(const Equation& equation) {
  return std::any_of(equation.loadings.begin(), equation.loadings.end(), [](const auto& loading) {
    return loading.formula.expression.constant() != 0;
  });
}

RowValues zeros(Index rows, const Events& events) {
  return {Vector::Zero(rows), Matrix::Zero(events.with_slopes ? rows : 0, events.natural.size())};
}

void add_product(const RowValues& probability, const RowValues& factor, RowValues& sum) {
  sum.values += probability.values.cwiseProduct(factor.values);
  if (sum.slopes.size() == 0) return;
  sum.slopes += factor.values.asDiagonal() * probability.slopes;
  if (factor.slopes.size() > 0) sum.slopes += probability.values.asDiagonal() * factor.slopes;
}

}  // namespace

Expectation::Expectation(std::shared_ptr<const Layout> layout, Formula of, const Names& held)
    : layout_(std::move(layout)), of_(std::move(of)) {
  const Names outcomes = names_of(layout_->outcomes);
  for (const std::string& name : of_.expression.names()) sum_over(index_of(outcomes, name), held);
  if (of_.expression.kind() == Expression::Kind::name) {
    const int target = varied_.back();
    const Outcome& outcome = layout_->outcomes[target];
    const bool has_unit_sd = layout_->spec->segments.empty() && layout_->held_sd(outcome) == 1;
    const bool is_plain_count = outcome.type->has_log_mean() && has_unit_sd &&
                                varied_.size() == 1 &&
                                !has_loadings(layout_->equations[outcome.equation]);
    if (outcome.type->traits().has_scale || is_plain_count) {
      by_mean_ = target;
      varied_.pop_back();
      require_common_slopes();
      return;
    }
  }
  for (const int o : varied_) {
    if (!is_count(layout_->outcomes[o])) continue;
    if (count_ >= 0) reject("{}: an effect can be of one count only. Use two effects.", of_.place);
    count_ = o;
  }
  if (find_last_count()) return;
  Names levels;
  for (const std::string& name : of_.expression.names()) {
    const Outcome& outcome = layout_->outcomes[index_of(outcomes, name)];
    levels.push_back(name + " is one of " + join_some(outcome.type->predicted_levels(outcome)));
  }
  reject("{}: this never holds, since {}. Correct the level.", of_.place, join(levels, ", and "));
}

/// E m(y) is Σ m(y) P(y) only if people who differ in y do not differ in what y does to them.
void Expectation::require_common_slopes() const {
  const Differentiated& mean = layout_->equations[layout_->outcomes[by_mean_].equation].mean;
  const std::vector<int> targets = (layout_->between + layout_->within).targets();
  for (std::size_t k = 0; k < mean.parameters.size(); ++k) {
    const int p = mean.parameters[k];
    if (!contains(targets, p) && !(layout_->classes && contains(layout_->classes->split(), p)))
      continue;
    for (const int o : varied_) {
      if (!mean.derivatives[k].mentions(layout_->outcomes[o].name)) continue;
      reject(
          "{}: the effect of the outcome '{}' on it differs between people, so only an effect "
          "\"by\" that outcome can be given.",
          of_.place, layout_->outcomes[o].name);
    }
  }
}

void Expectation::sum_over(int outcome, const Names& held) {
  for (const int parent : layout_->spec->parents(outcome)) {
    const Outcome& other = layout_->outcomes[parent];
    if (!other.levels.empty() && !contains(held, other.name)) sum_over(parent, held);
  }
  add_once(varied_, outcome);
}

bool Expectation::find_last_count() {
  const Events events{.layout = layout_, .natural = {}, .varied = varied_};
  bool holds = false;
  int last = 0;
  for (const std::vector<int>& codes : events.combinations(count_)) {
    if (count_ < 0) {
      holds = holds || value_at(events, codes) != 0;
      continue;
    }
    Table table = events.with_levels(Table(largest_count + 1), codes);
    const Outcome& count = layout_->outcomes[count_];
    count.type->write(count, first_integers(largest_count + 1), table);
    const std::vector<double> values = of_.expression.evaluate(table);
    for (int k = 0; k <= largest_count; ++k) {
      holds = holds || values[k] != 0;
      if (values[k] != values.back()) last = std::max(last, k);
    }
  }
  const auto needs_count = [&](int o) { return contains(layout_->spec->parents(o), count_); };
  last_count_ = last;
  if (last + 1 == largest_count || std::any_of(varied_.begin(), varied_.end(), needs_count))
    last_count_.reset();
  return holds;
}

double Expectation::value_at(const Events& events, const std::vector<int>& codes) const {
  if (of_.expression.kind() == Expression::Kind::name &&
      layout_->outcomes[varied_.back()].type->traits().is_indicator)
    return codes.back();
  return of_.expression.evaluate(events.with_levels(Table(1, of_.place), codes))[0];
}

RowValues Expectation::mean_in(const Table& table, const Events& events, MeanPoints& points) const {
  const Outcome& outcome = layout_->outcomes[by_mean_];
  const Equation& equation = layout_->equations[outcome.equation];
  const bool is_log = !outcome.type->traits().has_scale;
  Mask rows(table.rows(), 1);
  for (const auto& [name, lacking] : missing_inputs(*layout_->spec, outcome, table, rows)) {
    for (const std::size_t row : marked(lacking)) rows[row] = 0;
  }
  const Differentiated& formula = is_log ? equation.direct : equation.mean;
  const Predictor predictor(formula, table, rows);
  const bool is_linear =
      !is_log && is_linear_in(formula, (layout_->between + layout_->within).targets());
  const auto at = [&](const Vector& natural) {
    const Predicted mean = predictor.at(natural);
    if (is_log) return outcome.type->mean_from_log(outcome, mean, natural, events.with_slopes);
    RowValues own{mean.value};
    if (!events.with_slopes) return own;
    own.slopes.setZero(mean.value.size(), natural.size());
    mean.jacobian->add_scores(Vector::Ones(mean.value.size()), own.slopes);
    return own;
  };
  RowValues result = population_mean(*layout_, table, events.natural, is_linear, at, points);
  for (Index row = 0; row < result.values.size(); ++row) {
    if (rows[row] == 0) result.values[row] = missing;
  }
  return result;
}

Vector Expectation::add_terms(const Events& events, const std::vector<Table>& tables, int count,
                              bool less_tail, std::vector<RowValues>& sums) const {
  const auto rows = static_cast<Index>(tables[0].rows());
  Vector mass = Vector::Zero(rows);
  for (std::vector<int> codes : events.combinations(count_)) {
    const auto at_count = [&](int k) {
      if (count_ >= 0) codes[index_of(varied_, count_)] = k;
      return by_mean_ < 0 ? value_at(events, codes) : 1;
    };
    const double tail = less_tail ? at_count(largest_count) : 0;
    const double value = at_count(count) - tail;
    if (value == 0 && last_count_) continue;
    Rule rule;
    MeanPoints points;
    for (std::size_t t = 0; t < tables.size(); ++t) {
      const Table table = events.with_levels(tables[t], codes);
      const RowValues probability = events.probability(table, codes, rule);
      add_product(
          probability,
          by_mean_ < 0 ? RowValues{Vector::Constant(rows, value)} : mean_in(table, events, points),
          sums[t]);
      mass += probability.values / static_cast<double>(tables.size());
    }
  }
  return mass;
}

void Expectation::add_tail(Events events, const std::vector<Table>& tables,
                           std::vector<RowValues>& sums) const {
  const Events whole = events;
  const int position = index_of(varied_, count_);
  std::erase(events.varied, count_);
  for (std::vector<int> codes : whole.combinations(count_)) {
    codes[position] = largest_count;
    const RowValues value{Vector::Constant(sums[0].values.size(), value_at(whole, codes))};
    codes.erase(codes.begin() + position);
    Rule rule;
    for (std::size_t t = 0; t < tables.size() && value.values[0] != 0; ++t)
      add_product(events.probability(events.with_levels(tables[t], codes), codes, rule), value,
                  sums[t]);
  }
}

void Expectation::add_every_count(const Events& events, const std::vector<Table>& tables,
                                  std::vector<RowValues>& sums) const {
  std::vector<std::size_t> open = first_integers(tables[0].rows());
  std::vector<double> mass(open.size());
  for (int k = 0; k <= largest_count && !open.empty(); ++k) {
    std::vector<Table> parts;
    for (const Table& table : tables) parts.push_back(table.select(open));
    std::vector terms(tables.size(), zeros(std::ssize(open), events));
    const Vector added = add_terms(events, parts, k, false, terms);
    std::vector<std::size_t> left;
    for (Index n = 0; n < added.size(); ++n) {
      const auto row = static_cast<Index>(open[n]);
      for (std::size_t t = 0; t < sums.size(); ++t) {
        sums[t].values[row] += terms[t].values[n];
        if (events.with_slopes) sums[t].slopes.row(row) += terms[t].slopes.row(n);
      }
      if ((mass[row] += added[n]) < nearly_all || added[n] * k > negligible)
        left.push_back(open[n]);
    }
    open = std::move(left);
  }
  if (!open.empty()) sums[0].values.setConstant(missing);
}

std::vector<RowValues> Expectation::at(const std::vector<Table>& tables, const Vector& natural,
                                       Estimands::Detail detail) const {
  Events events{.layout = layout_,
                .natural = natural,
                .varied = varied_,
                .with_slopes = detail == Estimands::Detail::slopes};
  events.is_rough = detail == Estimands::Detail::rough;
  std::vector sums(tables.size(), zeros(static_cast<Index>(tables[0].rows()), events));
  if (!last_count_) {
    add_every_count(events, tables, sums);
    return sums;
  }
  for (int k = 0; k <= *last_count_; ++k) (void)add_terms(events, tables, k, count_ >= 0, sums);
  if (count_ >= 0) add_tail(events, tables, sums);
  return sums;
}

}  // namespace covlab::systems
