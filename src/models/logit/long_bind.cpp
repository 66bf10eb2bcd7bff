// From long data to the conditional logit's Problem, whose sample has a row for each situation.
#include <cmath>
#include <map>

#include "models/common/repeated_units.hpp"
#include "models/common/start.hpp"
#include "models/logit/choice.hpp"
#include "models/logit/long_likelihood.hpp"
#include "models/logit/long_logit.hpp"
#include "models/problem.hpp"
#include "models/system/centring.hpp"
#include "models/system/constants_only.hpp"
#include "models/system/identification.hpp"
#include "models/system/labelled.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/reported.hpp"

namespace covlab::logit {
namespace {

using namespace systems;

/// In the sample: each situation's number, and what tells one sample of its rows from another.
const std::string number_column = "[situation]";
const std::string drawn_column = "[drawn]";

std::vector<int> numbers_in(const Table& situations) {
  const std::vector<double>& numbers = situations.numbers(number_column);
  return {numbers.begin(), numbers.end()};
}

/// Leaves out the situations in which the formula lacks a column that it needs in a row that
/// `counts`. Throws InputError for an infinite one.
void leave_out_lacking(const Expression& formula, const Names& parameters, const LongRows& rows,
                       const std::function<bool(std::size_t)>& counts, Sample& sample) {
  for (const std::string& name : formula.names()) {
    const Column* column = contains(parameters, name) ? nullptr : rows.data.find(name);
    std::vector<std::size_t> suspects;
    for (std::size_t row = 0; column != nullptr && row < column->values.size(); ++row) {
      if (!std::isfinite(column->values[row]) && counts(row)) suspects.push_back(row);
    }
    if (suspects.empty()) continue;
    const Expression need = formula.need_of(name);
    const std::vector<double> needed = need.evaluate(rows.for_formula(need, suspects));
    const std::vector<int> numbers = numbers_in(sample.table());
    std::vector<int> places(rows.situations.size(), -1);
    for (int n = 0; n < std::ssize(numbers); ++n) places[numbers[n]] = n;
    Mask lacking(numbers.size(), 0);
    for (std::size_t k = 0; k < suspects.size(); ++k) {
      const int place = places[rows.situations.situation[suspects[k]]];
      if (needed[k] == 0 || place < 0) continue;
      if (std::isnan(column->values[suspects[k]])) {
        lacking[place] = 1;
      } else if (!contains(formula.compared_names(), name)) {
        reject("{}, column '{}': the value is infinite. Correct it, or list it with --missing.",
               rows.data.place(suspects[k]), name);
      }
    }
    sample.leave_out(lacking, "missing " + name);
  }
}

/// Of the situations that the sample is left with.
ChoiceSets usable_sets(const Alternative& row, const Names& parameters, const LongRows& rows,
                       const std::vector<std::size_t>& chosen, Sample& sample) {
  const Expression& condition = row.available.value().expression;
  const std::vector<double> available =
      condition.constant() == 1 ? std::vector<double>() : rows.values_of(condition);
  const auto is_available = [&](std::size_t n) { return available.empty() || available[n] != 0; };
  for (const std::size_t n : chosen) {
    if (n != no_row && !is_available(n)) rows.situations.reject_unavailable(n);
  }
  const auto counts = [&](std::size_t n) {
    return chosen[rows.situations.situation[n]] != no_row && is_available(n);
  };
  for (const Expression* formula : {&condition, &row.utility.expression})
    leave_out_lacking(*formula, parameters, rows, counts, sample);
  Mask unobserved;
  for (const int s : numbers_in(sample.table())) unobserved.push_back(chosen[s] == no_row ? 1 : 0);
  sample.leave_out(unobserved, "with no outcome observed");
  ChoiceSets sets;
  sets.rows.reserve(rows.data.rows());
  for (const int s : numbers_in(sample.table())) {
    sets.rows.push_back(chosen[s]);
    for (const std::size_t n : rows.situations.rows_of(s)) {
      if (n != chosen[s] && (available.empty() || available[n] > 0)) sets.rows.push_back(n);
    }
    sets.ends.push_back(sets.rows.size());
  }
  return sets;
}

/// The distinct pairs of a choice and the alternatives that it was made among.
struct Patterns {
  Patterns(const ChoiceSets& sets, const Situations& situations, std::size_t alternatives) {
    std::map<std::string, int> numbers;
    std::string key;
    for (std::size_t s = 0; s < sets.ends.size(); ++s) {
      key.assign(alternatives, absent);
      for (std::size_t n = sets.first(s); n < sets.ends[s]; ++n)
        key[situations.alternative[sets.rows[n]]] = n == sets.first(s) ? chosen : offered;
      of_each.push_back(numbers.try_emplace(key, keys.size()).first->second);
      if (numbers.size() > keys.size()) keys.push_back(key);
    }
  }

  /// The wide model with constants alone, on a row for each pattern.
  [[nodiscard]] Problem constants_only(const Layout& wide, const Sample& sample) const {
    const Outcome& choice = wide.outcomes[0];
    Table table(keys.size(), sample.table().source());
    std::vector<int> codes;
    for (const std::string& key : keys) codes.push_back(static_cast<int>(key.find(chosen)));
    table.set(column_of_levels(choice.name, choice.levels, codes));
    for (std::size_t k = 0; k < choice.levels.size(); ++k) {
      Column available{widened_name("", choice.levels[k])};
      for (const std::string& key : keys) available.values.push_back(key[k] == absent ? 0 : 1);
      table.set(std::move(available));
    }
    Column counts{"[count]", std::vector(keys.size(), 0.0)};
    for (std::size_t s = 0; const double weight : sample.weights())
      counts.values[of_each[s++]] += weight;
    table.set(counts);
    Spec plain = with_constants_only(wide, table);
    plain.data = {.weight = counts.name};
    return SystemModel(std::move(plain)).bind(table, {});
  }

  static constexpr char absent = '-', offered = 'o', chosen = 'x';
  Names keys;  ///< a letter for each alternative
  std::vector<int> of_each;
};

/// Throws InputError for an alternative that is never chosen, yet has a parameter to itself.
void require_chosen(const OutcomeSpec& choice, const ParameterSet& parameters, const Table& table) {
  std::map<std::string, int> uses;
  for (const Alternative& alternative : choice.alternatives) {
    for (const std::string& name : alternative.utility.expression.names()) ++uses[name];
  }
  Mask is_chosen(choice.levels.size(), 0);
  for (const int k :
       level_codes(table, table.column(choice.name), choice.levels, Mask(table.rows(), 1)))
    is_chosen[k] = 1;
  for (int k = 0; k < choice.equation_count(); ++k) {
    for (const std::string& name : choice.alternatives[k].utility.expression.names()) {
      const int p = parameters.position(name);
      if (is_chosen[k] == 0 && p >= 0 && uses[name] == 1 && !parameters.is_restricted(p) &&
          !choice.mean.expression.mentions(name))
        reject_never_chosen({choice}, k, name, table);
    }
  }
}

/// Gives the problem a sample of its situations, some of which may come several times.
void resample(const std::shared_ptr<const LongDesign>& design, const std::vector<int>& places,
              const Table& rows, Problem& problem) {
  problem.sample = Sample(rows, problem.sample.options(), names_of(rows.columns()));
  std::vector<int> of_each = numbers_in(problem.sample.table());
  Vector weights = Vector::Zero(design->choices.back().back() + 1);
  for (std::size_t n = 0; const double weight : problem.sample.weights()) {
    of_each[n] = places[of_each[n]];
    weights[of_each[n++]] += weight;
  }
  problem.seen.assign(problem.seen.size(), Mask(of_each.size(), 1));
  problem.likelihood = with_repeated_units(long_likelihood(design, weights), of_each);
}

Names remarks_on_columns(const Layout& layout, const Table& data) {
  Names labelled = layout.equations[1].mean.columns;
  std::erase_if(labelled, [&](const std::string& name) {
    return data.find(name) == nullptr || data.find(name)->value_labels.empty();
  });
  if (labelled.empty()) return {};
  return remarks_on_labels(layout, data.select(first_integers(data.rows()), labelled));
}

}  // namespace

Problem LongLogit::bind(const Table& data, const LikelihoodOptions& options) const {
  // The wide model searches for the starts that a nonlinear utility needs.
  if (has_wide_form() && options.sampling.count == 0 &&
      !Differentiated(row().utility, spec_->parameters).linear)
    return LongModel::bind(data, options);
  if (!layout_.where && layout_.design.sampling_weight.empty() &&
      data.find(history_column) == nullptr)
    return bind_rows(data, options);
  const Sample rows = sampled(data);
  Problem problem = bind_rows(rows.table(), options);
  problem.sample.follow(rows);
  return problem;
}

Problem LongLogit::bind_rows(const Table& data, const LikelihoodOptions& options) const {
  const Situations situations(data, layout_);
  const LongRows rows{data, situations};
  const std::vector<std::size_t> chosen = situations.chosen_rows();
  Table table = situations.as_table(chosen);
  require_columns(data);
  require_closed_form(*spec_, options);
  const std::vector<std::size_t> numbers = first_integers(table.rows());
  table.set({number_column, {numbers.begin(), numbers.end()}});
  Problem problem;
  problem.outcome_columns = {choice_.name};
  problem.sample = Sample(table, spec_->data, {choice_.name, number_column});
  ChoiceSets sets = usable_sets(row(), spec_->parameters, rows, chosen, problem.sample);
  if (options.sampling.count > 0) {
    Random random(fmt::format("alternatives/{}", options.mixing.stream));
    sets = sample_of(sets, rows, options.sampling, random);
    Column drawn{drawn_column, std::vector(sets.ends.size(), 0.0)};
    for (std::size_t s = 0, n = 0; n < sets.rows.size(); s += ++n == sets.ends[s] ? 1 : 0)
      drawn.values[s] += situations.alternative[sets.rows[n]];
    problem.sample.add(std::move(drawn));
    problem.outcome_columns.push_back(drawn_column);
  } else if (has_wide_form()) {
    const auto wide = std::make_shared<const Layout>(wide_, Levels());
    problem.nests_constants_only = nests_constants_only(*wide);
    problem.constants_only =
        [wide, options = spec_->data, patterns = Patterns(sets, situations, choice_.levels.size())](
            const Table& all) { return patterns.constants_only(*wide, Sample(all, options, {})); };
  }
  problem.seen.assign(problem.outcome_columns.size(), Mask(sets.ends.size(), 1));

  const auto stated = std::make_shared<const Layout>(spec_, Levels());
  const Start start = stated_start(*stated);
  auto design = std::make_shared<const LongDesign>(stated, rows, sets);
  const DesignCheck check =
      check_design(*stated, std::bind_front(&LongDesign::visit, design.get()), start.values);
  if (const auto centring = allowed_centring(*stated, check.centring);
      centring && options.recentres) {
    design.reset();  // there may be no room for two
    design = std::make_shared<const LongDesign>(
        std::make_shared<const Layout>(spec_, Levels(), false, *centring), rows, sets);
  }
  const Layout& layout = *design->layout;
  problem.parameters = layout.parameters;
  problem.estimands = estimands_of(design->layout, nullptr);
  problem.start = layout.parameters.with_ties(layout.recentring().natural(start.values));
  problem.typical = start.typical;
  problem.set_domain(options.covariance);
  problem.nonlinear = layout.nonlinear_coefficients();
  problem.better_starts = [](const Problem&) { return std::vector<Vector>(); };
  problem.remarks = remarks_on_columns(*stated, data);
  problem.likelihood = long_likelihood(design, to_vector(problem.sample.weights()));
  problem.require_identified = [stated, choice = choice_,
                                collinear = check.collinear](const Problem& bound) {
    require_chosen(choice, stated->parameters, bound.sample.table());
    if (!collinear.coefficients.empty()) reject_collinear(*stated, bound.sample.table(), collinear);
  };
  std::vector<int> places(situations.size());
  for (int n = 0; const int s : numbers_in(problem.sample.table())) places[s] = n++;
  Problem blank = problem;
  blank.sample = Sample(problem.sample.table().select({0}), spec_->data, {});
  blank.constants_only = nullptr;
  problem.rebind = [design, places = std::move(places), blank](const Table& some) {
    Problem other = blank;
    resample(design, places, some, other);
    return other;
  };
  return problem;
}

}  // namespace covlab::logit
