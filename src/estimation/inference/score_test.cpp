// With g the wide model's gradient at the narrow estimates, H its information and C the Jacobian of
// the restrictions, u = CH⁻¹g is how far one Newton step would break them, and
//
//   S = u'(CH⁻¹JH⁻¹C')⁻u                                                         (Boos 1992)
//
// J is the variance of g. Where the method's errors take J = H, this is Rao's g'H⁻¹g.
#include "estimation/inference/score_test.hpp"

#include "estimation/inference/intervals.hpp"
#include "estimation/ml/description.hpp"
#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/ml/standard_errors.hpp"
#include "optimise/curvature.hpp"
#include "optimise/region.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// Information below this share of the others' is none.
constexpr double singular = 1e-9;

/// A parameter that the narrow model lacks is there at the value that switches it off.
Vector natural_under(const Problem& problem, const TestedFit& narrow) {
  Vector stated(problem.parameters.size());
  for (int p = 0; p < stated.size(); ++p) {
    const Parameter& parameter = problem.parameters[p];
    const int k = position_in(narrow.fit, parameter.name);
    const bool has_null = parameter.kind == Kind::coefficient || parameter.kind == Kind::shift ||
                          parameter.kind == Kind::correlation || parameter.kind == Kind::dependence;
    if (k >= 0) {
      stated[p] = narrow.fit.parameters[k].estimate;
    } else if (parameter.fixed || has_null || parameter.kind == Kind::ratio) {
      stated[p] = parameter.fixed.value_or(has_null ? 0 : 1);
    } else {
      reject("{} has no value of {}. State its model by \"fixed\".", narrow.name, parameter.name);
    }
  }
  return problem.estimands.recentring().natural(stated);
}

/// The restrictions, by the natural parameters.
Matrix natural_restrictions(const Problem& problem, const Vector& natural, const Fit& wide,
                            const Matrix& listed) {
  Matrix stated = Matrix::Zero(problem.parameters.size(), listed.cols());
  for (Index k = 0; k < listed.rows(); ++k) {
    if (const int p = problem.parameters.position(wide.parameters[k].name); p >= 0)
      stated.row(p) = listed.row(k);
  }
  return product(problem.estimands.recentring().jacobian(natural).transpose(), stated);
}

/// W with W'HW = I. Away from a maximum the Hessian need not be definite, and B then stands in.
Matrix root_of_information(LogLikelihood& criterion, const optimise::Domain& domain,
                           const Point& point, const MaximumLikelihood& options) {
  const Matrix basis =
      optimise::Region(domain, point.natural).frame_at(criterion, point.natural).basis;
  std::optional<optimise::Curvature> hessian;
  if (options.errors != Errors::opg) {
    hessian = criterion.curvature(point, basis, domain, false);
    if (!hessian) hessian = differenced_curvature(criterion, domain, basis, point);
  }
  const bool is_definite = hessian && cholesky_factor(hessian->matrix);
  const Whitening root =
      whiten(is_definite ? hessian->matrix : congruent(point.opg, basis), singular);
  if (!root.undetermined.empty()) reject("the information is singular under the null");
  return product(basis, root.factor);
}

}  // namespace

HypothesisTest score_test(const Method& method, const Table& data, const TestedFit& narrow,
                          const TestedFit& wide) {
  require_maximum(narrow);
  const Nesting nesting = nesting_of(narrow, wide);
  if (nesting.count < 0 || !nesting.foreign.empty() || nesting.restrictions.cols() == 0)
    reject("{} is not {} with some parameters fixed or equal", narrow.name, wide.name);
  const MaximumLikelihood& options = method.likelihood.value();
  const Problem problem = problem_for(*method.model, data, options);
  const int edge =
      nesting.at_boundary.empty() ? -1 : problem.parameters.position(nesting.at_boundary[0]);
  const bool is_one_sided =
      edge >= 0 && nesting.count == 1 && problem.parameters[edge].kind == Kind::dependence;
  if (!nesting.at_boundary.empty() && !is_one_sided)
    reject("the null holds {} at an edge; use the likelihood ratio", nesting.at_boundary[0]);
  Counts counts;
  LogLikelihood criterion(*problem.likelihood, problem.sample, counts);
  const Point point = criterion.at(natural_under(problem, narrow), true);
  if (!point.valid()) reject("the likelihood has no value at the estimates of {}", narrow.name);

  const Matrix root = root_of_information(criterion, problem.domain, point, options);
  const Matrix along =
      product(root.transpose(),
              natural_restrictions(problem, point.natural, wide.fit, nesting.restrictions));
  const Vector broken = product(along.transpose(), product(root.transpose(), point.gradient));
  const bool is_robust = options.errors == Errors::sandwich || options.errors == Errors::cluster ||
                         options.likelihood.pairwise || has_design(problem.sample);
  MaximumLikelihood robust = options;
  robust.errors = has_design(problem.sample) ? Errors::cluster : Errors::sandwich;
  const Matrix variance = is_robust ? congruent(variability(problem, point, criterion.rule, robust),
                                                product(root, along))
                                    : product(along.transpose(), along);
  const double statistic =
      is_one_sided && broken[0] < 0
          ? 0
          : product(whiten(variance, singular).factor.transpose(), broken).squaredNorm();
  const RatioDistribution distribution{.degrees_of_freedom = static_cast<double>(nesting.count),
                                       .on_boundary = is_one_sided};
  return {"", distribution.p_value(statistic), statistic, distribution.degrees_of_freedom,
          fmt::format("{}score{}", is_robust ? "robust " : "", is_one_sided ? ", one-sided" : "")};
}

}  // namespace covlab
