// From a data set to a Problem.
#include <cmath>
#include <utility>

#include "models/common/absorbed.hpp"
#include "models/common/faults.hpp"
#include "models/common/people.hpp"
#include "models/custom/faults.hpp"
#include "models/custom/likelihood.hpp"
#include "models/custom/mixture.hpp"
#include "models/custom/model.hpp"
#include "models/custom/single_index.hpp"
#include "models/custom/start.hpp"
#include "sample/panel.hpp"
#include "table/labels.hpp"

namespace covlab::custom {
namespace {

const Formula& likelihood_of(const Layout& layout) {
  const Spec& spec = *layout.spec;
  if (!spec.log_likelihood)
    reject(R"({}: the model has no "log_likelihood". Add one, or give the method another "model".)",
           spec.place);
  Names used;
  for (const Formula& name : spec.names_in(*spec.log_likelihood))
    used.push_back(name.expression.word());
  for (int p = 0; p < layout.row_parameters; ++p) {
    if (contains(used, layout.row_names[p]) || layout.is_held(p) || layout.parameters.is_tied(p))
      continue;
    reject(
        R"({}: it does not use the parameter '{}'. Correct it, remove the parameter, or hold it with "fixed".)",
        spec.log_likelihood->place, layout.row_names[p]);
  }
  return *spec.log_likelihood;
}

std::string first_fault(const Layout& layout, const Likelihood& pooled, const Table& table,
                        const Vector& natural) {
  const Evaluation found = pooled.evaluate(natural, Want::scores, {Effort::rough});
  const Values parameters = layout.values_at(natural);
  const Formula& formula = layout.spec->log_likelihood.value();
  for (Index row = 0; row < found.unit_values.size(); ++row) {
    if (!std::isfinite(found.unit_values[row]))
      return blame_value(*layout.spec, formula, {table, static_cast<std::size_t>(row), parameters});
  }
  for (Index row = 0; row < found.unit_values.size(); ++row) {
    if (!found.scores.row(row).allFinite())
      return blame_slope(*layout.spec, formula, {table, static_cast<std::size_t>(row), parameters});
  }
  return "";
}

Names remarks_on_codes(const Spec& spec, const Formula& formula, const Table& table) {
  Names compared;
  for (const Formula& part : spec.parts_of(formula))
    compared = joined(compared, part.expression.compared_names());
  Names remarks;
  for (const std::string& name : spec.columns_of(formula)) {
    const Column* column = table.find(name);
    if (column != nullptr && !contains(compared, name))
      add_once(remarks, remark_on_number(*column));
  }
  std::erase(remarks, "");
  return remarks;
}

void add_heterogeneity(const std::shared_ptr<const Layout>& layout,
                       const std::shared_ptr<const Likelihood>& pooled,
                       const std::shared_ptr<const Likelihood>& one_class, Problem& problem) {
  problem.pooled = [layout, pooled, starts = problem.better_starts](const Problem& whole) {
    Pooled result = pooled_problem(layout, whole, pooled, [pooled](const Vector& natural) {
      return units_at(*pooled, natural);
    });
    result.problem.better_starts = starts;
    return result;
  };
  problem.better_starts = [](const Problem&) { return std::vector<Vector>(); };
  problem.people = [layout, one_class](const Problem& bound, const Vector& natural,
                                       const Rule& rule) {
    return conditional_means(*layout, {}, *one_class, bound, natural, rule);
  };
}

}  // namespace

Problem CustomModel::bind(const Table& data, const LikelihoodOptions& options) const {
  if (spec_->lacks_constants()) return CustomModel(spec_->with_constants()).bind(data, options);
  if (const auto more =
          with_panel_terms(data, spec_->data, spec_->with_selecting(spec_->fitted_columns())))
    return bind(*more, options);
  const Layout outlined(spec_, {}, true);
  if (spec_->log_likelihood) spec_->require_columns(*spec_->log_likelihood, data);
  const Formula& formula = likelihood_of(outlined);
  for (const Outcome& outcome : spec_->outcomes)
    require_names({Expression::name(outcome.name), outcome.place}, {}, data);
  for (const std::string& name : spec_->classes.on)
    require_names({Expression::name(name), spec_->classes.place + ".on"}, {}, data);

  Problem problem;
  Sample& sample = problem.sample = Sample(data, spec_->data, spec_->fitted_columns());
  if (const auto& [column, constants, place] = spec_->absorbed; !constants.empty()) {
    require_names({Expression::name(column), place}, {}, data);
    sample.leave_out(missing_rows(sample.table().column(column)), "missing " + column);
  }
  if (spec_->is_panel()) sample.make_panel();
  const auto compiled =
      std::make_shared<const Compiled>(outlined, formula.expression, spec_->scope.definitions());
  Matrix columns = usable_data(*spec_, *compiled, sample);
  const Table& table = sample.table();
  for (const Outcome& outcome : spec_->outcomes) {
    if (!outcome.levels.empty())
      (void)level_codes(table, table.column(outcome.name), outcome.levels, Mask(table.rows(), 1));
  }
  for (const std::string& name : sample.is_panel() ? spec_->classes.on : Names())
    sample.require_same_for_person(name);
  add_factor_levels(*spec_, classes_key, terms_of_columns(spec_->classes.on), table,
                    Mask(table.rows(), 1), false, problem.levels);
  if (!options.estimates.empty()) problem.levels = options.levels;
  const auto layout = std::make_shared<const Layout>(spec_, problem.levels);
  layout->require_known_levels(classes_key, terms_of_columns(spec_->classes.on), table);
  const auto source = std::make_shared<const Source>(
      Source{layout, compiled, std::move(columns), sample.units(), options});
  const auto pooled = pooled_likelihood(*source);
  const auto one_class = one_class_likelihood(source, pooled);
  const Start start = tried_start(*layout, *pooled);

  problem.parameters = layout->parameters;
  problem.estimands = estimands_of(layout, rows_to_average(*spec_, sample));
  problem.labelling = layout->labelling();
  problem.start = start.values;
  problem.typical = start.typical;
  problem.set_domain(options.covariance);
  problem.likelihood = layout->over_classes(one_class, table, source->units);
  problem.better_starts = [layout](const Problem& bound) { return general_starts(layout, bound); };
  problem.single_index = [layout](const Problem& bound) {
    return single_index(*layout, bound.sample.table());
  };
  problem.mixture = finite_mixture(source);
  if (layout->is_heterogeneous()) add_heterogeneity(layout, pooled, one_class, problem);
  for (int p = 0; p < std::ssize(layout->coefficients); ++p) {
    if (!layout->parameters[p].fixed && !layout->parameters[p].bounds.any())
      problem.nonlinear.push_back(p);
  }
  problem.outcome_columns = names_of(spec_->outcomes);
  for (const std::string& name : problem.outcome_columns) {
    for (char& is_seen : problem.seen.emplace_back(missing_rows(table.column(name))))
      is_seen = is_seen == 0 ? 1 : 0;
  }
  problem.remarks = remarks_on_codes(*spec_, formula, table);
  problem.fault_at = [layout, pooled](const Problem& bound, const Vector& natural) {
    return fault_in_population(*layout, natural, [&](const Vector& own) {
      return first_fault(*layout, *pooled, bound.sample.table(), own);
    });
  };
  problem.require_identified = [layout, pooled](const Problem& bound) {
    if (const std::string fault = first_fault(*layout, *pooled, bound.sample.table(), bound.start);
        !fault.empty())
      reject(
          R"({}. Correct the data, give other values in "start", add "bounds", or guard that part with if().)",
          fault);
  };
  problem.rebind = [model = *this, options](const Table& rows) {
    return model.bind(rows, options);
  };
  if (spec_->absorbed.empty()) return problem;
  return with_constants_absorbed(std::move(problem), spec_->absorbed,
                                 {binder_of(source), compiled->scored}, options.covariance);
}

}  // namespace covlab::custom
