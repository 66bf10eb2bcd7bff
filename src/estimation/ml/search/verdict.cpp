#include "estimation/ml/search/verdict.hpp"

#include <algorithm>

#include "estimation/ml/search/local_search.hpp"

namespace covlab {
namespace {

using optimise::tuning;

class Judge {
 public:
  Judge(const Problem& problem, const Maximum& maximum) : problem_(problem), maximum_(maximum) {}

  void add_boundaries() {
    for (const Limit& limit : maximum_.limits) {
      // Where a recentred coefficient does not vary, the user's is a multiple of the others.
      const CorrelatedGroup* group =
          problem_.estimands.recentring().changing(limit.parameters.at(0));
      add_boundary(group != nullptr ? singularity(*group) : limit);
    }
    const std::vector<int> flat = along_flatter_than(tuning.flat_curvature);
    for (const Limit& limit : problem_.likelihood->vanishing_variances(maximum_.point.natural)) {
      const auto is_flat = [&](int p) { return contains(flat, p); };
      if (maximum_.separation ||
          std::none_of(limit.parameters.begin(), limit.parameters.end(), is_flat))
        continue;
      add_boundary({limit.meaning, flat});
      least_ = tuning.flat_curvature;
    }
    if (diverges_in_classes()) {
      const std::vector<int>& some = maximum_.diverging;
      add_boundary({fmt::format("{} tend{} to infinity, so a probability in a class is 0 or 1",
                                listed(some), some.size() == 1 ? "s" : ""),
                    some});
      least_ = tuning.flat_curvature;
    }
    for (const int p : maximum_.released) {
      verdict.status = Status::boundary;
      verdict.has_errors = false;
      verdict.remarks.push_back(
          fmt::format("{} was released from {} to {:.4g} to keep the matrix positive definite, and "
                      "the matrix is singular; the parameterization \"strict\" never releases",
                      problem_.parameters[p].name, problem_.parameters[p].fixed.value_or(0),
                      maximum_.point.natural[p]));
    }
  }

  /// The causes that hold wherever a search stops. True when there is one.
  bool add_causes() {
    if (maximum_.separation) {
      const auto& [meaning, parameters] = *maximum_.separation;
      add_fault(fmt::format("{}: the likelihood keeps rising as {} go{} to infinity; remove that "
                            "term or the rows that it predicts",
                            meaning, listed(parameters), parameters.size() == 1 ? "es" : ""),
                parameters);
    }
    if (!maximum_.unidentified.empty()) {
      add_fault("the information matrix is singular: the data do not identify " +
                    listed(maximum_.unidentified),
                maximum_.unidentified);
    }
    if (!maximum_.diverging.empty() && !diverges_in_classes()) {
      add_fault(fmt::format("the likelihood has no maximum in {}: it levels off toward infinity",
                            listed(maximum_.diverging)),
                maximum_.diverging);
    }
    if (verdict.status == Status::not_converged) least_ = tuning.flat_curvature;
    return verdict.status == Status::not_converged;
  }

  /// At a boundary some parameters can cease to matter, which is no fault of the model.
  void add_undetermined(bool has_cause) {
    std::vector<int> left = along_flatter_than(least_);
    std::erase_if(left, [&](int p) { return contains(verdict.without_errors, p); });
    verdict.without_errors = joined(verdict.without_errors, left);
    verdict.basis = maximum_.basis(least_);
    if (left.empty() || has_cause || maximum_.stop != Stop::converged) return;
    if (verdict.status == Status::converged) verdict.status = Status::not_converged;
    verdict.remarks.push_back(
        fmt::format("the likelihood is flat in {} here, so these data do not determine {}",
                    listed(left), left.size() == 1 ? "it" : "them"));
  }

  void add_stop(const OptimizerOptions& options, bool has_cause) {
    if (maximum_.stop == Stop::converged) return;
    verdict.status = Status::not_converged;
    // Errors still describe a point that is within a standard error of the optimum.
    verdict.has_errors = verdict.has_errors && maximum_.decrement < 1 &&
                         !(maximum_.curvatures.array() < -tuning.flat_curvature).any();
    if (has_cause) return;
    const std::string stopped = "stopped after " + counted(maximum_.iterations, "iteration");
    if (maximum_.stop == Stop::saddle) {
      verdict.remarks.push_back(stopped + " at a saddle point; give other values in \"start\"");
      return;
    }
    std::string advice;
    if (maximum_.stop == Stop::iterations) advice = "; raise max_iterations";
    if (const auto flat = along_flatter_than(1);
        !flat.empty() && !options.plain_bfgs &&
        options.max_iterations >= OptimizerOptions().max_iterations)
      advice = fmt::format("; the likelihood still rises along a ridge in {}", listed(flat));
    const double tolerance = tolerance_for(problem_, options);
    const std::string distance =
        fmt::format(" with g'H^-1 g at {:.2g}, above {:g}", maximum_.decrement, tolerance);
    verdict.remarks.push_back(stopped + (maximum_.decrement < tolerance ? "" : distance) + advice);
  }

  Verdict verdict;

 private:
  /// That is a maximum at the edge of the probabilities, which the other classes keep from being a
  /// fault of the data.
  [[nodiscard]] bool diverges_in_classes() const {
    return maximum_.stop == Stop::converged && !maximum_.diverging.empty() &&
           std::ranges::all_of(maximum_.diverging,
                               [&](int p) { return contains(problem_.mixture.parameters, p); });
  }

  [[nodiscard]] std::string listed(const std::vector<int>& parameters) const {
    return join_some(problem_.parameters.names_at(parameters));
  }

  [[nodiscard]] std::vector<int> along_flatter_than(double curvature) const {
    const Index count = (maximum_.curvatures.array() < curvature).count();
    return optimise::parameters_along(maximum_.directions.leftCols(count), maximum_.units);
  }

  void add_boundary(const Limit& limit) {
    verdict.status = Status::boundary;
    add_once(verdict.remarks, "at the maximum " + limit.meaning);
    for (int p = 0; p < problem_.parameters.size(); ++p) {
      if (contains(limit.parameters, p) ||
          contains(limit.parameters, problem_.parameters.leader(p)))
        verdict.without_errors.push_back(p);
    }
  }

  void add_fault(const std::string& remark, const std::vector<int>& parameters) {
    verdict.status = Status::not_converged;
    verdict.remarks.push_back(remark);
    verdict.without_errors = joined(verdict.without_errors, parameters);
  }

  const Problem& problem_;
  const Maximum& maximum_;
  double least_ = tuning.no_curvature;  // of the directions that count as determined
};

std::string why_no_start(const Problem& problem, const Maximum& maximum) {
  if (!maximum.failure.empty()) return "at the starting values " + maximum.failure;
  const Vector& natural = maximum.point.natural;
  const bool is_point = natural.size() == problem.start.size() && natural.allFinite();
  const std::string fault =
      problem.fault_at ? problem.fault_at(problem, is_point ? natural : problem.start) : "";
  const std::string plain =
      "the log-likelihood is not finite at the starting values; give others in \"start\"";
  return fault.empty() ? plain : plain + ", or mend the formula. " + fault;
}

}  // namespace

Verdict judge(const Problem& problem, const Maximum& maximum, const OptimizerOptions& options) {
  if (!maximum.point.valid()) return {Status::failed, {why_no_start(problem, maximum)}};
  if (!maximum.failure.empty())
    return {Status::failed, {"the search could not go on: " + maximum.failure}};
  if (maximum.stop == Stop::unbounded) {
    return {
        .status = Status::not_converged,
        .remarks = {fmt::format("the likelihood has no maximum: it grows without bound where {}, "
                                "since some values are then fitted exactly",
                                maximum.limits.front().meaning)},
        .has_errors = false};
  }
  Judge judge(problem, maximum);
  if (maximum.stop == Stop::converged || !maximum.released.empty()) judge.add_boundaries();
  const bool has_cause = judge.add_causes();
  judge.add_undetermined(has_cause);
  judge.add_stop(options, has_cause);
  if (judge.verdict.status != Status::not_converged) {
    judge.verdict.remarks =
        joined(judge.verdict.remarks, problem.likelihood->warnings(maximum.point.natural));
  }
  return judge.verdict;
}

}  // namespace covlab
