// From a data set to a Problem: the rows, the levels, the likelihood and the starting values.
#include "models/system/better_starts.hpp"
#include "models/system/error_model.hpp"
#include "models/system/identification.hpp"
#include "models/system/labelled.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/patterns.hpp"
#include "models/system/usable_rows.hpp"

namespace covlab::systems {
namespace {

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
