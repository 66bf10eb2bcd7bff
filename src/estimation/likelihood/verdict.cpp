#include "estimation/likelihood/verdict.hpp"

namespace covlab {
namespace {

std::vector<int> positions_moved(const Problem& problem, const Point& point,
                                 const std::vector<int>& coordinates) {
  std::vector<int> positions;
  for (int p = 0; p < problem.parameters.size(); ++p) {
    const auto moves = [&](int k) { return std::abs(point.image.jacobian(p, k)) > 1e-12; };
    if (!problem.parameters[p].fixed &&
        std::any_of(coordinates.begin(), coordinates.end(), moves)) {
      positions.push_back(p);
    }
  }
  return positions;
}

/// Whether the parameterization fails a very short way uphill.
std::string wall_ahead(const Problem& problem, const Maximum& maximum) {
  const Vector uphill =
      product(maximum.basis, product(maximum.basis.transpose(), maximum.point.gradient));
  double length = 1;
  for (Index k = 0; k < uphill.size(); ++k) {
    length = std::min(length, 0.05 * problem.transform.coordinates()[k].step / std::abs(uphill[k]));
  }
  return problem.transform.map(maximum.point.theta + length * uphill).failure;
}

}  // namespace

Names moved_by(const Problem& problem, const Point& point, const std::vector<int>& coordinates) {
  Names names;
  for (const int p : positions_moved(problem, point, coordinates))
    names.push_back(problem.parameters[p].name);
  return names;
}

Verdict judge(const Objective& objective, const Maximum& maximum, const OptimizerOptions& options) {
  const Problem& problem = objective.problem();
  const Point& point = maximum.point;
  if (!point.valid()) {
    return {
        Status::failed,
        {point.image.failure.empty()
             ? "the log-likelihood is not finite at the starting values; give others in \"start\""
             : "at the starting values " + point.image.failure}};
  }
  Verdict verdict;
  for (const int k : maximum.at_limit) {
    const Coordinate& coordinate = objective.coordinates()[k];
    verdict.status = Status::boundary;
    add_once(verdict.remarks, "at the maximum " + coordinate.at_limit);
    for (const int p : coordinate.affected) verdict.without_errors.push_back(p);
  }
  for (const int p : point.image.released) {
    verdict.status = Status::boundary;
    verdict.has_errors = false;
    verdict.remarks.push_back(
        fmt::format("{} was released from {} to {:.4g} to keep the matrix positive definite, and "
                    "the matrix is singular; the parameterization \"strict\" never releases",
                    problem.parameters[p].name, problem.parameters[p].fixed.value_or(0),
                    point.image.natural[p]));
  }
  if (!maximum.diverging.empty()) {
    verdict.status = Status::not_converged;
    verdict.remarks.push_back(fmt::format(
        "perfect prediction: the likelihood keeps rising as {} go to infinity; remove that term or "
        "the rows that it predicts",
        join_some(moved_by(problem, point, maximum.diverging))));
    for (const int p : positions_moved(problem, point, maximum.diverging))
      verdict.without_errors.push_back(p);
  }
  if (!maximum.undetermined.empty()) {
    // At a singular covariance some of θ can cease to matter, which is no fault of the model.
    if (verdict.status != Status::boundary) verdict.status = Status::not_converged;
    verdict.remarks.push_back("the information matrix is singular: the data do not identify " +
                              join_some(moved_by(problem, point, maximum.undetermined)));
    for (const int p : positions_moved(problem, point, maximum.undetermined))
      verdict.without_errors.push_back(p);
  }
  if (maximum.criterion < options.convergence) return verdict;
  if (const std::string wall = wall_ahead(problem, maximum); !wall.empty()) {
    return {Status::failed, {"the search could not go on: " + wall}};
  }
  verdict.status = Status::not_converged;
  // Errors still describe a point that is within a standard error of the optimum.
  verdict.has_errors = verdict.has_errors && maximum.criterion < 1;
  verdict.remarks.push_back(
      fmt::format("stopped after {} with g'B^-1 g at {:.2g}, above {:g}{}",
                  counted(maximum.iterations, "iteration"), maximum.criterion, options.convergence,
                  maximum.iterations >= options.max_iterations ? "; raise max_iterations" : ""));
  return verdict;
}

}  // namespace covlab
