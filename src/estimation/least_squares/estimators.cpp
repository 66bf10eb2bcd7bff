// The estimators `ols`, `2sls` and `two_step`: their keys.
#include "estimation/estimators.hpp"

#include "estimation/least_squares/wild.hpp"
#include "estimation/solution.hpp"

namespace covlab {
namespace {

using json::Section;
using regression::Variance;

constexpr std::string_view for_other_models =
    R"(Least squares needs a continuous outcome of the family probit, without "random" or "serial". For a linear probability model, give the method )"
    R"("model": {"outcomes": {"NAME": {"type": "continuous"}}}.)";

using regression::Equations;
using Fitter = Fit (*)(const Regressions&, const regression::Options&, Random&, bool detailed,
                       Equations&);

/// Only ordinary least squares knows its rows' leverage.
regression::Options read_options(const Section& section, const std::string& usual, bool is_ordinary,
                                 Method& method) {
  const Structure model = method.model->structure();
  const Names kinds =
      joined({usual, "sandwich", "cluster", "none"}, is_ordinary ? Names{"hc2", "hc3"} : Names());
  const int kind = section.choice(
      "se", kinds, model.data.cluster.empty() ? static_cast<int>(model.has_sampling_weights) : 2);
  if (kind == 0 && model.has_sampling_weights)
    section.at("se").mismatch(R"(valid with sampling weights; use "sandwich" or "cluster")");
  if (kinds[kind] == "cluster" && model.data.any_cluster().empty())
    section.at("se").mismatch(R"(possible without a "cluster" or a "person" in model.data)");
  method.description +=
      fmt::format(", {} standard errors", kinds[kind] == "none" ? "no" : kinds[kind]);
  if (kind == 0 || kinds[kind] == "none")
    section.forbid({"df"}, R"(applies only to sandwich errors, such as "se": "hc2")");
  const bool has_satterthwaite_df = section.choice("df", {"residual", "satterthwaite"}, 0) == 1;
  if (has_satterthwaite_df) method.description += ", Satterthwaite's degrees of freedom";
  return {static_cast<Variance>(kind), method.inference, has_satterthwaite_df};
}

Solution solve_regressions(const Model& model, const Table& data, Fitter fitter,
                           const regression::Options& options, bool is_ordinary, Random& random,
                           bool detailed) {
  const auto regressions = std::make_shared<const Regressions>(model.regressions(data));
  Equations equations(regressions->whole);
  Solution solution{fitter(*regressions, options, random, detailed, equations),
                    {regressions, &regressions->whole.sample}};
  solution.influence = [regressions, fitter, random](const Fit& fit) {
    // Without errors, no term has a correction for a small sample.
    Equations plain(regressions->whole);
    Random same = random;
    (void)fitter(*regressions, {Variance::none}, same, false, plain);
    return plain.influence_on(fit);
  };
  if (is_ordinary && suits_sums_over_clusters(*regressions, options.variance)) {
    solution.wild = [regressions, kind = options.variance](const Fit& fit, const Fit& source) {
      return wild_fits(*regressions, kind, fit, source);
    };
  }
  return solution;
}

void complete(const Section& section, const std::string& usual, bool is_ordinary, Fitter fitter,
              void (*require)(const Regressions&), Method& method) {
  const regression::Options options = read_options(section, usual, is_ordinary, method);
  set_solver(method, [model = method.model, options, is_ordinary, fitter](
                         const Table& data, Random& random, const FitContext& context) {
    return solve_regressions(*model, data, fitter, options, is_ordinary, random, context.detailed);
  });
  method.estimated = [model = method.model, options, fitter, require](const Table& data) {
    const Regressions regressions = model->regressions(data);
    require(regressions);
    Random random("an example");
    try {
      Equations equations(regressions.whole);
      Fit fit = fitter(regressions, options, random, false, equations);
      std::erase_if(fit.parameters, [](const Estimate& one) { return one.fixed; });
      return names_of(fit.parameters);
    } catch (const std::runtime_error&) {
      return free_names(regressions.whole.estimands.quantities());  // other data may do
    }
  };
  method.unidentified = [fit = method.fit](const Table& data) {
    Random random("an example");
    (void)fit(data, random, {});
    return Names();
  };
}

template <bool instruments>
void read_least_squares(const Section& section, Method& method) {
  method.description = instruments ? "Two-stage least squares" : "Ordinary least squares";
  complete(
      section, "classical", !instruments,
      [](const Regressions& model, const regression::Options& options, Random&, bool detailed,
         Equations& equations) {
        return regression::fit_by_least_squares(model, options, instruments, detailed, equations);
      },
      [](const Regressions&) {}, method);
}

void read_two_step(const Section& section, Method& method) {
  method.description = "Two steps, with a control function";
  complete(section, "corrected", false, regression::fit_by_two_steps, regression::require_two_steps,
           method);
}

}  // namespace

BuiltInEstimator two_step_estimator() {
  return {.name = "two_step",
          .needs = Offer::regressions,
          .keys = {"se"},
          .read = read_two_step,
          .hint = for_other_models};
}

BuiltInEstimator two_stage_estimator() {
  return {.name = "2sls",
          .needs = Offer::regressions,
          .keys = {"se"},
          .read = read_least_squares<true>,
          .hint = for_other_models};
}

BuiltInEstimator ols_estimator() {
  return {.name = "ols",
          .needs = Offer::regressions,
          .keys = {"se", "df"},
          .read = read_least_squares<false>,
          .hint = for_other_models};
}

}  // namespace covlab
