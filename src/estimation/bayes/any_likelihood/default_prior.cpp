#include "estimation/bayes/any_likelihood/default_prior.hpp"

#include "estimation/bayes/prior.hpp"
#include "estimation/ml/search/multistart.hpp"

namespace covlab::bayes {
namespace {

using Kind = Parameter::Kind;

// As in Gelman, Jakulin, Pittau and Su (2008). It keeps a separated coefficient within reason.
constexpr double coefficient_units = 2.5;

// An estimate counts as a size only by what lies beyond so many standard errors. A huge one near
// separation then counts for nothing, and the mean of an outcome in large units in full.
constexpr double clear_errors = 3;

/// The root of the diagonal of the matrix's inverse, for the parameters as the user stated them. It
/// is missing where that is 0.
Vector inverse_scales(const Problem& problem, const Matrix& information) {
  if (information.size() == 0) return Vector::Constant(problem.start.size(), missing);
  const Matrix moves = problem.parameters.free_moves();
  const Matrix root = product(moves, whiten(congruent(information, moves)).factor);
  const Vector scales =
      product(problem.estimands.recentring().jacobian(problem.start), root).rowwise().norm();
  return (scales.array() > 0).select(scales, missing);
}

/// For each parameter, of its normal or half-t prior. It is missing for one that has neither.
Vector widths_of(const Problem& problem, const PriorOptions& options) {
  const Likelihood& likelihood = *problem.likelihood;
  Counts counts;
  const Vector natural = rough_estimates(problem, OptimizerOptions().max_iterations, counts);
  const Vector estimates = problem.estimands.recentring().stated(natural);
  const Vector errors =
      inverse_scales(problem, likelihood.evaluate(natural, Want::opg, {Effort::rough}).opg);
  // The change in each that moves a latent value by 1, once the others have made up for it.
  const Vector units = inverse_scales(problem, likelihood.metric(natural))
                           .binaryExpr(inverse_scales(problem, likelihood.metric(problem.start)),
                                       [](double a, double b) { return std::fmin(a, b); });
  Vector sizes = problem.typical;
  for (const CorrelatedGroup& group : problem.parameters.correlated) {
    for (int k = 0; k < group.size() && problem.parameters[group.sd[k]].may_vanish; ++k)
      sizes[group.sd[k]] = std::fmax(sizes[group.sd[k]], units[group.members[k]]);
  }
  Vector widths = Vector::Constant(natural.size(), missing);
  for (int p = 0; p < widths.size(); ++p) {
    const Parameter& one = problem.parameters[p];
    const Bounds limits = one.limits();
    const bool is_fraction =
        one.kind == Kind::correlation || one.kind == Kind::share || one.kind == Kind::dependence;
    if (one.fixed || one.follows >= 0 || is_fraction || (limits.has_low() && limits.has_high()))
      continue;
    if (limits.any()) {
      const double bound = limits.has_low() ? limits.low : limits.high;
      widths[p] = options.scale.value_or(
          sd_units * std::max(std::abs(sizes[p] - bound), std::abs(estimates[p] - bound)));
    } else {
      widths[p] = options.mean_sd.value_or(
          coefficient_units * std::fmax(units[p] > 0 ? units[p] : 1,
                                        std::abs(estimates[p]) - clear_errors * errors[p]));
    }
  }
  return widths;
}

void add_single(const Parameter& one, int p, double value, double width,
                const PriorOptions& options, Sloped& prior) {
  const Bounds limits = one.limits();
  if (one.kind == Kind::share && !one.fixed) {
    prior.value += (options.shares - 1) * std::log(value);
    prior.slopes[p] += (options.shares - 1) / value;
  } else if (!std::isnan(width) && limits.any()) {
    const double distance = value - (limits.has_low() ? limits.low : limits.high);
    const double square = options.df * width * width + distance * distance;
    prior.value -= (options.df + 1) / 2 * std::log(square);
    prior.slopes[p] -= (options.df + 1) * distance / square;
  } else if (!std::isnan(width)) {
    prior.value -= value * value / (2 * width * width);
    prior.slopes[p] -= value / (width * width);
  }
}

/// |R|^(eta - 1), of Lewandowski, Kurowicka and Joe (2009).
void add_correlations(const CorrelatedGroup& group, const Vector& stated, double eta,
                      Sloped& prior) {
  if (group.size() < 2) return;
  const std::optional<Matrix> factor = cholesky_factor(group.correlation_at(stated));
  prior.value += factor ? 2 * (eta - 1) * factor->diagonal().array().log().sum() : missing;
  if (!factor) return;
  const Matrix root = inverse_of_lower(*factor);
  for (int j = 0; j < group.size(); ++j) {
    for (int i = 0; i < j; ++i)
      prior.slopes[group.position(i, j)] += 2 * (eta - 1) * root.col(i).dot(root.col(j));
  }
}

}  // namespace

LogPrior default_prior(const Problem& problem, const PriorOptions& options) {
  return of_stated(problem, first_integers(problem.parameters.size()),
                   [parameters = problem.parameters, widths = widths_of(problem, options),
                    options](const Vector& stated) {
                     Sloped prior{0, Vector::Zero(stated.size())};
                     for (int p = 0; p < stated.size(); ++p)
                       add_single(parameters[p], p, stated[p], widths[p], options, prior);
                     for (const CorrelatedGroup& group : parameters.correlated)
                       add_correlations(group, stated, options.eta, prior);
                     return prior;
                   });
}

}  // namespace covlab::bayes
