#include "estimation/ml/maximum_likelihood.hpp"

#include <bit>

#include "estimation/inference/intervals.hpp"
#include "estimation/listing.hpp"
#include "estimation/ml/description.hpp"
#include "estimation/ml/listing.hpp"
#include "estimation/ml/search/accuracy.hpp"
#include "estimation/ml/search/multistart.hpp"
#include "estimation/ml/search/verdict.hpp"
#include "estimation/ml/solution.hpp"
#include "estimation/prior/penalised.hpp"
#include "estimation/resampling/errors.hpp"
#include "os/interrupt.hpp"
#include "os/progress.hpp"
#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

// Beyond this error the log-likelihood cannot tell one model from another, nor be said to have a
// checked maximum.
constexpr double useless_error = 2;
// This one moves a likelihood ratio by 1.
constexpr double notable_error = 0.5;

/// A pairwise likelihood has many terms in each row, so it can have more parameters than rows.
void require_identified(const Problem& problem, bool pairwise) {
  const std::size_t free = problem.domain.coordinates().size();
  const Table& table = problem.sample.table();
  std::size_t values = 0;
  for (const Mask& seen : problem.seen) values += marked(seen).size();
  if (!pairwise && table.rows() < free && values < free) {
    reject(
        "{} has {} to fit, fewer than the model's {} free parameters. Use more data or a smaller "
        "model.",
        table.source(), counted(table.rows(), "row"), free);
  }
  problem.require_identified(problem);
}

/// Settings that would integrate better.
std::string advice_on_mixing(const MixingMethod& mixing, double points) {
  if (mixing.tolerance == infinity)
    return R"(give more "draws", or remove "mixing" and "draws" so that the fit chooses its points)";
  constexpr double least_advised = 16384;
  return fmt::format(
      R"(try "mixing": "importance" with "draws": {})",
      std::min(4 * std::bit_ceil(static_cast<unsigned>(std::max(points, least_advised))),
               1U << 20U));
}

/// A large error is always told. It changes the status only where the fit chose the points: with
/// the user's own, the estimator is the maximum on those, and may be the subject of the study.
void judge_mixing(const Problem& problem, const Maximum& maximum, Verdict& verdict) {
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  if (!mixing || verdict.status == Status::failed) return;
  const bool chose_points = mixing->tolerance < infinity;
  const std::string advice = advice_on_mixing(*mixing, maximum.mixing_points);
  if (chose_points && !maximum.noisy.empty() && verdict.status != Status::not_converged) {
    verdict.status = Status::not_converged;
    verdict.remarks.push_back(fmt::format(
        "the random points leave too much noise in the scores of {} for standard errors; {}",
        join_some(problem.parameters.names_at(maximum.noisy)), advice));
  }
  const double allowed = 2 * mixing->usual_tolerance;
  if (maximum.mixing_error <= (chose_points ? allowed : std::max(allowed, notable_error))) return;
  verdict.remarks.push_back(fmt::format(
      "the integral over people has {} in the log-likelihood{}; {}",
      std::isnan(maximum.mixing_error)
          ? "an error that no second rule could measure"
          : fmt::format("an error of about {:.2g}", maximum.mixing_error),
      chose_points ? fmt::format(", above the tolerance of {:.2g}", mixing->tolerance) : "",
      advice));
  if (chose_points && maximum.mixing_error > std::max(useless_error, allowed))
    verdict.status = Status::not_converged;
}

/// The likelihood ratio is χ² only where the model nests the other and the rows are independent.
void add_overall_test(const Problem& problem, const Problem& plain, double null, Fit& fit) {
  const auto df = static_cast<double>(problem.domain.dimension() - plain.domain.dimension());
  if (df < 1 || fit.status == Status::not_converged) return;
  const double ratio = 2 * (fit.log_likelihood - null);
  HypothesisTest& test =
      fit.tests.emplace_back(HypothesisTest{"constants only", missing, ratio, df});
  if (!problem.nests_constants_only) {
    test.message = "that model is not a regular special case of this one";
  } else if (has_design(problem.sample)) {
    test.message = "the rows are clustered or weighted; use a Wald test";
  } else {
    test.p = upper_tail(ratio, df);
    test.message = "likelihood ratio";
  }
}

void add_constants_only(const Problem& problem, Random& random, Fit& fit) {
  MaximumLikelihood plain;
  plain.errors = Errors::none;
  try {
    const Problem constants = problem.constants_only(problem.sample.table());
    const Fit null = fit_by_likelihood(constants, plain, random, false);
    if (is_optimum(null)) {
      fit.statistics["constants_only_log_likelihood"] = null.log_likelihood;
      add_overall_test(problem, constants, null.log_likelihood, fit);
      // With a density among the terms the ratio would depend on the outcome's units.
      if (problem.is_discrete) {
        const auto free = static_cast<double>(problem.domain.dimension());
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

void add_degrees_of_freedom(const Problem& problem, const MaximumLikelihood& options, Fit& fit) {
  const std::vector<Parameter>& all = problem.parameters.list();
  const auto coefficients = std::count_if(all.begin(), all.end(), [](const Parameter& one) {
    return !one.fixed && one.follows < 0 &&
           (one.kind == Parameter::Kind::coefficient || one.kind == Parameter::Kind::cut);
  });
  const double df = residual_df(problem.sample, options.errors == Errors::cluster,
                                coefficients + problem.absorbed.count);
  for (Estimate& parameter : fit.parameters) {
    if (!parameter.fixed) parameter.df = df;
  }
}

void add_criteria(const Problem& problem, const MaximumLikelihood& options, double penalty,
                  bool detailed, Fit& fit) {
  if (fit.status == Status::failed) return;
  const auto free = static_cast<double>(problem.domain.dimension() + problem.absorbed.count);
  if (!detailed && !problem.outcome_columns.empty())
    fit.notes[outcomes_note] = problem.sample.quick_checksum(problem.outcome_columns, problem.seen);
  if (options.prior) return;
  if (options.likelihood.pairwise) {
    if (!std::isnan(penalty))
      fit.statistics["clic"] = 2 * penalty - 2 * fit.log_likelihood;  // Varin and Vidoni (2005)
  } else if (problem.sample.options().sampling_weight.empty()) {
    fit.statistics["aic"] = 2 * free - 2 * fit.log_likelihood;
    fit.statistics["bic"] =
        std::log(problem.sample.independent_observations()) * free - 2 * fit.log_likelihood;
  }
}

/// `found` has the problem and the options, and gets the rest.
Fit fit_counting(Maximised& found, Random& random, bool detailed, Counts& counts) {
  const Problem& problem = *found.problem;
  const MaximumLikelihood& options = found.options;
  if (!options.prior) require_identified(problem, options.likelihood.pairwise);
  const bool pairwise = options.likelihood.pairwise;
  const bool with_covariance = detailed || options.inference.is_tested;
  const bool adjusts_ratios = with_covariance && (pairwise || has_design(problem.sample));
  MaximumLikelihood searching = options;
  if (adjusts_ratios) searching.errors = Errors::hessian;
  const Search search = [&] {
    const Task task;
    return find_maximum(problem, searching, random, counts);
  }();
  const Maximum& maximum = found.maximum = search.best;
  const Point& point = maximum.point;
  Verdict& verdict = found.verdict = judge(problem, maximum, options.optimizer);
  judge_mixing(problem, maximum, verdict);
  Fit fit{verdict.status};
  describe_problem(problem, options, detailed, fit);

  SamplingVariance variance;
  if (verdict.status != Status::failed) {
    if (verdict.has_errors)
      variance = sampling_variance(problem, point, maximum.rule, verdict.basis, options);
    verdict.remarks =
        joined(verdict.remarks,
               list_estimates(problem, maximum,
                              reported_at(problem, maximum, verdict, variance, options.errors),
                              with_covariance, fit));
    if (options.t_intervals) add_degrees_of_freedom(problem, options, fit);
    if (!variance.problem.empty()) verdict.remarks.push_back(variance.problem);
    fit.log_likelihood = point.value;
    if (problem.without_prior) {
      fit.log_likelihood =
          problem.without_prior->evaluate(point.natural, Want::values, maximum.rule).value;
      fit.statistics["log_prior"] = point.value - fit.log_likelihood;
    }
    if (adjusts_ratios && verdict.has_errors)
      add_design_covariances(problem, maximum, verdict, pairwise, fit);
    if (problem.likelihood->mixing()) {
      fit.statistics["integration_error"] = maximum.mixing_error;
      fit.statistics["mixing_points"] = maximum.mixing_points;
    } else if (!problem.likelihood->is_exact() || (detailed && fit.notes.contains("integration"))) {
      fit.statistics["integration_error"] = Accuracy(problem, point.natural, maximum.rule).error;
    }
    if (detailed && problem.people)
      fit.samples["people"] = problem.people(problem, point.natural, maximum.rule);
    problem.absorbed.describe(point.natural, maximum.rule, detailed, fit);
    if (detailed) fit.statistics["criterion"] = maximum.decrement;
    if (detailed && !pairwise && !options.prior && problem.constants_only)
      add_constants_only(problem, random, fit);
    verdict.remarks =
        joined(verdict.remarks, describe_design(problem.sample, options, detailed, fit));
  }
  verdict.remarks = joined(verdict.remarks, describe_search(problem, search, options, fit));
  fit.message = join(joined(verdict.remarks, problem.remarks), "; ");
  add_criteria(problem, options, variance.penalty, detailed, fit);
  return fit;
}

Solution solved(Maximised found, Random& random, bool detailed) {
  const MaximumLikelihood options = found.options;
  Counts counts;
  Solution solution;
  try {
    Fit fit = fit_counting(found, random, detailed, counts);
    solution = solution_of(std::move(fit), std::move(found));
    if (options.errors == Errors::bootstrap && solution.refit) {
      const Resampling pairs{.count = options.resamples};
      const auto refit = [&](const Table& rows, Random& stream) {
        return solution.refit(rows, false, stream);
      };
      add_resampled_errors(pairs, resamples_of_rows(pairs, solution.sample, refit),
                           options.inference, detailed, random, solution);
    }
  } catch (const TimeIsUp& error) {
    solution = {{Status::failed, error.what()}};
  }
  add_counts(counts, solution.fit);
  return solution;
}

}  // namespace

Problem problem_for(const Model& model, const Table& data, const MaximumLikelihood& options) {
  Problem problem = options.prior
                        ? penalised(bind_for_prior(model, data, options.likelihood), *options.prior)
                        : model.bind(data, options.likelihood);
  const bool has_clusters = !problem.sample.options().any_cluster().empty();
  const bool has_two = has_clusters && problem.sample.cluster_count() > 1;
  if (options.errors == Errors::bootstrap && has_clusters && !has_two) {
    reject(
        "\"se\": \"bootstrap\" resamples people, and there is only one. Remove \"person\" from "
        "model.data.");
  }
  if (options.errors == Errors::cluster && !has_two) {
    reject(
        "\"se\": \"cluster\" needs two clusters or more. Name the column of their ids as "
        "\"cluster\" or \"person\" in model.data.");
  }
  if (!problem.sample.options().stratum.empty()) (void)SamplingDesign(problem.sample);
  return problem;
}

Fit fit_by_likelihood(const Problem& problem, const MaximumLikelihood& options, Random& random,
                      bool detailed) {
  const std::shared_ptr<const Problem> borrowed(&problem, [](const Problem*) {});
  return solved({borrowed, options, Maximum(), {}, {}}, random, detailed).fit;
}

Solution solve_by_likelihood(const std::shared_ptr<const Model>& model, const Table& data,
                             const MaximumLikelihood& options, Random& random, bool detailed) {
  const auto bind = [model, options](const Table& rows) {
    return problem_for(*model, rows, options);
  };
  return solved({std::make_shared<const Problem>(bind(data)), options, Maximum(), {}, bind}, random,
                detailed);
}

Fit evaluate_at_start(const Problem& problem, const MaximumLikelihood& options) {
  Fit fit{Status::not_converged, "evaluated at the starting values, without optimising"};
  const Evaluation at_start = problem.likelihood->evaluate(problem.start, Want::values, {});
  fit.log_likelihood = at_start.value;
  fit.evaluations = 1;
  if (problem.likelihood->mixing()) fit.statistics["mixing_points"] = at_start.points;
  describe_problem(problem, options, true, fit);
  list_estimates(problem, Maximum({.point = {problem.start}}),
                 delta_method(problem.estimands, problem.start, {}), false, fit);
  if (std::isfinite(fit.log_likelihood)) {
    fit.statistics["integration_error"] = Accuracy(problem, problem.start, at_start.rule).error;
  } else {
    fit.status = Status::failed;
    fit.message = problem.fault_at ? problem.fault_at(problem, problem.start) : "";
    if (fit.message.empty())
      fit.message = "the log-likelihood is not finite at the starting values";
  }
  return fit;
}

Names unidentified_parameters(const Problem& problem, bool pairwise) {
  require_identified(problem, pairwise);
  return problem.parameters.names_at(unidentified_at_starts(problem));
}

}  // namespace covlab
