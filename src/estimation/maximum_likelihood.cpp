#include "estimation/maximum_likelihood.hpp"

#include "estimation/bootstrap.hpp"
#include "estimation/search.hpp"
#include "estimation/standard_errors.hpp"
#include "estimation/verdict.hpp"

namespace covlab {
namespace {

using normal::Integration;

Problem bind_for(const Model& model, const Table& data, const MaximumLikelihood& options) {
  Problem problem = model.bind(data, options.likelihood);
  if (options.errors == Errors::bootstrap && !problem.sample.clusters().empty() &&
      !contains(problem.sample.clusters(), 1)) {
    reject(
        "\"se\": \"bootstrap\" resamples people, and there is only one. Remove \"person\" from "
        "model.data.");
  }
  if (options.errors == Errors::cluster && !contains(problem.sample.clusters(), 1)) {
    reject(
        "\"se\": \"cluster\" needs two clusters or more. Name the column of cluster ids as "
        "\"person\" in model.data.");
  }
  return problem;
}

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

/// Lists the parameters, with errors from `variance` unless it is empty.
void list_parameters(const Problem& problem, const Transform::Image& image, const Matrix& variance,
                     bool with_covariance, Fit& fit) {
  std::vector<int> listed;
  Names released;
  for (int p = 0; p < std::ssize(problem.parameters); ++p) {
    const Parameter& parameter = problem.parameters[p];
    const bool is_released = contains(image.released, p);
    if (is_released) released.push_back(parameter.name);
    if (!parameter.listed && !is_released) continue;
    listed.push_back(p);
    const bool fixed = parameter.fixed && !is_released;
    fit.parameters.push_back({parameter.name, fixed ? *parameter.fixed : image.natural[p],
                              fixed || variance.size() == 0 ? missing : std::sqrt(variance(p, p)),
                              fixed});
  }
  if (!released.empty()) fit.notes["released"] = join(released, "; ");
  if (!with_covariance || variance.size() == 0) return;
  const Matrix covariance = submatrix(variance, listed);
  fit.covariance.assign(covariance.data(), covariance.data() + covariance.size());
}

/// How far the log-likelihood may be from the exact one, judged by a second rule.
double integration_error(const Problem& problem, const Vector& natural) {
  const Evaluation usual = problem.likelihood->evaluate(natural, Want::rows, Pass::usual);
  const Evaluation second = problem.likelihood->evaluate(natural, Want::rows, Pass::check);
  if (!std::isfinite(usual.value) || !std::isfinite(second.value)) return missing;
  const std::vector<Integration> used = problem.likelihood->integration();
  if (!contains(used, Integration::ghk)) return std::abs(usual.value - second.value);
  // Two independent randomisations: half the squared differences estimates the variance of one.
  return (usual.row_values - second.row_values)
             .cwiseProduct(to_vector(problem.sample.weights()))
             .norm() /
         std::sqrt(2.0);
}

void add_constants_only(const Problem& problem, const MaximumLikelihood& options, Random& random,
                        Fit& fit) {
  MaximumLikelihood plain;
  plain.errors = Errors::none;
  plain.likelihood.integration.points = options.likelihood.integration.points;
  try {
    const Fit null = fit_by_likelihood(*problem.model->constants_only(), problem.sample.table(),
                                       plain, random, false);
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

Fit fit_by_likelihood(const Model& model, const Table& data, const MaximumLikelihood& options,
                      Random& random, bool detailed) {
  const Problem problem = bind_for(model, data, options);
  require_identified(problem);
  Objective objective(problem);
  Fit fit;
  const Maximum maximum = find_maximum(objective, problem.start, options, random, fit);
  Verdict verdict = judge(objective, maximum, options.optimizer);
  fit.iterations = maximum.iterations;
  fit.evaluations = objective.evaluations;
  describe_problem(problem, options, detailed, fit);

  SamplingVariance variance;
  if (verdict.status != Status::failed) {
    Objective probes(problem);  // the evaluations behind a Hessian are not the optimiser's
    Resampled resampled;
    if (verdict.has_errors && options.errors == Errors::bootstrap) {
      resampled = bootstrap(problem, maximum.point.image.natural, options, random);
      variance = resampled.variance;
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
    list_parameters(problem, maximum.point.image, variance.natural, detailed, fit);
    for (std::size_t k = 0; k < fit.parameters.size() && resampled.lower.size() > 0; ++k) {
      Estimate& estimate = fit.parameters[k];
      const int p = index_of(names_of(problem.parameters), estimate.name);
      if (!estimate.fixed)
        std::tie(estimate.lower, estimate.upper) =
            std::pair(resampled.lower[p], resampled.upper[p]);
    }
    if (!is_exact(problem) || (detailed && fit.notes.contains("integration"))) {
      fit.statistics["integration_error"] = integration_error(problem, maximum.point.image.natural);
    }
    if (detailed) fit.statistics["criterion"] = maximum.criterion;
    if (detailed && !options.likelihood.pairwise) add_constants_only(problem, options, random, fit);
  }
  if (!fit.message.empty()) verdict.remarks.push_back(fit.message);
  fit.status = verdict.status;
  fit.message = join(verdict.remarks, "; ");
  add_criteria(objective, options, variance.penalty, fit);
  return fit;
}

Fit evaluate_at_start(const Model& model, const Table& data, const MaximumLikelihood& options) {
  const Problem problem = model.bind(data, options.likelihood);
  Fit fit{Status::not_converged, "evaluated at the starting values, without optimising"};
  fit.log_likelihood =
      problem.likelihood->evaluate(problem.start, Want::gradient, Pass::replan).value;
  fit.evaluations = 1;
  describe_problem(problem, options, true, fit);
  list_parameters(problem, {problem.start, {}, {}, {}}, {}, false, fit);
  if (std::isfinite(fit.log_likelihood)) {
    fit.statistics["integration_error"] = integration_error(problem, problem.start);
  } else {
    fit.status = Status::failed;
    fit.message = "the log-likelihood is not finite at the starting values";
  }
  return fit;
}

Names unidentified_parameters(const Model& model, const Table& data,
                              const MaximumLikelihood& options) {
  const Problem problem = bind_for(model, data, options);
  require_identified(problem);
  Objective objective(problem);
  Random random("a point in general position");
  const Vector theta = scattered(objective, problem.transform.inverse(problem.start), 0.4, random);
  const Point point = objective.at(theta, Want::information, Pass::replan);
  return point.valid() ? moved_by(problem, point, whiten(point.information).undetermined) : Names();
}

Names require_applicable(const Model& model, const Table& data, const MaximumLikelihood& options) {
  std::vector<Parameter> parameters = bind_for(model, data, options).parameters;
  std::erase_if(parameters, [](const Parameter& parameter) { return parameter.fixed.has_value(); });
  return names_of(parameters);
}

}  // namespace covlab
