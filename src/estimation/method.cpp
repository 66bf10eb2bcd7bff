#include "estimation/method.hpp"

#include <cmath>
#include <set>

#include "os/interrupt.hpp"
#include "os/parallel.hpp"

namespace covlab {
namespace {

/// Holds any estimator, a user's included, to what Fit promises.
void tidy(Fit& fit) {
  if (fit.status == Status::failed) fit.parameters.clear();
  if (fit.status != Status::failed && fit.parameters.empty() && fit.tests.empty() &&
      std::isnan(fit.log_likelihood)) {
    throw std::runtime_error("the estimator returned no parameters");
  }
  std::set<std::string> names;
  for (Estimate& parameter : fit.parameters) {
    if (!names.insert(parameter_key(parameter.name)).second) {
      throw std::runtime_error("the estimator returned '" + parameter.name + "' twice");
    }
    if (!std::isfinite(parameter.estimate)) parameter.estimate = missing;
    if (parameter.derived && std::isnan(parameter.estimate))
      add_remark(parameter.name + " has no finite value at the estimates", fit);
    if (!std::isfinite(parameter.se) || parameter.se < 0) parameter.se = missing;
    if (!std::isfinite(parameter.lower)) parameter.lower = missing;
    if (!std::isfinite(parameter.upper)) parameter.upper = missing;
    if (!(parameter.df > 0 && std::isfinite(parameter.df))) parameter.df = missing;
  }
  for (const HypothesisTest& test : fit.tests) {
    if (!(test.p < 0 || test.p > 1)) continue;
    throw std::runtime_error(
        fmt::format("the p-value of '{}' is {}, which is not from 0 to 1", test.name, test.p));
  }
  if (!std::isfinite(fit.log_likelihood)) fit.log_likelihood = missing;
  if (fit.status != Status::converged && fit.message.empty())
    fit.message = "the estimator gave no reason";
}

/// What is left of a fit that was too late, or that broke a promise: the work that it took.
Fit failed(const Fit& fit, const std::string& message) {
  Fit left{Status::failed, message};
  left.iterations = fit.iterations;
  left.evaluations = fit.evaluations;
  if (const auto steps = fit.statistics.find("ceres_iterations"); steps != fit.statistics.end())
    left.statistics.insert(*steps);
  return left;
}

}  // namespace

Fit run_method(const Method& method, const Table& data, Random& random, const FitContext& context) {
  const bool detailed = context.detailed;
  const Stopwatch watch;
  const double cpu_before = cpu_seconds();
  Fit fit;
  try {
    const TimeLimit limit(method.time_limit);
    fit = method.fit(data, random, context);
    limit.check();
    tidy(fit);
  } catch (const NoResult&) {
    throw;
  } catch (const InputError& error) {
    if (detailed) throw;
    fit = failed(fit, error.what());
  } catch (const std::bad_alloc&) {
    throw;  // it says nothing of this data set, so it must not be recorded as its result
  } catch (const std::exception& error) {
    fit = failed(fit, error.what());
  } catch (...) {
    fit = {Status::failed, "the estimator threw something that is not a std::exception"};
  }
  // The program's own clock goes on while the job is suspended.
  fit.seconds = method.times_itself && fit.seconds > 0 ? std::min(fit.seconds, watch.seconds())
                                                       : watch.seconds();
  // Another program's CPU time is known only if it reports that.
  if (!detailed && method.command.arguments.empty())
    fit.statistics.try_emplace("cpu_seconds", cpu_seconds() - cpu_before);
  return fit;
}

void add_remark(const std::string& remark, Fit& fit) {
  if (!remark.empty()) fit.message += (fit.message.empty() ? "" : "; ") + remark;
}

}  // namespace covlab
