// From a data set to a Problem: the rows, the levels, the likelihood and the starting values.
#include "models/system/better_starts.hpp"
#include "models/system/error_model.hpp"
#include "models/system/identification.hpp"
#include "models/system/labelled.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/patterns.hpp"

namespace covlab::systems {
namespace {

bool is_selected(const Spec& spec, int outcome) {
  const std::vector<int> line = spec.with_ancestors({outcome});
  return std::any_of(line.begin(), line.end(),
                     [&](int o) { return spec.outcomes[o].observed_if.has_value(); });
}

/// Leaves out the rows that lack a covariate which they need, or that have no outcome at all. Only
/// selected rows need a selected outcome's covariates, so dropping those that lack one would select
/// on what selects it. There the outcome alone is left out, which integrates over it, and so in
/// turn are the outcomes that it explains.
void leave_out_unusable(const Spec& spec, Sample& sample) {
  std::vector<int> order = spec.with_ancestors(spec.all_outcomes());
  std::stable_partition(order.begin(), order.end(), [&](int o) { return !is_selected(spec, o); });
  for (const int o : order) {
    const OutcomeSpec& outcome = spec.outcomes[o];
    while (true) {
      const Table& table = sample.table();
      const auto lacking = missing_inputs(spec, outcome, table, observed_rows(outcome, table));
      if (lacking.empty()) break;
      const auto& [name, rows] = *lacking.begin();
      if (is_selected(spec, o)) {
        sample.leave_out_outcome(outcome.all_columns(), rows, "missing " + name);
      } else {
        sample.leave_out(rows, "missing " + name);
      }
    }
  }
  if (!spec.segments.empty())
    sample.leave_out(missing_rows(sample.table().column(spec.segments)),
                     "missing " + spec.segments);
  Mask empty(sample.table().rows(), 1);
  for (const OutcomeSpec& outcome : spec.outcomes) {
    for (const std::size_t row : marked(observed_rows(outcome, sample.table()))) empty[row] = 0;
  }
  sample.leave_out(empty, "with no outcome observed");
}

/// An infinite value is an open limit, and may be compared. It can be nothing else.
void require_finite(const Spec& spec, const Table& table) {
  const auto require = [&](const std::string& name, const Mask& rows) {
    const std::vector<double>& values = table.column(name).values;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (rows[row] == 0 || !std::isinf(values[row])) continue;
      reject(
          "{}, column '{}': the value is infinite, which only the limit of a grouped outcome can "
          "be. "
          "Correct it, or list it with --missing.",
          table.place(row), name);
    }
  };
  const auto is_infinite = [](double value) { return std::isinf(value); };
  const std::vector<Column>& columns = table.columns();
  if (std::none_of(columns.begin(), columns.end(), [&](const Column& column) {
        return std::any_of(column.values.begin(), column.values.end(), is_infinite);
      }))
    return;
  if (!spec.data.any_weight().empty()) require(spec.data.any_weight(), Mask(table.rows(), 1));
  for (const OutcomeSpec& outcome : spec.outcomes) {
    const Mask seen = observed_rows(outcome, table);
    if (outcome.columns.size() == 1) require(outcome.columns[0], seen);
    for (int k = 0; k < outcome.equation_count(); ++k) {
      const Formula& formula = outcome.is_choice() ? outcome.alternatives[k].utility : outcome.mean;
      for (const std::string& name : spec.columns_of(outcome, k)) {
        if (!contains(formula.expression.compared_names(), name))
          require(name, available_rows(outcome, k, table, seen));
      }
    }
  }
}

void sort_by_pattern(const Layout& layout, Sample& sample) {
  std::vector<int> keys = segments_of(layout, sample.table());
  const std::vector<Observed> observed =
      observe(layout, sample.table(), layout.spec->all_outcomes());
  for (std::size_t o = 0; o < observed.size(); ++o)
    refine(keys, states_of(layout.outcomes[o], observed[o]));
  sample.sort_by(keys);
}

Spec with_constants_only(const Layout& layout, const Table& table) {
  const Spec& spec = *layout.spec;
  const std::vector<Observed> observed = observe(layout, table, spec.all_outcomes());
  Spec plain{.place = spec.place, .outcomes = spec.outcomes, .data = spec.data};
  for (std::size_t o = 0; o < spec.outcomes.size(); ++o)
    spec.outcomes[o].type->keep_constants(plain.outcomes[o], observed[o], plain);
  spec.errors->make_independent(plain);
  return plain;
}

}  // namespace

Problem SystemModel::bind(const Table& data, const LikelihoodOptions& options) const {
  spec_->require_columns(data);
  Problem problem;
  for (const OutcomeSpec& outcome : spec_->outcomes) {
    (void)observed_rows(outcome, data);  // names an absent column
    problem.outcome_columns = joined(problem.outcome_columns, outcome.columns);
  }
  const std::optional<Table> recoded = with_outcome_values(*spec_, data);
  Sample& sample = problem.sample =
      Sample(recoded ? *recoded : data, spec_->data, spec_->all_columns());
  leave_out_unusable(*spec_, sample);
  require_finite(*spec_, sample.table());
  problem.levels = find_levels(*spec_, sample.table());
  const auto stated = std::make_shared<const Layout>(spec_, problem.levels);
  sort_by_pattern(*stated, sample);
  if (stated->spread) sample.make_panel();
  const auto observed = std::make_shared<const std::vector<Observed>>(
      observe(*stated, sample.table(), spec_->all_outcomes()));
  for (std::size_t o = 0; o < observed->size(); ++o) {
    problem.is_discrete = problem.is_discrete && !contains((*observed)[o].exact, 1);
    problem.seen.insert(problem.seen.end(), spec_->outcomes[o].columns.size(), (*observed)[o].seen);
  }
  const Start start = starting_values(*stated, sample, *observed);
  const DesignCheck design = check_design(*stated, sample.table(), *observed, start.values);
  const bool recentres =
      options.recentres && !stated->spread && !design.centring.map.entries.empty();
  const auto layout =
      recentres ? std::make_shared<const Layout>(spec_, problem.levels, false, design.centring)
                : stated;

  remember_labels(*stated, sample.table(), problem.levels);
  problem.remarks = remarks_on_labels(*stated, sample.table());
  problem.parameters = layout->parameters;
  problem.estimands = layout->estimands();
  problem.likelihood =
      make_likelihood(layout, sample.table(), sample.units(), spec_->all_outcomes(), options);
  problem.start = problem.estimands.recentring().natural(start.values);
  problem.typical = start.typical;
  problem.transform = layout->parameters.transform(options.covariance, start.typical);
  problem.better_starts = [layout, observed](const Problem& bound) {
    return better_starts(*layout, bound, *observed);
  };
  problem.multimodal = layout->errors->multimodal();
  problem.unimodal = layout->errors->unimodal();
  problem.nonlinear = layout->nonlinear_coefficients();
  problem.require_identified = [stated, observed, residuals = start.residuals,
                                collinear = design.collinear](const Problem& bound) {
    require_identified(*stated, bound.sample.table(), *observed, residuals, collinear);
  };
  problem.rebind = [model = *this, options](const Table& rows) {
    return model.bind(rows, options);
  };
  problem.constants_only = [stated, points = options.integration.points](const Table& rows) {
    return SystemModel(with_constants_only(*stated, rows))
        .bind(rows, {.integration = {.points = points}});
  };
  return problem;
}

}  // namespace covlab::systems
