#include "estimation/ml/search/accuracy.hpp"

#include <cmath>

namespace covlab {
namespace {

using normal::Integration;

Rule checking(Rule rule) {
  rule.effort = Effort::check;
  return rule;
}

}  // namespace

Accuracy::Accuracy(const Problem& problem, const Vector& natural, const Rule& rule, Want want)
    : usual(problem.likelihood->evaluate(natural, want, rule)),
      second(problem.likelihood->evaluate(natural, want, checking(usual.rule))),
      weights(to_vector(problem.sample.units().weights)) {
  if (!std::isfinite(usual.value) || !std::isfinite(second.value)) return;
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  const Vector differences = (usual.unit_values - second.unit_values).cwiseProduct(weights);
  // Two independent randomisations: half the squared differences estimates the variance of one.
  const double sd = differences.norm() / std::sqrt(2.0);
  if (!mixing) {
    error = contains(problem.likelihood->integration(), Integration::ghk)
                ? sd
                : std::abs(usual.value - second.value);
  } else if (mixing->is_random && mixing->adapts) {
    // The logarithm of a noisy likelihood is too low by half its variance.
    error = std::hypot(sd, differences.dot(usual.unit_values - second.unit_values) / 4);
  } else {
    // The second rule is far better. People's errors may cancel, but only by a chance that the
    // second's own error leaves in doubt.
    constexpr double least_share = 0.2;
    error = std::hypot(differences.sum(), least_share * differences.norm());
  }
}

std::vector<int> Accuracy::noisy_coefficients(const ParameterSet& parameters) const {
  constexpr double largest_share = 0.2;
  std::vector<int> found;
  for (int p = 0; p < parameters.size() && !std::isnan(error); ++p) {
    if (parameters[p].fixed || parameters[p].kind != Parameter::Kind::coefficient) continue;
    if ((usual.scores.col(p) - second.scores.col(p)).norm() >
        largest_share * usual.scores.col(p).norm())
      found.push_back(p);
  }
  return found;
}

std::vector<int> Accuracy::within_noise(const Matrix& jacobian) const {
  // With fewer units than this for each coordinate, chance alone makes some direction look so.
  constexpr Index least_units = 3;
  // What a parameter must have of such a direction, in the units of its own scores.
  constexpr double least_part = 0.1;
  if (std::isnan(error) || weights.size() < least_units * jacobian.cols()) return {};
  const Matrix signal = outer_product((usual.scores + second.scores) / 2, weights);
  const Matrix noise = congruent(outer_product(usual.scores - second.scores, weights), jacobian);
  const Whitening whitening = whiten(congruent(signal, jacobian));
  const auto [ratios, vectors] = eigensystem(congruent(noise, whitening.factor));
  std::vector<int> found;
  for (Index k = 0; k < ratios.size(); ++k) {
    if (ratios[k] < 1) continue;
    const Vector parts = product(jacobian, product(whitening.factor, vectors.col(k)))
                             .cwiseProduct(signal.diagonal().cwiseSqrt())
                             .cwiseAbs();
    for (int j = 0; j < parts.size(); ++j) {
      if (parts[j] > least_part * parts.maxCoeff()) add_once(found, j);
    }
  }
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace covlab
