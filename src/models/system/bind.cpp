// From a data set to a Problem: the rows, the levels, the likelihood and the starting values.
#include "models/common/absorbed.hpp"
#include "models/common/faults.hpp"
#include "models/common/people.hpp"
#include "models/system/better_starts.hpp"
#include "models/system/centring.hpp"
#include "models/system/constants_only.hpp"
#include "models/system/corners.hpp"
#include "models/system/effects.hpp"
#include "models/system/error_model.hpp"
#include "models/system/heterogeneous_start.hpp"
#include "models/system/identification.hpp"
#include "models/system/labelled.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/panel_keys.hpp"
#include "models/system/patterns.hpp"
#include "models/system/reported.hpp"
#include "models/system/usable_rows.hpp"
#include "models/system/variation.hpp"
#include "sample/panel.hpp"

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

Table people_of(const std::shared_ptr<const Layout>& layout, const LikelihoodOptions& options,
                const Problem& problem, const Vector& natural, const Rule& rule) {
  const Sample& sample = problem.sample;
  Definitions latents;
  for (const LatentSpec& latent : layout->spec->latents)
    latents.push_back({latent.name, latent.mean});
  const auto one_class = layout->classes
                             ? one_class_likelihood(layout, sample.table(), sample.units(),
                                                    layout->spec->all_outcomes(), options)
                             : problem.likelihood;
  return conditional_means(*layout, latents, *one_class, problem, natural, rule);
}

}  // namespace

Problem SystemModel::bind(const Table& data, const LikelihoodOptions& options) const {
  if (spec_->lacks_constants()) return with_constants().bind(data, options);
  if (const auto more =
          with_panel_terms(data, spec_->data, spec_->with_selecting(spec_->all_columns())))
    return bind(*more, options);
  if (options.max_lag > 0 && (spec_->data.period.empty() || !spec_->is_panel()))
    reject(
        R"("max_lag" needs a "period" in the model's "data", and serial errors or random coefficients. Remove it.)");
  spec_->require_columns(data);
  Problem problem;
  for (const OutcomeSpec& outcome : spec_->outcomes) {
    (void)observed_rows(outcome, data);  // names an absent column
    problem.outcome_columns = joined(problem.outcome_columns, outcome.columns);
  }
  const bool is_fitted = !options.estimates.empty();
  const std::optional<Table> recoded = is_fitted ? with_fitted_values(*spec_, data, options.levels)
                                                 : with_outcome_values(*spec_, data);
  Sample& sample = problem.sample =
      Sample(recoded ? *recoded : data, spec_->data, spec_->all_columns());
  leave_out_unusable(*spec_, sample);
  require_finite(*spec_, sample.table());
  problem.levels = is_fitted ? options.levels : find_levels(*spec_, sample.table());
  const auto stated = std::make_shared<const Layout>(spec_, problem.levels);
  if (suits_mixing_over_latents(*stated, options)) {
    Spec mixed = *spec_;
    mixed.mixes_over_latents = true;
    return SystemModel(std::move(mixed)).bind(data, options);
  }
  if (spec_->is_panel()) {
    sample.make_panel();
    for (const std::string& name : spec_->classes.on) sample.require_same_for_person(name);
  } else {
    sort_by_pattern(*stated, sample);
  }
  const auto observed = std::make_shared<const std::vector<Observed>>(
      observe(*stated, sample.table(), spec_->all_outcomes()));
  for (std::size_t o = 0; o < observed->size(); ++o) {
    problem.is_discrete = problem.is_discrete && !contains((*observed)[o].exact, 1);
    problem.seen.insert(problem.seen.end(), spec_->outcomes[o].columns.size(), (*observed)[o].seen);
  }
  std::map<int, double> held;
  if (is_fitted) {
    stated->require_fitted_levels(sample.table());
    for (const double value : stated->estimated(options.estimates))
      held.emplace(held.size(), value);
  }
  const auto [start, own_residuals] = starting_values(*stated, sample, *observed, held);
  const DesignCheck design = check_design(*stated, sample.table(), *observed, start.values);
  const auto centring = options.recentres && spec_->absorbed.empty()
                            ? allowed_centring(*stated, design.centring)
                            : std::nullopt;
  if (!is_fitted) remember_labels(*stated, sample.table(), problem.levels);
  auto layout = stated;
  if (centring) {
    layout = std::make_shared<const Layout>(spec_, problem.levels, false, *centring);
  } else if (problem.levels != stated->levels) {
    layout = std::make_shared<const Layout>(spec_, problem.levels);
  }

  problem.remarks = joined(remarks_on_labels(*stated, sample.table()), remarks_on_effects(*stated));
  problem.remarks =
      joined(problem.remarks, doubts_of_panel(*spec_, problem.levels, options.pairwise));
  problem.parameters = layout->parameters;
  problem.estimands = estimands_of(layout, rows_to_average(*spec_, sample));
  problem.remarks =
      joined(problem.remarks, unlist_rebased(*stated, sample.table(), problem.estimands));
  problem.likelihood = likelihood_of(layout, options, sample);
  const Start recentred = recentred_start(*layout, sample, *observed, start);
  problem.start = recentred.values;
  problem.typical = recentred.typical;
  if (std::optional<Spec> round = with_round_corners(*spec_, problem))
    return SystemModel(std::move(*round)).bind(data, options);
  problem.better_starts = [layout, observed](const Problem& bound) {
    std::vector<Vector> starts = better_starts(*layout, bound, *observed);
    for (Vector& one : starts) one = bound.parameters.with_ties(one);
    return starts;
  };
  if (layout->classes || (layout->is_heterogeneous() && !spec_->mixes_over_latents)) {
    problem.pooled = [layout, observed, options,
                      starts = problem.better_starts](const Problem& bound) {
      const Table& table = bound.sample.table();
      Pooled pooled = pooled_problem(layout, bound,
                                     pooled_likelihood(layout, table, bound.sample.units(),
                                                       layout->spec->all_outcomes(), options),
                                     [layout, observed, &table](const Vector& natural) {
                                       return coefficient_units(*layout, table, *observed, natural);
                                     });
      pooled.problem.better_starts = starts;
      if (layout->spec->has_serial_errors())
        pooled.problem.hold_all_but(integers_except(bound.start.size(), layout->errors->serial()));
      return pooled;
    };
    problem.better_starts = [](const Problem&) { return std::vector<Vector>(); };
  }
  if (layout->classes)
    problem.mixture = {[layout, options](const Problem& bound) {
                         return likelihood_for_em(layout, options, bound.sample);
                       },
                       layout->classes->all_parameters()};
  if (spec_->varies_between_people() && !options.pairwise)
    problem.people = std::bind_front(people_of, layout, options);
  problem.labelling = layout->labelling();
  problem.multimodal = layout->errors->multimodal();
  problem.unimodal = layout->errors->unimodal();
  problem.set_domain(options.covariance);
  problem.nonlinear = layout->nonlinear_coefficients();
  problem.require_identified = [stated, observed, residuals = own_residuals,
                                collinear = design.collinear](const Problem& bound) {
    require_identified(*stated, bound.sample.table(), *observed, residuals, collinear);
  };
  problem.fault_at = [layout, observed](const Problem& bound, const Vector& natural) {
    return fault_in_population(*layout, natural, [&](const Vector& own) {
      return first_fault(*layout, bound.sample.table(), *observed, own);
    });
  };
  problem.rebind = [model = *this, options](const Table& rows) {
    return model.bind(rows, options);
  };
  problem.constants_only = [stated, points = options.integration.points](const Table& rows) {
    return SystemModel(with_constants_only(*stated, rows))
        .bind(rows, {.integration = {.points = points}});
  };
  problem.nests_constants_only = nests_constants_only(*stated);
  if (spec_->absorbed.empty()) return problem;
  GroupedRows rows = grouped_rows(layout, sample.table(), options);
  return with_constants_absorbed(std::move(problem), spec_->absorbed, std::move(rows),
                                 options.covariance);
}

}  // namespace covlab::systems
