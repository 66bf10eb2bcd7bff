#include "models/heterogeneity/mixing/plan.hpp"

#include <atomic>
#include <cmath>
#include <numeric>

#include "linalg/triangles.hpp"
#include "models/heterogeneity/mixing/modes.hpp"
#include "os/parallel.hpp"

namespace covlab::mixing {
namespace {

using Kind = PointRule::Kind;
using Method = MixingOptions::Method;

// Beyond these a product rule has more nodes than importance sampling needs points.
constexpr int most_quadrature_dimensions = 3;
constexpr int most_quadrature_within = 2;
constexpr int most_quadrature_in_all = 4;
constexpr double tolerance_in_one_dimension = 0.0025;  // of the log-likelihood
constexpr double points_for_half_trust = 4;            // for each dimension
constexpr double trust_in_quadrature = 0.9;
// An importance density must be wider than its target, whose tails are often the population's. So
// it takes this share of the rows' curvature, and moves this share of the way to the covariance
// found.
constexpr double importance_share = 0.5;
// The tolerance is that of so many people. With more it grows, so that each needs the same work.
constexpr double usual_people = 1000;
constexpr int usual_draws = 1024;
constexpr int rough_draws = 32;
// Where a caller sets a person's random points, each row has this many times fewer.
constexpr int draws_for_each_within = 8;
// Refinement ends here, and the fit then reports the error that is left.
constexpr Index most_refined_points = 16384;
constexpr Index most_within_points = 512;
// Of the squared differences between the values from n and from 2n random points, about this share
// is the error of the second. It is held below this share of the tolerance.
constexpr double share_of_finer = 0.3;
constexpr double margin = 0.8;

// A cohort's rows fit in the second-level cache. A small sample still makes several cohorts, for
// the threads, and fills them with copies.
constexpr std::size_t full_rows = 1024;
constexpr std::size_t least_rows = 128;
constexpr std::size_t least_cohorts = 8;
constexpr Index least_passes = 8;

Kind kind_for(Method method, int between, int within) {
  switch (method) {
    case Method::automatic:
      return between <= most_quadrature_dimensions && within <= most_quadrature_within &&
                     between + within <= most_quadrature_in_all
                 ? Kind::hermite
                 : Kind::logistic;
    case Method::quadrature:
      return Kind::hermite;
    case Method::importance:
      return Kind::logistic;
    case Method::halton:
      return Kind::halton;
    case Method::sobol:
      return Kind::sobol;
    default:
      return Kind::common;
  }
}

int rough_count(Kind kind, int dimensions) {
  return kind == Kind::hermite ? std::max(3, 9 - 2 * dimensions) : rough_draws;
}

bool can_refine(const PointRule& rule, int dimensions, Index most) {
  const PointRule next = rule.finer();
  if (rule.kind != Kind::hermite) return next.count <= most;
  // The corners that are dropped leave about half of a large grid.
  return next.count <= most_hermite_nodes &&
         std::pow(next.count, dimensions) <= 2.0 * static_cast<double>(most);
}

}  // namespace

Scheme::Scheme(const MixingOptions& stated, int between, int within)
    : options(stated),
      kind(kind_for(stated.method, between, within)),
      within_kind(kind),
      dimensions(between),
      within_dimensions(within) {
  if (kind == Kind::logistic || (!adapts() && options.within_draws == 0))
    within_kind = within <= most_quadrature_within ? Kind::hermite : Kind::sobol;
  if (!adapts() && options.draws == 0) options.draws = usual_draws;
  // Each further dimension makes a digit dearer.
  const int all = between + (within_kind == Kind::hermite ? 0 : within);
  tolerance = options.tolerance.value_or(all * all * tolerance_in_one_dimension);
  for (const auto& [nodes, size] :
       {std::pair(kind == Kind::hermite ? std::max(options.draws, 5) : 1, between),
        std::pair(within_kind == Kind::hermite ? std::max(options.within_draws, 5) : 1, within)}) {
    if (nodes <= most_hermite_nodes && std::pow(nodes, size) <= most_points) continue;
    reject(
        "quadrature with {} nodes in each of {} is more than its limits of {} nodes and {} points. "
        "Use fewer \"draws\", or \"mixing\": \"importance\".",
        nodes, counted(size, "dimension"), most_hermite_nodes, most_points);
  }
}

double Scheme::tolerance_for(const std::vector<double>& weights) const {
  const bool add_up = kind == Kind::hermite;
  double people = 0;
  for (const double weight : weights) people += add_up ? weight : weight * weight;
  const double times = std::max(1.0, people / usual_people);
  return tolerance * (add_up ? times : std::sqrt(times));
}

/// Takes a rough plan to a fine one.
class Planner::Refinement {
 public:
  Refinement(const Planner& planner, const Vector& natural, const Matrix& factor, Plan rough)
      : planner_(planner),
        scheme_(planner.scheme_),
        natural_(natural),
        factor_(factor),
        plan_(std::move(rough)),
        everyone_(first_integers(static_cast<int>(planner.people_->units.ends.size()))),
        values_(everyone_.size()) {}

  std::shared_ptr<const Plan> with_moments_matched() {
    return sweep(plan_.parts, &plan_.proposals) ? std::make_shared<const Plan>(std::move(plan_))
                                                : nullptr;
  }

  /// With `within_points`, a row has so many whatever the tolerance.
  std::shared_ptr<const Plan> run(int draws, int within_points) {
    plan_.is_rough = false;
    if (within_points > 0) plan_.within_points = within_points;
    if (within_points == 0 && !refine_within()) return nullptr;
    const PointRule first = plan_.parts[0].rule;
    if (draws > 0) {
      // Quadrature stays at the modes, as it is usually understood.
      const PointRule earlier{first.kind, std::max(rough_draws, draws / 2), 2};
      if (first.kind == Kind::logistic &&
          !sweep(planner_.parts_of(everyone_, earlier), &plan_.proposals))
        return nullptr;
      plan_.parts = planner_.parts_of(everyone_, {first.kind, draws});
    } else if (!(first.kind == Kind::hermite ? refine_each(first) : refine_all(first))) {
      return nullptr;
    }
    return std::make_shared<const Plan>(std::move(plan_));
  }

 private:
  /// Sets the members' values, and their `better` proposals.
  bool sweep(const std::vector<Plan::Part>& parts, Proposals* better) {
    std::atomic<bool> has_values = true;
    parallel_for(parts.size(), [&](std::size_t k) {
      const auto& [cohort, rule] = parts[k];
      BlockRule own{.effort = Effort::rough, .within_points = plan_.within_points};
      const auto integral =
          cohort->integrate({natural_, factor_, own, {}}, rule, plan_.proposals,
                            better == nullptr ? Cohort::Mean::none : Cohort::Mean::of_deviations);
      if (!integral) {
        has_values = false;
        return;
      }
      values_(cohort->members()) = integral->values;
      // Few random points give noisy moments, and few nodes may all but miss the variance.
      const double trust =
          rule.is_random() ? rule.count / (rule.count + points_for_half_trust * scheme_.dimensions)
                           : trust_in_quadrature;
      if (better != nullptr)
        match_moments(cohort->members(), integral->means, trust,
                      trust * (rule.is_random() ? importance_share : 1), *better);
    });
    return has_values;
  }

  [[nodiscard]] bool is_small(const Vector& differences, bool is_random) const {
    const auto people = static_cast<double>(differences.size());
    if (!is_random) return !(differences.cwiseAbs().mean() > scheme_.tolerance / usual_people);
    const double allowed =
        margin * scheme_.tolerance * std::sqrt(std::max(1.0, people / usual_people));
    return !(share_of_finer * differences.squaredNorm() > allowed * allowed);
  }

  bool refine_within() {
    if (scheme_.within_dimensions == 0) return true;
    PointRule rule{scheme_.within_kind, plan_.within_points};
    if (!sweep(plan_.parts, nullptr)) return false;
    while (can_refine(rule, scheme_.within_dimensions, most_within_points)) {
      const Vector before = values_;
      plan_.within_points = (rule = rule.finer()).count;
      if (!sweep(plan_.parts, nullptr)) return false;
      if (is_small(values_ - before, rule.is_random())) break;
    }
    return true;
  }

  /// Everyone has as many random points, since choosing by a person's own noise would bias the sum.
  bool refine_all(PointRule rule) {
    const Matrix wide = plan_.proposals.roots;
    Proposals better = plan_.proposals;
    if (!sweep(plan_.parts, &better)) return false;
    while (can_refine(rule, scheme_.dimensions, most_refined_points)) {
      const Vector before = values_;
      plan_.proposals = better;
      better.roots = wide;
      plan_.parts = planner_.parts_of(everyone_, rule = rule.finer());
      if (!sweep(plan_.parts, &better)) return false;
      if (is_small(values_ - before, true)) break;
    }
    return true;
  }

  /// A person keeps the first rule that agrees with the one before it.
  bool refine_each(PointRule rule) {
    Proposals better = plan_.proposals;
    if (!sweep(plan_.parts, &better)) return false;
    // The finer rule of the two is kept, and gains the more with more dimensions.
    const double allowed = scheme_.dimensions * scheme_.tolerance / usual_people;
    std::vector<Plan::Part> kept;
    for (std::vector<int> open = everyone_; !open.empty();) {
      const Vector before = values_;
      const bool goes_on = can_refine(rule, scheme_.dimensions, most_refined_points);
      if (goes_on) {
        plan_.proposals.centres(open, Eigen::indexing::all) =
            better.centres(open, Eigen::indexing::all);
        plan_.proposals.roots(open, Eigen::indexing::all) =
            better.roots(open, Eigen::indexing::all);
        if (!sweep(planner_.parts_of(open, rule = rule.finer()), &better)) return false;
      }
      const auto done = std::stable_partition(open.begin(), open.end(), [&](int person) {
        return std::abs(values_[person] - before[person]) > allowed;
      });
      kept = joined(kept, planner_.parts_of({done, open.end()}, rule, kept.size()));
      open.erase(done, open.end());
    }
    plan_.parts = std::move(kept);
    return true;
  }

  const Planner& planner_;
  const Scheme& scheme_;
  const Vector& natural_;
  const Matrix& factor_;
  Plan plan_;
  std::vector<int> everyone_;
  Vector values_;
};

Planner::Planner(std::shared_ptr<const People> people, const Scheme& scheme)
    : people_(std::move(people)), scheme_(scheme) {
  if (scheme_.adapts())
    singles_ =
        parts_of(first_integers(static_cast<int>(people_->units.ends.size())), {Kind::sobol, 1});
}

std::vector<Plan::Part> Planner::parts_of(std::vector<int> members, const PointRule& rule,
                                          std::size_t first_number) const {
  const Units& units = people_->units;
  const std::size_t most_rows =
      std::clamp(units.ends.back() / least_cohorts, least_rows, full_rows);
  const Index points = rule.points(scheme_.dimensions);
  const bool are_single = points < 2 * least_passes || 2 * most_rows > full_rows;
  std::vector<Plan::Part> parts;
  if (are_single && members.size() == units.ends.size() && !singles_.empty()) {
    for (const Plan::Part& part : singles_) parts.push_back({part.cohort, rule});
    return parts;
  }
  std::stable_sort(members.begin(), members.end(),
                   [&](int a, int b) { return units.rows_of(a) > units.rows_of(b); });
  for (auto next = members.begin(); next != members.end();) {
    const auto first = next;
    std::size_t rows = units.rows_of(*next++);
    while (next != members.end() && rows + units.rows_of(*next) <= most_rows)
      rows += units.rows_of(*next++);
    const Index most_copies =
        std::max<Index>(1, std::min(static_cast<Index>(full_rows / rows), points / least_passes));
    const Index passes = (points + most_copies - 1) / most_copies;
    parts.push_back({std::make_shared<const Cohort>(*people_, std::vector(first, next),
                                                    (points + passes - 1) / passes,
                                                    first_number + parts.size()),
                     rule});
  }
  return parts;
}

std::shared_ptr<const Plan> Planner::rough(const Vector& natural, const Matrix& factor,
                                           const Plan* earlier) const {
  const auto people = static_cast<Index>(people_->units.ends.size());
  const bool goes_on = earlier != nullptr && earlier->is_rough && earlier->people == people_;
  Plan plan = goes_on ? *earlier : Plan{.people = people_, .is_rough = true};
  if (!goes_on) {
    const auto at_most = [](int count, int stated) {
      return stated > 0 ? std::min(count, stated) : count;
    };
    plan.parts = parts_of(first_integers(static_cast<int>(people)),
                          {scheme_.kind, at_most(rough_count(scheme_.kind, scheme_.dimensions),
                                                 scheme_.options.draws)});
    plan.within_points =
        at_most(scheme_.within_kind == Kind::hermite ? 3 : 8, scheme_.options.within_draws);
    if (scheme_.adapts())
      plan.proposals = {Matrix::Zero(people, scheme_.dimensions),
                        unit_triangles(people, scheme_.dimensions)};
  }
  return find_all_modes(natural, factor, plan) ? std::make_shared<const Plan>(std::move(plan))
                                               : nullptr;
}

bool Planner::find_all_modes(const Vector& natural, const Matrix& factor, Plan& plan) const {
  std::atomic<bool> has_values = true;
  parallel_for(singles_.size(), [&](std::size_t k) {
    BlockRule rule{.effort = Effort::rough, .within_points = plan.within_points};
    if (!find_modes(*singles_[k].cohort, {natural, factor, rule, {}},
                    scheme_.kind == Kind::hermite ? 1 : importance_share, plan.proposals))
      has_values = false;
  });
  return has_values;
}

std::shared_ptr<const Plan> Planner::fine(const Vector& natural, const Matrix& factor,
                                          int draws) const {
  const auto first = rough(natural, factor, nullptr);
  const bool takes_draws = draws > 0 && scheme_.kind != Kind::hermite;
  const int within = takes_draws && scheme_.within_kind != Kind::hermite
                         ? draws / draws_for_each_within
                         : scheme_.options.within_draws;
  return first ? Refinement(*this, natural, factor, *first)
                     .run(takes_draws ? draws : scheme_.options.draws, within)
               : nullptr;
}

std::shared_ptr<const Plan> Planner::moved(const Vector& natural, const Matrix& factor,
                                           Plan plan) const {
  if (!find_all_modes(natural, factor, plan)) return nullptr;
  if (scheme_.options.draws > 0) return std::make_shared<const Plan>(std::move(plan));
  return Refinement(*this, natural, factor, std::move(plan)).with_moments_matched();
}

std::shared_ptr<const Plan> Planner::like(const Plan& other) const {
  Plan plan = other;
  plan.people = people_;
  plan.parts.clear();
  for (const auto& [cohort, rule] : other.parts)
    plan.parts =
        joined(std::move(plan.parts), parts_of(cohort->members(), rule, plan.parts.size()));
  return std::make_shared<const Plan>(std::move(plan));
}

}  // namespace covlab::mixing
