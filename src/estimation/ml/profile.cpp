#include "estimation/ml/profile.hpp"

#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/ml/null_labels.hpp"
#include "os/parallel.hpp"
#include "os/progress.hpp"

namespace covlab {
namespace {

constexpr double usual_reach = 3;  // in standard errors
// A point this far above the fit's log-likelihood is not so by rounding.
constexpr double clearly_higher = 1e-3;

Estimate free_parameter(const Fit& fit, const std::string& name) {
  Names known;
  for (const Estimate& parameter : fit.parameters) {
    if (parameter.fixed || parameter.derived) continue;
    if (parameter_key(parameter.name) == parameter_key(name)) return parameter;
    known.push_back(parameter.name);
  }
  reject("--parameter: the model has no free parameter '{}'. {}", name, suggestion(name, known));
}

std::vector<double> grid_of(const ProfileOptions& options, const Estimate& parameter) {
  std::vector<double> values = options.values;
  if (values.empty()) {
    const double from = options.from.value_or(parameter.estimate - usual_reach * parameter.se);
    const double to = options.to.value_or(parameter.estimate + usual_reach * parameter.se);
    if (std::isnan(from + to)) {
      reject("{} is {:.4g} and has no standard error to set a range by. Give --from and --to.",
             parameter.name, parameter.estimate);
    }
    for (int k = 0; k < options.points; ++k)
      values.push_back(std::lerp(from, to, k / (options.points - 1.0)));
  }
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace

Names Profile::doubts() const {
  Names all;
  for (const auto& [value, fit] : points) {
    if (fit.status != Status::converged)
      all.push_back(fmt::format("at {:.5g}: {}", value, fit.message));
    if (fit.log_likelihood > maximum + clearly_higher) {
      all.push_back(fmt::format(
          "at {:.5g} the likelihood is above the fit's, which is therefore a local maximum",
          value));
    }
  }
  return all;
}

Profile profile_likelihood(const Method& method, const ModelHolding& holding, const Table& data,
                           const ProfileOptions& options) {
  if (!method.likelihood || method.likelihood->likelihood.pairwise) {
    reject(
        "the method '{}' has no full likelihood to profile. Choose one with the estimator \"ml\".",
        method.name);
  }
  MaximumLikelihood settings = *method.likelihood;
  const auto fit = [&](const Model& model, Random& random, bool detailed) {
    return fit_by_likelihood(problem_for(model, data, settings), settings, random, detailed);
  };
  settings.errors = Errors::opg;
  Random random("profile");
  const Fit best = fit(*method.model, random, true);
  if (!is_optimum(best)) {
    throw std::runtime_error("there is no maximum to profile around: " + best.message);
  }
  Estimate parameter = free_parameter(best, options.parameter);
  const int position = index_of(names_of(best.parameters), parameter.name);
  const RatioDistribution distribution =
      ratio_distribution(best, "the fit", Vector::Unit(std::ssize(best.parameters), position), 1);
  if (best.covariances.contains("design"))
    parameter.se =
        std::sqrt(best.covariances.at("design")[position * (best.parameters.size() + 1)]);
  Profile result{.parameter = parameter.name,
                 .estimate = parameter.estimate,
                 .maximum = best.log_likelihood,
                 .points = {},
                 .distribution = distribution};
  for (const double value : grid_of(options, parameter)) result.points.push_back({value, {}});

  settings.errors = Errors::none;
  Task task("points of the profile", result.points.size());
  parallel_for(result.points.size(), [&](std::size_t k) {
    Profile::Point& point = result.points[k];
    Method held = method;
    held.fit = [&](const Table&, Random& stream, const FitContext&) {
      const std::shared_ptr<const Model> model = holding(parameter.name, point.value);
      return with_labels_of({*method.model, best}, {*model, fit(*model, stream, false)}, settings,
                            data);
    };
    Random stream(fmt::format("profile/{}", k));
    point.fit = run_method(held, data, stream, {});
    task.advance();
  });
  return result;
}

}  // namespace covlab
