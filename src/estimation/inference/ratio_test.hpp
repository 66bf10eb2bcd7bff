// The likelihood-ratio test between two fits.
#pragma once

#include <memory>
#include <string>

#include "estimation/inference/ratio_distribution.hpp"
#include "estimation/saved_fit.hpp"
#include "models/model.hpp"

namespace covlab {

struct TestedFit {
  Fit fit;
  std::string name;                    ///< for messages
  std::shared_ptr<const Model> model;  ///< null for an estimator from outside
};

/// How the model of one fit restricts that of another.
struct Nesting {
  int count = 0;
  Matrix restrictions{};  ///< as in ratio_distribution(), for the wide fit
  Names foreign{};        ///< the free parameters and the held values that only the narrow fit has
  Names at_boundary{};    ///< what the narrow fit holds at an edge
};

/// Throws InputError when the fits are not of the same events, or the test has no distribution.
Nesting nesting_of(const TestedFit& narrow, const TestedFit& wide);

/// Throws InputError unless their likelihoods are of the same events.
void require_same_events(const TestedFit& first, const TestedFit& second);

/// Throws InputError unless it has a maximised log-likelihood.
void require_maximum(const TestedFit& tested);

/// The parameter's position in the fit, under any spelling; or -1.
int position_in(const Fit& fit, const std::string& name);
/// In the user's formula, a coefficient of `on` may lack its outcome, if only one then has the
/// name.
int position_meant(const Fit& fit, const std::string& name);

struct RatioTest {
  double statistic;
  RatioDistribution distribution;
  Names cautions{};  ///< why that distribution may not apply
};

/// Tests the fit with fewer free parameters against the other. Throws InputError when the two
/// log-likelihoods cannot be compared.
RatioTest likelihood_ratio_test(const TestedFit& first, const TestedFit& second);

}  // namespace covlab
