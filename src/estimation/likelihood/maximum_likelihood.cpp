#include "estimation/likelihood/maximum_likelihood.hpp"

#include "estimation/likelihood/bootstrap.hpp"
#include "estimation/likelihood/search.hpp"
#include "estimation/likelihood/standard_errors.hpp"
#include "estimation/likelihood/verdict.hpp"

namespace covlab {
namespace {

using normal::Integration;

void require_identified(const Problem& problem) {
  const std::size_t free = problem.transform.coordinates().size();
  if (problem.sample.table().rows() < free) {
    reject(
        "{} has {} to fit, fewer than the model's {} free parameters. Use more data or a smaller "
        "model.",
        problem.sample.table().source(), counted(problem.sample.table().rows(), "row"), free);
  }
  problem.require_identified(problem);
}

void describe_problem(const Problem& problem, const MaximumLikelihood& options, bool detailed,
                      Fit& fit) {
  problem.sample.describe(detailed, fit);
  fit.notes["likelihood"] = options.likelihood.pairwise ? "composite" : "full";
  Names methods;
  for (const Integration method : problem.likelihood->integration())
    methods.push_back(normal::name_of(method));
  if (!methods.empty()) fit.notes["integration"] = join(methods, "+");
  if (!detailed) return;
  fit.statistics["free_parameters"] = static_cast<double>(problem.transform.coordinates().size());
  fit.levels = problem.levels;
  fit.notes["sample"] = problem.sample.checksum(problem.outcome_columns);
}

/// Lists the estimands, with errors and intervals where `spread` has them.
void list_estimates(const Problem& problem, const Transform::Image& image, const Resampled& spread,
                    bool with_covariance, Fit& fit) {
  Names released;
  for (const int p : image.released) released.push_back(problem.parameters[p].name);
  if (!released.empty()) fit.notes["released"] = join(released, "; ");
  const Matrix values = problem.estimands.values(image.natural.transpose());
  const bool has_errors = spread.variance.natural.size() > 0;
  const Matrix variance =
      has_errors ? problem.estimands.variance(image.natural, spread.variance.natural) : Matrix();
  const std::vector<Parameter> quantities = problem.estimands.quantities();
  std::vector<int> listed;
  for (int q = 0; q < std::ssize(quantities); ++q) {
    const Parameter& quantity = quantities[q];
    const bool is_released = contains(released, quantity.name);
    if (!quantity.listed && !is_released) continue;
    listed.push_back(q);
    Estimate& estimate = fit.parameters.emplace_back(Estimate{quantity.name, values(0, q)});
    estimate.fixed = quantity.fixed && !is_released;
    if (estimate.fixed) {
      estimate.estimate = *quantity.fixed;
      continue;
    }
    if (has_errors) estimate.se = std::sqrt(variance(q, q));
    if (spread.lower.size() > 0)
      std::tie(estimate.lower, estimate.upper) = std::pair(spread.lower[q], spread.upper[q]);
  }
  if (!with_covariance || !has_errors) return;
  const Matrix covariance = submatrix(variance, listed);
  fit.covariance.assign(covariance.data(), covariance.data() + covariance.size());
}

/// How far the log-likelihood may be from the exact one, judged by a second rule.
double integration_error(const Problem& problem, const Vector& natural, const Rule& rule) {
  const Evaluation usual = problem.likelihood->evaluate(natural, Want::values, rule);
  const Evaluation second =
      problem.likelihood->evaluate(natural, Want::values, {Effort::check, rule.plans});
  if (!std::isfinite(usual.value) || !std::isfinite(second.value)) return missing;
  const std::vector<Integration> used = problem.likelihood->integration();
  if (!contains(used, Integration::ghk)) return std::abs(usual.value - second.value);
  // Two independent randomisations: half the squared differences estimates the variance of one.
  const Vector weights = to_vector(problem.sample.units().weights);
  return (usual.unit_values - second.unit_values).cwiseProduct(weights).norm() / std::sqrt(2.0);
}

void add_constants_only(const Problem& problem, Random& random, Fit& fit) {
  MaximumLikelihood plain;
  plain.errors = Errors::none;
  try {
    const Fit null =
        fit_by_likelihood(problem.constants_only(problem.sample.table()), plain, random, false);
    if (null.status == Status::converged || null.status == Status::boundary) {
      fit.statistics["constants_only_log_likelihood"] = null.log_likelihood;
      // With a density among the terms the ratio would depend on the outcome's units.
      if (problem.is_discrete) {
        const auto free = static_cast<double>(problem.transform.coordinates().size());
        fit.statistics["mcfadden_r2"] = 1 - fit.log_likelihood / null.log_likelihood;
        fit.statistics["mcfadden_adjusted_r2"] =
            1 - (fit.log_likelihood - free) / null.log_likelihood;
      }
    } else {
      fit.notes["constants_only"] = null.message;
    }
  } catch (const InputError& error) {
    fit.notes["constants_only"] = error.what();
  }
}

void add_criteria(const Objective& objective, const MaximumLikelihood& options, double penalty,
                  Fit& fit) {
  if (objective.releases > 0) fit.statistics["releases"] = objective.releases;
  if (objective.infeasible > 0) fit.statistics["infeasible"] = objective.infeasible;
  if (fit.status == Status::failed) return;
  const auto free = static_cast<double>(objective.coordinates().size());
  if (options.likelihood.pairwise) {
    if (!std::isnan(penalty))
      fit.statistics["clic"] = 2 * penalty - 2 * fit.log_likelihood;  // Varin and Vidoni (2005)
  } else {
    fit.statistics["aic"] = 2 * free - 2 * fit.log_likelihood;
    fit.statistics["bic"] = std::log(fit.observations) * free - 2 * fit.log_likelihood;
  }
}

}  // namespace

Problem problem_for(const Model& model, const Table& data, const MaximumLikelihood& options) {
  Problem problem = model.bind(data, options.likelihood);
  const bool has_people = !problem.sample.options().person.empty();
  const bool has_two = has_people && problem.sample.people_count() > 1;
  if (options.errors == Errors::bootstrap && has_people && !has_two) {
    reject(
        "\"se\": \"bootstrap\" resamples people, and there is only one. Remove \"person\" from "
        "model.data.");
  }
  if (options.errors == Errors::cluster && !has_two) {
    reject(
        "\"se\": \"cluster\" needs two clusters or more. Name the column of cluster ids as "
        "\"person\" in model.data.");
  }
  return problem;
}

Fit fit_by_likelihood(const Problem& problem, const MaximumLikelihood& options, Random& random,
                      bool detailed) {
  require_identified(problem);
  Objective objective(problem);
  Fit fit;
  const Maximum maximum = find_maximum(objective, problem.start, options, random, fit);
  Verdict verdict = judge(objective, maximum, options.optimizer);
  fit.iterations = maximum.iterations;
  fit.evaluations = objective.evaluations;
  describe_problem(problem, options, detailed, fit);

  Resampled resampled;
  SamplingVariance& variance = resampled.variance;
  if (verdict.status != Status::failed) {
    Objective probes(problem);  // the evaluations behind a Hessian are not the optimiser's
    probes.rule = maximum.point.rule;
    if (verdict.has_errors && options.errors == Errors::bootstrap) {
      resampled = bootstrap(problem, maximum.point.image.natural, options, random);
      fit.statistics["resamples"] = options.resamples;
      fit.statistics["failed_resamples"] = resampled.failed;
    } else if (verdict.has_errors) {
      variance = sampling_variance(probes, maximum, options);
    }
    if (!variance.problem.empty()) verdict.remarks.push_back(variance.problem);
    if (variance.is_saddle && verdict.status == Status::converged)
      verdict.status = Status::not_converged;
    for (const int p : verdict.without_errors) {
      if (variance.natural.size() == 0) break;
      variance.natural.row(p).setConstant(missing);
      variance.natural.col(p).setConstant(missing);
    }
    fit.log_likelihood = maximum.point.value;
    list_estimates(problem, maximum.point.image, resampled, detailed, fit);
    if (!is_exact(problem) || (detailed && fit.notes.contains("integration"))) {
      fit.statistics["integration_error"] =
          integration_error(problem, maximum.point.image.natural, maximum.point.rule);
    }
    if (detailed) fit.statistics["criterion"] = maximum.criterion;
    if (detailed && !options.likelihood.pairwise && problem.constants_only)
      add_constants_only(problem, random, fit);
  }
  if (!fit.message.empty()) verdict.remarks.push_back(fit.message);
  fit.status = verdict.status;
  fit.message = join(verdict.remarks, "; ");
  add_criteria(objective, options, variance.penalty, fit);
  return fit;
}

Fit evaluate_at_start(const Problem& problem, const MaximumLikelihood& options) {
  Fit fit{Status::not_converged, "evaluated at the starting values, without optimising"};
  const Evaluation at_start = problem.likelihood->evaluate(problem.start, Want::values, {});
  fit.log_likelihood = at_start.value;
  fit.evaluations = 1;
  describe_problem(problem, options, true, fit);
  list_estimates(problem, {problem.start, {}, {}, {}}, {}, false, fit);
  if (std::isfinite(fit.log_likelihood)) {
    fit.statistics["integration_error"] = integration_error(problem, problem.start, at_start.rule);
  } else {
    fit.status = Status::failed;
    fit.message = "the log-likelihood is not finite at the starting values";
  }
  return fit;
}

Names unidentified_parameters(const Problem& problem) {
  require_identified(problem);
  Objective objective(problem);
  Random random("a point in general position");
  const Vector theta = scattered(objective, problem.transform.inverse(problem.start), 0.4, random);
  objective.rule = {};
  const Point point = objective.at(theta, Want::information);
  return point.valid() ? moved_by(problem, point, whiten(point.information).undetermined) : Names();
}

}  // namespace covlab
