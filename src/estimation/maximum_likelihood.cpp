#include "estimation/maximum_likelihood.hpp"

#include "estimation/bfgs.hpp"
#include "estimation/standard_errors.hpp"
#include "estimation/verdict.hpp"

namespace covlab {
namespace {

using normal::Integration;

// Two starts have found the same maximum when their log-likelihoods are this close.
constexpr double same_maximum = 1e-2;

bool is_exact(const Problem& problem) {
  const std::vector<Integration> used = problem.likelihood->integration();
  return !contains(used, Integration::ghk) && !contains(used, Integration::solow_joe);
}

Problem bind_for(const Model& model, const Table& data, const MaximumLikelihood& options) {
  Problem problem = model.bind(data, options.likelihood);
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

/// `theta` moved at random: by `size` times a coordinate's step, or, where it has none, by `size`
/// times what moves one row's log-likelihood by about 1.
Vector scattered(Objective& objective, Vector theta, double size, Random& random) {
  const Point point = objective.at(theta, Want::information);
  const double rows = objective.problem().sample.observations();
  for (Index k = 0; k < theta.size() && point.valid(); ++k) {
    const Coordinate& coordinate = objective.coordinates()[k];
    const double unit = coordinate.step < infinity
                            ? coordinate.step
                            : 0.5 * std::sqrt(rows / point.information(k, k));
    theta[k] += size * (std::isfinite(unit) ? unit : 1) * random.normal();
  }
  return objective.within_limits(theta);
}

/// An approximate likelihood orders and tilts each row's variables to suit the parameters. A rough
/// pilot fit finds where to do that; the plans are then held, so the function maximised is smooth.
Maximum search(Objective& objective, Vector theta, const OptimizerOptions& options) {
  if (is_exact(objective.problem())) return maximise(objective, theta, options);
  const Maximum pilot = maximise(
      objective, theta, {.tolerances = {}, .max_iterations = 30, .convergence = 1}, Pass::rough);
  if (!options.plain_bfgs) theta = pilot.point.theta;
  (void)objective.at(pilot.point.theta, Want::gradient, Pass::replan);
  Maximum maximum = maximise(objective, theta, options);
  maximum.iterations += pilot.iterations;
  return maximum;
}

/// One long step into the region where a correlation is released can strand a search there, below
/// the maximum that holds it. So such a search is repeated outside that region; the higher one
/// wins.
Maximum search_holding(Objective& objective, const Vector& theta, const OptimizerOptions& options) {
  Maximum first = search(objective, theta, options);
  if (first.point.image.released.empty() || options.plain_bfgs) return first;
  objective.may_release = false;
  Maximum second = search(objective, theta, options);
  objective.may_release = true;
  first.iterations = second.iterations += first.iterations;
  if (second.point.value > first.point.value) return second;
  if (!is_exact(objective.problem()))
    (void)objective.at(first.point.theta, Want::gradient, Pass::replan);
  return first;
}

/// The best of several starts; says so in `fit` when they end at different maxima.
Maximum search_widely(Objective& objective, const MaximumLikelihood& options, Random& random,
                      Fit& fit) {
  const Vector neutral = objective.problem().transform.inverse(objective.problem().start);
  Maximum best = search_holding(objective, neutral, options.optimizer);
  if (options.starts == 1) return best;
  std::vector<double> values{best.point.value};
  int iterations = best.iterations;
  for (int start = 1; start < options.starts; ++start) {
    Maximum other =
        search_holding(objective, scattered(objective, neutral, 1, random), options.optimizer);
    iterations += other.iterations;
    values.push_back(other.point.value);
    if (other.point.value > best.point.value + same_maximum || !best.point.valid())
      best = std::move(other);
  }
  if (!is_exact(objective.problem())) {  // the plans in place are those of the last start
    best = maximise(objective, best.point.theta, options.optimizer, Pass::replan);
  }
  best.iterations = iterations;
  const double tolerance = is_exact(objective.problem()) ? same_maximum : 1;
  Names lower;
  for (const double value : values) {
    if (!(value > best.point.value - tolerance))
      lower.push_back(std::isnan(value) ? "no value" : rounded_text(value, 3));
  }
  fit.statistics["starts_agreeing"] = static_cast<double>(values.size() - lower.size());
  if (!lower.empty()) {
    fit.message = fmt::format("the starts disagree: {} of {} ended lower, at {}", lower.size(),
                              values.size(), join_some(lower));
  }
  return best;
}

Maximum follow_conventions(Objective& objective, Maximum maximum, const OptimizerOptions& options) {
  if (!maximum.point.valid()) return maximum;
  const Problem& problem = objective.problem();
  const Vector natural = problem.likelihood->conventional(maximum.point.image.natural);
  if (natural == maximum.point.image.natural) return maximum;
  const double value = problem.likelihood->evaluate(natural, Want::gradient, Pass::usual).value;
  if (!(std::abs(value - maximum.point.value) < 100 * noise_of(value))) return maximum;
  Maximum reflected = maximise(objective, problem.transform.inverse(natural), options);
  reflected.iterations += maximum.iterations;
  return reflected;
}

void describe_sample(const Problem& problem, const MaximumLikelihood& options, Fit& fit) {
  fit.observations = problem.sample.observations();
  fit.notes["likelihood"] = options.likelihood.pairwise ? "composite" : "full";
  Names methods;
  for (const Integration method : problem.likelihood->integration())
    methods.push_back(normal::name_of(method));
  fit.notes["integration"] = join(methods, "+");
  if (!problem.sample.left_out().empty()) fit.notes["left_out"] = problem.sample.left_out();
}

void describe_rows(const Problem& problem, Fit& fit) {
  fit.statistics["rows_read"] = static_cast<double>(problem.sample.rows_read());
  fit.statistics["rows_used"] = static_cast<double>(problem.sample.table().rows());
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

void add_constants_only(const Model& model, const Problem& problem,
                        const MaximumLikelihood& options, Random& random, Fit& fit) {
  MaximumLikelihood plain;
  plain.errors = Errors::none;
  plain.likelihood.integration.points = options.likelihood.integration.points;
  try {
    const Fit null =
        fit_by_likelihood(*model.constants_only(), problem.sample.table(), plain, random, false);
    if (null.status == Status::converged || null.status == Status::boundary) {
      fit.statistics["constants_only_log_likelihood"] = null.log_likelihood;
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
  const Maximum maximum = follow_conventions(
      objective, search_widely(objective, options, random, fit), options.optimizer);
  Verdict verdict = judge(objective, maximum, options.optimizer);
  fit.iterations = maximum.iterations;
  fit.evaluations = objective.evaluations;
  describe_sample(problem, options, fit);
  if (detailed) describe_rows(problem, fit);

  SamplingVariance variance;
  if (verdict.status != Status::failed) {
    Objective probes(problem);  // the evaluations behind a Hessian are not the optimiser's
    if (verdict.has_errors) variance = sampling_variance(probes, maximum, options);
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
    if (detailed || !is_exact(problem)) {
      fit.statistics["integration_error"] = integration_error(problem, maximum.point.image.natural);
    }
    if (detailed) fit.statistics["criterion"] = maximum.criterion;
    if (detailed && !options.likelihood.pairwise)
      add_constants_only(model, problem, options, random, fit);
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
  describe_sample(problem, options, fit);
  describe_rows(problem, fit);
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
