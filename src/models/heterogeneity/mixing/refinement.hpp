// From a rough plan to one that meets the tolerance.
#pragma once

#include "models/heterogeneity/mixing/plan.hpp"

namespace covlab::mixing {

/// An importance density must be wider than its target, whose tails are often the population's. So
/// it first takes only this share of the rows' curvature, and then moves this share of the way to
/// the covariance that its points find.
inline constexpr double importance_share = 0.5;

/// A person has so many `draws`, and a row so many `within_draws`; with 0, as many as are needed.
/// Null where the likelihood has no value.
std::shared_ptr<const Plan> refine(const Planner& planner, const PlanFor& at, Plan rough, int draws,
                                   int within_draws);

}  // namespace covlab::mixing
