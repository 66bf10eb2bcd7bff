#include "estimation/ml/solution.hpp"

#include "estimation/listing.hpp"
#include "estimation/ml/listing.hpp"
#include "estimation/ml/search/multistart.hpp"

namespace covlab {
namespace {

/// The same point for another problem, which is recentred in its own way.
Vector carried(const Vector& natural, const Problem& from, const Problem& to) {
  return to.estimands.recentring().natural(from.estimands.recentring().stated(natural));
}

Fit with_values(const Problem& problem, const Vector& values) {
  Fit fit;
  for (const Parameter& quantity : problem.estimands.quantities())
    fit.parameters.push_back(estimate_of(quantity, values[std::ssize(fit.parameters)]));
  return fit;
}

/// A quantity that takes the rows as given is computed on the original ones.
Fit refit(const Maximised& first, const Table& rows, bool with_errors, Random& random) try {
  const Problem& original = *first.problem;
  const Vector& estimates = first.maximum.point.natural;
  const Problem problem = original.rebind(rows);
  if (problem.levels != original.levels) return {Status::failed};
  problem.require_identified(problem);
  MaximumLikelihood options = first.options;
  options.inference.labels = original.parameters.by_key(estimates);
  options.starts = options.starts.value_or(1);
  if (!with_errors) options.errors = Errors::none;
  const Maximum maximum =
      find_maximum_from(problem, carried(estimates, original, problem), options, random).best;
  const Verdict verdict = judge(problem, maximum, options.optimizer);
  if (!is_optimum({verdict.status})) return {Status::failed};
  const Vector& natural = maximum.point.natural;
  Fit fit = with_values(
      original, original.estimands.values(carried(natural, problem, original).transpose()).row(0));
  const std::vector<Parameter> quantities = original.estimands.quantities();
  if (!with_errors && std::ranges::none_of(quantities, &Parameter::is_of_population)) return fit;
  const SamplingVariance variance =
      verdict.has_errors
          ? sampling_variance(problem, maximum.point, maximum.rule, verdict.basis, options)
          : SamplingVariance();
  const Reported own = reported_at(problem, maximum, verdict, variance, options.errors);
  for (int q = 0; q < std::ssize(quantities); ++q) {
    if (quantities[q].is_of_population) fit.parameters[q].estimate = own.quantities.values[q];
    if (own.variance.size() > 0) fit.parameters[q].se = std::sqrt(own.variance(q, q));
  }
  return fit;
} catch (const InputError&) {
  return {Status::failed};
}

/// One Newton step from the estimates, on the same integration nodes.
Fit nearby(const Maximised& first, const Table& data) {
  const Problem& original = *first.problem;
  const Vector& estimates = first.maximum.point.natural;
  const Problem problem = first.bind(data);
  if (problem.levels != original.levels) return {Status::failed};
  const Vector natural = carried(estimates, original, problem);
  const bool has_same_units = problem.sample.units().ends == original.sample.units().ends;
  const Evaluation there = problem.likelihood->evaluate(
      natural, Want::gradient, has_same_units ? first.maximum.rule : Rule());
  if (!std::isfinite(there.value)) return {Status::failed};
  const Matrix basis = least_squares(
      problem.estimands.recentring().jacobian(natural),
      product(original.estimands.recentring().jacobian(estimates), first.verdict.basis));
  const Vector moved = natural + product(basis, product(basis.transpose(), there.gradient));
  return with_values(problem, problem.estimands.values(moved.transpose()).row(0));
}

Names irregular(const Maximised& first, const Fit& fit) {
  if (!first.verdict.has_errors) return names_of(fit.parameters);
  const Problem& problem = *first.problem;
  const Vector& natural = first.maximum.point.natural;
  const ParameterErrors errors =
      errors_at(problem, first.maximum, first.verdict,
                {Matrix::Zero(natural.size(), natural.size())}, Errors::none);
  const std::vector<Parameter> quantities = problem.estimands.quantities();
  Names names;
  for (const int q : quantities_without_errors(
           problem.estimands, problem.estimands.linearised(natural).slopes, errors))
    names.push_back(quantities[q].name);
  return names;
}

}  // namespace

Solution solution_of(Fit fit, Maximised maximised) {
  if (fit.status == Status::failed) return {std::move(fit)};
  const auto first = std::make_shared<const Maximised>(std::move(maximised));
  Solution solution{std::move(fit), {first->problem, &first->problem->sample}};
  solution.influence = [first](const Fit& listed) {
    return influence_on(
        listed, first->problem->estimands, first->maximum.point.natural,
        errors_at(*first->problem, first->maximum, first->verdict, {}, Errors::none));
  };
  if (first->bind) solution.nearby = [first](const Table& data) { return nearby(*first, data); };
  solution.refit = [first](const Table& rows, bool with_errors, Random& random) {
    return refit(*first, rows, with_errors, random);
  };
  solution.irregular = [first](const Fit& listed) { return irregular(*first, listed); };
  return solution;
}

}  // namespace covlab
