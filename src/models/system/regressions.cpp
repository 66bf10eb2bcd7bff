// A system's continuous outcomes as linear regressions, and its discrete ones as first steps.
#include "models/regressions.hpp"

#include "models/common/absorbed.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

bool uses_outcome(const Layout& layout, const Expression& formula) {
  for (const std::string& name : formula.names()) {
    for (const Outcome& outcome : layout.outcomes) {
      if (contains(outcome.all_columns(), name)) return true;
    }
  }
  return false;
}

/// Adds what explains the outcomes in `formula`, and in turn those that explain them.
void add_instruments(const Layout& layout, const Expression& formula,
                     std::map<std::string, Expression>& found, Regression& regression) {
  for (const Outcome& outcome : layout.outcomes) {
    if (!formula.mentions(outcome.name)) continue;
    if (!outcome.absorb.empty()) regression.absorbing_cause = outcome.place;
    found.try_emplace("1", Expression(1));
    for (int e = outcome.equation; e < outcome.equation + outcome.equation_count(); ++e) {
      const Differentiated& mean = layout.equations[e].direct;
      if (!mean.linear) {
        reject("{}: least squares needs a formula that is linear in its parameters. Use \"ml\".",
               mean.formula.place);
      }
      for (const Expression& column : mean.derivatives) {
        if (!uses_outcome(layout, column)) found.try_emplace(column.canonical(), column);
      }
      add_instruments(layout, mean.formula.expression, found, regression);
    }
  }
}

void set_instruments(const Layout& layout, const Differentiated& mean, const Table& table,
                     Regression& regression) {
  std::map<std::string, Expression> found;
  add_instruments(layout, mean.formula.expression, found, regression);
  regression.instruments.resize(std::ssize(regression.rows), std::ssize(found));
  Index next = 0;
  for (const auto& [text, column] : found)
    regression.instruments.col(next++) = to_vector(column.evaluate(table))(regression.rows);
}

void absorb_groups(const Problem& whole, Regression& regression) {
  Column groups{""};
  for (const int row : regression.rows) groups.values.push_back(whole.absorbed.groups[row]);
  regression.groups = numbered(groups);
  regression.absorbed = 1 + std::ranges::max(regression.groups);
  const Vector weights = to_vector(whole.sample.weights())(regression.rows);
  regression.response = within_groups(regression.response, regression.groups, weights);
  for (Matrix* columns : {&regression.design, &regression.instruments})
    *columns = within_groups(std::move(*columns), regression.groups, weights);
}

Regression regression_of(const Layout& layout, int o, const Problem& whole) {
  const Outcome& outcome = layout.outcomes[o];
  const ParameterSet& parameters = layout.parameters;
  const Table& table = whole.sample.table();
  const Differentiated& mean = layout.equations[outcome.equation].mean;
  Regression result{.outcome = outcome.name, .sd = parameters.position("sd(" + outcome.name + ")")};
  if (!mean.linear || parameters[result.sd].fixed) {
    reject(
        "{}: least squares needs a mean that is linear in its parameters, and a free sd({}). Use "
        "\"ml\".",
        outcome.place, outcome.name);
  }
  const Mask seen = observed_rows(outcome, table);
  for (const std::size_t row : marked(seen)) result.rows.push_back(static_cast<int>(row));
  Vector held(parameters.size());
  for (int p = 0; p < held.size(); ++p) held[p] = parameters[p].fixed.value_or(0);
  const Predicted offset = Predictor(mean, table, seen).at(held);
  result.response = Vector(to_vector(table.numbers(outcome.name)) - offset.value)(result.rows);
  result.design = Matrix::Zero(std::ssize(result.rows), std::ssize(mean.parameters));
  for (int k = 0; k < std::ssize(mean.parameters); ++k) {
    // Coefficients that are equal share a column.
    const int leader = parameters.leader(mean.parameters[k]);
    if (whole.parameters[leader].fixed) continue;
    add_once(result.coefficients, leader);
    const int column = index_of(result.coefficients, leader);
    if (uses_outcome(layout, mean.derivatives[k])) add_once(result.endogenous, column);
    result.design.col(column) += offset.jacobian->values(result.rows, k);
  }
  result.design.conservativeResize(Eigen::NoChange, std::ssize(result.coefficients));
  set_instruments(layout, mean, table, result);
  if (!outcome.absorb.empty() && !result.rows.empty()) absorb_groups(whole, result);
  for (const int other : layout.spec->with_ancestors({o})) {
    if (other == o) continue;
    ++result.ancestors;
    const Outcome& cause = layout.outcomes[other];
    for (int e = cause.equation; e < cause.equation + cause.equation_count(); ++e) {
      const int p =
          parameters.position(fmt::format("corr({},{})", layout.equations[e].name, outcome.name));
      if (p >= 0 && parameters[p].fixed != 0.0) result.causes.push_back({cause.name, p});
    }
  }
  return result;
}

FirstStep first_step_of(const std::shared_ptr<const Layout>& layout, const Problem& whole,
                        const std::string& name) {
  const int o = index_of(names_of(layout->outcomes), name);
  const Outcome& outcome = layout->outcomes[o];
  const OutcomeType::Traits& traits = outcome.type->traits();
  if (traits.has_scale || traits.formula_sets_limits || outcome.is_choice()) {
    reject("{}: a first step is of a binary or ordinal outcome, and '{}' is {}. Use \"{}\".",
           outcome.place, name, traits.name, traits.is_exact ? "2sls" : "ml");
  }
  if (outcome.has_free_scale)
    reject(R"({}: a first step needs a known variance. Remove "scale", or use "ml".)",
           outcome.place);
  const double sd = layout->held_sd(outcome);
  const Table& table = whole.sample.table();
  const std::vector<int> own = layout->parameters_of(outcome);
  Problem problem = whole;
  problem.hold_all_but(own);
  problem.likelihood = make_likelihood(layout, table, whole.sample.units(), {o}, {});
  problem.better_starts = [](const Problem&) { return std::vector<Vector>(); };
  problem.multimodal.clear();
  std::erase_if(problem.nonlinear, [&](int p) { return !contains(own, p); });
  return {std::move(problem), [layout, table, o, sd](const Vector& natural) {
            const auto limits = error_limits(*layout, table, o, natural, sd, true);
            if (!limits)
              throw std::runtime_error("the first step has no finite value at its estimates");
            return *limits;
          }};
}

}  // namespace

Regressions SystemModel::regressions(const Table& data) const {
  if (spec_->lacks_constants()) return with_constants().regressions(data);
  if (!spec_->latents.empty() || !spec_->segments.empty())
    reject(R"({}: least squares takes no "latent" or "segments". Use "ml".)", spec_->place);
  Regressions result{.whole = bind(data, {.recentres = false}), .list = {}, .first_step = {}};
  const auto layout = std::make_shared<const Layout>(spec_, result.whole.levels);
  std::map<int, std::string> owners;
  for (const int o : spec_->all_outcomes()) {
    const Outcome& outcome = layout->outcomes[o];
    for (const int p : layout->parameters_of(outcome)) {
      if (layout->parameters[p].fixed || owners.try_emplace(p, outcome.name).second) continue;
      reject("{}: '{}' is in both {} and {}, which least squares fits apart. Give each its own.",
             outcome.place, layout->parameters[p].name, owners.at(p), outcome.name);
    }
    if (outcome.type->traits().is_exact)
      result.list.push_back(regression_of(*layout, o, result.whole));
  }
  for (int p = 0; p < layout->parameters.size(); ++p) {
    const int leader = layout->parameters.leader(p);
    const auto has_both = [&](const Regression& one) {
      return contains(one.coefficients, leader) && at_or(owners, p) == one.outcome &&
             at_or(owners, leader) == one.outcome;
    };
    if (p != leader && std::ranges::none_of(result.list, has_both))
      reject(
          R"({}: least squares takes "equal" only for coefficients of one continuous outcome, and not for {}. Use "ml".)",
          spec_->place, layout->parameters[p].name);
  }
  result.first_step = std::bind_front(first_step_of, layout);
  return result;
}

}  // namespace covlab::systems
