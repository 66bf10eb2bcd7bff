#include "estimation/ml/description.hpp"

#include <algorithm>

#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

using normal::Integration;

// With fewer clusters than this, tests from their errors reject too often (Cameron and Miller
// 2015).
constexpr int few_clusters = 30;

}  // namespace

void describe_problem(const Problem& problem, const MaximumLikelihood& options, bool detailed,
                      Fit& fit) {
  problem.sample.describe(detailed, fit);
  fit.notes["likelihood"] = options.likelihood.pairwise ? "composite" : "full";
  Names methods;
  for (const Integration method : problem.likelihood->integration())
    methods.push_back(normal::name_of(method));
  if (!methods.empty()) fit.notes["integration"] = join(methods, "+");
  if (const auto mixing = problem.likelihood->mixing()) fit.notes["mixing"] = mixing->name;
  if (problem.sample.is_panel())
    fit.statistics["people"] = static_cast<double>(problem.sample.people_count());
  if (detailed || options.inference.predicts || options.inference.is_tested)
    fit.levels = problem.levels;
  if (!detailed && !options.inference.is_tested) return;
  fit.statistics["free_parameters"] =
      static_cast<double>(problem.domain.dimension() + problem.absorbed.count);
  fit.notes["sample"] = problem.sample.checksum(problem.outcome_columns);
  fit.notes["observed"] = problem.sample.checksum(problem.outcome_columns, problem.seen);
}

bool has_design(const Sample& sample) {
  const std::size_t clusters = sample.cluster_count();
  return !sample.options().sampling_weight.empty() ||
         (clusters > 1 && clusters < sample.units().ends.size());
}

double residual_df(const Sample& sample, bool is_clustered, std::size_t coefficients) {
  if (is_clustered || !sample.options().sampling_weight.empty())
    return SamplingDesign(sample).degrees_of_freedom();
  return sample.observations() - static_cast<double>(coefficients);
}

Names describe_design(const Sample& sample, const MaximumLikelihood& options, bool detailed,
                      Fit& fit) {
  Names remarks;
  const DataOptions& data = sample.options();
  const std::vector<double> weights = sample.weights();
  const auto is_whole = [](double weight) { return weight == std::round(weight); };
  if (!data.weight.empty() && !std::all_of(weights.begin(), weights.end(), is_whole)) {
    remarks.push_back(fmt::format(
        "the weights in '{}' are not whole numbers, yet count as frequencies, so the errors depend "
        "on their scale; for survey weights use \"sampling_weight\"",
        data.weight));
  }
  if (data.any_cluster().empty() && data.sampling_weight.empty()) return remarks;
  const SamplingDesign design(sample);
  if (detailed && (!data.cluster.empty() || (!data.person.empty() && !sample.is_panel())))
    fit.statistics["clusters"] = design.clusters();
  if (detailed || options.inference.is_tested)
    fit.statistics["design_df"] = design.degrees_of_freedom();
  const bool rests_on_clusters =
      options.errors == Errors::cluster || options.errors == Errors::bootstrap ||
      (options.errors == Errors::sandwich && !data.sampling_weight.empty());
  if (rests_on_clusters && !data.any_cluster().empty() && design.cluster_count() < few_clusters) {
    remarks.push_back(fmt::format("with only {} the errors are apt to be too small",
                                  counted(design.clusters(), "cluster")));
  }
  return remarks;
}

void add_counts(const Counts& counts, Fit& fit) {
  fit.iterations += counts.iterations;
  fit.evaluations += counts.evaluations;
  fit.statistics["ceres_iterations"] += counts.ceres_iterations;
  if (counts.releases > 0) fit.statistics["releases"] += counts.releases;
  if (counts.infeasible > 0) fit.statistics["infeasible"] += counts.infeasible;
}

Names describe_search(const Problem& problem, const Search& search,
                      const MaximumLikelihood& options, Fit& fit) {
  Names lower;
  for (const double value : lower_values(problem, search))
    lower.push_back(std::isnan(value) ? "no value" : rounded_text(value, 3));
  if (options.starts.value_or(1) > 1 || (!lower.empty() && search.values.size() > 1))
    fit.statistics["starts_agreeing"] = static_cast<double>(search.values.size() - lower.size());
  if (lower.empty() || !search.best.point.valid()) return {};
  return {fmt::format("the starts disagree: {} of {} ended lower, at {}", lower.size(),
                      search.values.size(), join_some(lower))};
}

}  // namespace covlab
