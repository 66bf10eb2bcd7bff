// `profile`: the model fitted again with one parameter held at each of several values.
#include "report/profile.hpp"

#include <cmath>

#include "base/parallel.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "data/reader.hpp"
#include "estimation/maximum_likelihood.hpp"
#include "report/grid.hpp"

namespace covlab::cli {
namespace {

Estimate free_parameter(const Fit& fit, const std::string& name) {
  Names known;
  for (const Estimate& parameter : fit.parameters) {
    if (parameter.fixed) continue;
    if (parameter_key(parameter.name) == parameter_key(name)) return parameter;
    known.push_back(parameter.name);
  }
  reject("--parameter: the model has no free parameter '{}'. {}", name, suggestion(name, known));
}

std::vector<double> grid_of(const Arguments& arguments, const Estimate& parameter) {
  std::vector<double> values = arguments.values;
  if (values.empty()) {
    const double from = arguments.from.value_or(parameter.estimate - 3 * parameter.se);
    const double to = arguments.to.value_or(parameter.estimate + 3 * parameter.se);
    if (std::isnan(from + to)) {
      reject("{} is {:.4g} and has no standard error to set a range by. Give --from and --to.",
             parameter.name, parameter.estimate);
    }
    for (int k = 0; k < arguments.points; ++k)
      values.push_back(std::lerp(from, to, k / (arguments.points - 1.0)));
  }
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace

int profile(const Arguments& arguments) {
  const config::Config config = config::read_config(arguments.file, false);
  const int position = config.find_method(arguments.method);
  Method method = config.methods[position];
  if (!method.likelihood || method.likelihood->likelihood.pairwise) {
    reject(
        "the method '{}' has no full likelihood to profile. Choose one with the estimator \"ml\".",
        method.name);
  }
  const Table data = read_table(arguments.data, arguments.reading);
  if (!arguments.out.empty()) make_folder(arguments.out);
  catch_signals();
  MaximumLikelihood options = *method.likelihood;
  options.errors = Errors::opg;
  Random random("profile");
  const Fit best = fit_by_likelihood(*method.model, data, options, random, false);
  if (best.status != Status::converged && best.status != Status::boundary) {
    throw std::runtime_error("there is no maximum to profile around: " + best.message);
  }
  const Estimate parameter = free_parameter(best, arguments.parameter);
  Profile result{parameter.name, parameter.estimate, best.log_likelihood, {}};
  for (const double value : grid_of(arguments, parameter)) result.points.push_back({value, {}});

  options.errors = Errors::none;
  parallel_for(result.points.size(), [&](std::size_t k) {
    Profile::Point& point = result.points[k];
    Method held = method;
    held.fit = [&](const Table& table, Random& stream, bool) {
      return fit_by_likelihood(
          *config::model_holding(config.model_texts[position], parameter.name, point.value), table,
          options, stream, false);
    };
    Random stream(fmt::format("profile/{}", k));
    point.fit = run_method(held, data, stream, false);
  });
  for (const Profile::Point& point : result.points) {
    if (point.fit.status != Status::converged)
      warn(fmt::format("at {:.5g}: {}", point.value, printable(point.fit.message)));
    if (point.fit.log_likelihood > result.maximum + 1e-3) {
      warn(fmt::format(
          "at {:.5g} the likelihood is above the fit's, which is therefore a local maximum",
          point.value));
    }
  }
  print(profile_as_text(result));
  if (arguments.out.empty()) return 0;
  write_file(Path(arguments.out) / "profile.csv", profile_as_csv(result));
  write_file(Path(arguments.out) / "profile.svg", profile_as_svg(result));
  return 0;
}

}  // namespace covlab::cli
