// From a data set to a Problem: the rows, the levels, the likelihood and the starting values.
#include "models/system/error_model.hpp"
#include "models/system/identification.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/patterns.hpp"

namespace covlab::systems {
namespace {

/// Leaves out the rows that lack a covariate which they need, or that have no outcome at all.
void leave_out_unusable(const Spec& spec, Sample& sample) {
  for (const OutcomeSpec& outcome : spec.outcomes) {
    while (true) {
      const Table& table = sample.table();
      const auto lacking = missing_inputs(spec, outcome, table, observed_rows(outcome, table));
      if (lacking.empty()) break;
      sample.leave_out(lacking.begin()->second, "missing " + lacking.begin()->first);
    }
  }
  Mask empty(sample.table().rows(), 1);
  for (const OutcomeSpec& outcome : spec.outcomes) {
    for (const std::size_t row : marked(observed_rows(outcome, sample.table()))) empty[row] = 0;
  }
  sample.leave_out(empty, "with no outcome observed");
}

void sort_by_pattern(const Layout& layout, Sample& sample) {
  std::vector<int> keys = segments_of(layout, sample.table());
  const std::vector<Observed> observed =
      observe(layout, sample.table(), layout.spec->all_outcomes());
  for (std::size_t o = 0; o < observed.size(); ++o)
    refine(keys, states_of(layout.outcomes[o], observed[o]));
  sample.sort_by(keys);
}

Spec with_constants_only(const Spec& spec) {
  Spec plain{.place = spec.place, .outcomes = spec.outcomes, .data = spec.data};
  for (std::size_t o = 0; o < spec.outcomes.size(); ++o)
    spec.outcomes[o].type->keep_constants(plain.outcomes[o], plain);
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
  Sample& sample = problem.sample = Sample(data, spec_->data, spec_->all_columns());
  leave_out_unusable(*spec_, sample);
  problem.levels = find_levels(*spec_, sample.table());
  const auto layout = std::make_shared<const Layout>(spec_, problem.levels);
  sort_by_pattern(*layout, sample);
  if (layout->spread) sample.make_panel();

  problem.parameters = layout->parameters;
  problem.estimands = layout->estimands();
  problem.likelihood =
      make_likelihood(layout, sample.table(), sample.units(), spec_->all_outcomes(), options);
  const std::vector<Observed> observed = observe(*layout, sample.table(), spec_->all_outcomes());
  problem.is_discrete = std::none_of(observed.begin(), observed.end(),
                                     [](const Observed& one) { return contains(one.exact, 1); });
  const Start start = starting_values(*layout, sample, observed);
  problem.start = start.values;
  problem.transform = layout->parameters.transform(options.covariance, start.typical);

  problem.require_identified = [layout](const Problem& bound) {
    require_identified(*layout, bound);
  };
  problem.rebind = [model = *this, options](const Table& rows) {
    return model.bind(rows, options);
  };
  problem.constants_only = [spec = spec_, points = options.integration.points](const Table& rows) {
    return SystemModel(with_constants_only(*spec)).bind(rows, {.integration = {.points = points}});
  };
  return problem;
}

}  // namespace covlab::systems
