#include "estimation/ml/search/maximum.hpp"

#include "optimise/options.hpp"

namespace covlab {
namespace {

Limit end_of_interval(const ParameterSet& parameters, int p, bool is_low) {
  const Parameter& parameter = parameters[p];
  const double bound = is_low ? parameter.bounds.low : parameter.bounds.high;
  if (std::isfinite(bound))
    return {fmt::format("{} is at its bound, {}", parameter.name, bound), {p}};
  if (parameter.is_positive() && is_low) return vanishing(parameters, p);
  if (parameter.limits().any()) return {parameter.name + " tends to infinity", {p}};
  return {parameter.name + (is_low ? " is at its limit, 0" : " tends to 1"), {p}};
}

Limit limit_of(const ParameterSet& parameters, const optimise::Edge& edge) {
  if (edge.parameter >= 0) return end_of_interval(parameters, edge.parameter, edge.is_low);
  if (!edge.shares.empty())
    return {"one of " + join(parameters.names_at(edge.shares)) + " is 0", edge.shares};
  Limit whole;
  for (const int number : edge.covariances) {
    const Limit part = singularity(parameters.correlated[number]);
    whole.meaning += (whole.meaning.empty() ? "" : ", or ") + part.meaning;
    whole.parameters = joined(whole.parameters, part.parameters);
  }
  return whole;
}

/// The edge of a matrix or a simplex may be a bound that a tie has put on one of its elements.
Limit limit_at(const ParameterSet& parameters, const optimise::Edge& edge, const Vector& natural) {
  Limit limit = limit_of(parameters, edge);
  for (const int member : edge.parameter < 0 ? limit.parameters : std::vector<int>()) {
    const int p = parameters.leader(member);
    const Bounds& bounds = parameters[p].bounds;
    const bool is_low = natural[p] - bounds.low < bounds.high - natural[p];
    const double distance = std::abs(natural[p] - (is_low ? bounds.low : bounds.high));
    if (distance < optimise::tuning.zero_eigenvalue) return end_of_interval(parameters, p, is_low);
  }
  return limit;
}

}  // namespace

Maximum::Maximum(const Problem& problem, optimise::Result result, Rule integration)
    : Result(std::move(result)), rule(std::move(integration)) {
  for (const optimise::Edge& edge : edges)
    limits.push_back(limit_at(problem.parameters, edge, point.natural));
}

Limit singularity(const CorrelatedGroup& group) {
  return {fmt::format("the covariance matrix of {}{} is singular", join_some(group.names),
                      group.suffix.empty() ? "" : " (" + group.suffix.substr(1) + ")"),
          joined(group.correlation, group.sd)};
}

Limit vanishing(const ParameterSet& parameters, int p) {
  Limit limit{parameters[p].name + " tends to 0", {p}};
  for (const CorrelatedGroup& group : parameters.correlated) {
    const int own = parameters[p].may_vanish ? index_of(group.sd, p) : -1;
    for (int other = 0; own >= 0 && other < group.size(); ++other) {
      if (other != own) limit.parameters.push_back(group.correlation[pair_index(own, other)]);
    }
  }
  return limit;
}

}  // namespace covlab
