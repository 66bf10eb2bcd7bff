#include "models/heterogeneity/mixing/refinement.hpp"

#include <atomic>
#include <cmath>

#include "os/parallel.hpp"

namespace covlab::mixing {
namespace {

using Kind = PointRule::Kind;

// Refinement ends here, and the fit then reports the error that is left.
constexpr Index most_refined_points = 16384;
constexpr Index most_points_on_a_line = 2048;
constexpr Index most_within_points = 512;
// Of the squared differences between the values from n and from 2n random points, about this share
// is the error of the second. It is held below this share of the tolerance.
constexpr double share_of_finer = 0.3;
constexpr double margin = 0.8;
// Few random points give noisy moments, and few nodes may all but miss the variance.
constexpr double points_for_half_trust = 4;  // for each dimension
constexpr double trust_in_quadrature = 0.9;

// The population is scanned for further peaks on so many points. What lies this far out of a
// proposal, in its standard deviations, or beyond its last point, is not of the peak that it has.
constexpr int least_scan_nodes = 41;
constexpr int most_scan_nodes = 1025;
constexpr PointRule scan_of_a_space{Kind::common, 128};
constexpr double least_reach = 6;
constexpr double least_unreached = 1e-4;  // as a share of a person's likelihood
// Nodes that are this many of a peak's standard deviations apart give it to three digits.
constexpr double widest_spacing = 1.5;
constexpr double error_of_a_scan = 3e-3;
// An integrand that needs more of Hermite's nodes has a sharp part, which they hit or miss by
// chance.
constexpr int most_suitable_nodes = 100;

double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

class Refinement {
 public:
  Refinement(const Planner& planner, const PlanFor& at, Plan rough)
      : planner_(planner),
        scheme_(planner.scheme()),
        at_(at),
        plan_(std::move(rough)),
        everyone_(planner.everyone()),
        values_(everyone_.size()),
        rules_(everyone_.size()) {}

  std::shared_ptr<const Plan> run(int draws, int within_draws) {
    plan_.is_rough = false;
    const bool may_have_peaks = scheme_.adapts() && planner_.people().shape == People::Shape::any;
    const PointRule first = plan_.parts[0].points->rule();
    const bool chooses_grids = draws == 0 && first.is_product();
    // The proposals are still those of the modes.
    const Vector nodes = may_have_peaks || chooses_grids ? nodes_for_peaks() : Vector();
    if (within_draws > 0) plan_.within.points.count = within_draws;
    if (within_draws == 0) refine_within();
    if (draws > 0) {
      // Quadrature stays at the modes, as it is usually understood.
      if (first.kind == Kind::logistic)
        sweep(planner_.parts_of(everyone_, {first.kind, std::max(first.count, draws / 2), 2}),
              &plan_.proposals, importance_share);
      plan_.parts = planner_.parts_of(everyone_, scheme_.rule(draws));
    } else if (first.is_product()) {
      refine_each(everyone_, plan_.parts);
      gather_parts();
    } else {
      refine_all(first);
    }
    if (has_values_ && may_have_peaks) look_for_other_peaks(nodes, draws == 0);
    if (has_values_ && chooses_grids) take_even_grids(nodes);
    return has_values_ ? std::make_shared<const Plan>(std::move(plan_)) : nullptr;
  }

 private:
  /// Calls `work` for each part, on the threads. It returns false where there is no value.
  template <typename Work>
  void for_each(const std::vector<Plan::Part>& parts, Work work) {
    parallel_for(has_values_ ? parts.size() : 0, [&](std::size_t k) {
      BlockRule rule{.effort = Effort::rough, .within = &plan_.within, .form = &at_.form};
      if (!work(*parts[k].cohort, *parts[k].points, Given{at_.natural, at_.factor, rule, {}}))
        has_values_ = false;
    });
  }

  /// Sets the members' values. Their `better` proposals, if wanted, move toward the moments found;
  /// the covariance by only that share.
  void sweep(const std::vector<Plan::Part>& parts, Proposals* better = nullptr, double share = 1) {
    for_each(parts, [&](const Cohort& cohort, const Points& points, const Given& given) {
      const auto integral =
          cohort.integrate(given, points, plan_.proposals,
                           better == nullptr ? Cohort::Mean::none : Cohort::Mean::of_points);
      if (!integral) return false;
      values_(cohort.members()) = integral->values;
      const PointRule& rule = points.rule();
      const double trust =
          rule.is_random() ? rule.count / (rule.count + points_for_half_trust * scheme_.dimensions)
                           : trust_in_quadrature;
      if (better != nullptr)
        better->match_moments(cohort.members(), integral->means, trust, trust * share);
      return true;
    });
  }

  [[nodiscard]] bool is_small(const Vector& differences, bool is_random) const {
    const double thousands = static_cast<double>(differences.size()) / Scheme::usual_people;
    if (!is_random)
      return !(differences.cwiseAbs().mean() > scheme_.tolerance / Scheme::usual_people);
    const double allowed = margin * scheme_.tolerance * std::sqrt(std::max(1.0, thousands));
    return !(share_of_finer * differences.squaredNorm() > allowed * allowed);
  }

  void refine_within() {
    if (scheme_.within_dimensions == 0) return;
    PointRule& rule = plan_.within.points;
    sweep(plan_.parts);
    while (has_values_ && rule.can_refine(scheme_.within_dimensions, most_within_points)) {
      const Vector before = values_;
      rule.count = rule.finer().count;
      sweep(plan_.parts);
      if (is_small(values_ - before, rule.is_random())) break;
    }
  }

  /// Everyone has as many random points, since choosing by a person's own noise would bias the sum.
  void refine_all(PointRule rule) {
    Proposals better = plan_.proposals;
    sweep(plan_.parts, &better, importance_share);
    while (has_values_ && rule.can_refine(scheme_.dimensions, most_points_)) {
      const Vector before = values_;
      plan_.proposals = better;
      plan_.parts = planner_.parts_of(everyone_, rule = rule.finer());
      sweep(plan_.parts, &better, importance_share);
      if (is_small(values_ - before, true)) break;
    }
  }

  /// Each of these people keeps the first rule that agrees with the one before it.
  void refine_each(std::vector<int> open, const std::vector<Plan::Part>& first) {
    PointRule rule = first[0].points->rule();
    Proposals better = plan_.proposals;
    Proposals* const matched = rule.kind == Kind::hermite ? &better : nullptr;
    sweep(first, matched);
    // The finer rule of the two is kept, and gains the more with more dimensions.
    const double allowed = scheme_.dimensions * scheme_.tolerance / Scheme::usual_people;
    while (!open.empty()) {
      const Vector before = values_;
      if (has_values_ && rule.can_refine(scheme_.dimensions, most_points_)) {
        plan_.proposals.take(better, open);
        sweep(planner_.parts_of(open, rule = rule.finer()), matched);
      }
      for (const int person : open) rules_[person] = rule;
      std::erase_if(open, [&](int n) { return !(std::abs(values_[n] - before[n]) > allowed); });
    }
  }

  void gather_parts() {
    std::map<std::pair<Kind, int>, std::vector<int>> by_rule;
    for (const int person : everyone_)
      by_rule[{rules_[person].kind, rules_[person].count}].push_back(person);
    plan_.parts.clear();
    for (const auto& [rule, people] : by_rule)
      plan_.parts = joined(
          plan_.parts, planner_.parts_of(people, {rule.first, rule.second}, plan_.parts.size()));
  }

  /// In the standard deviations of a proposal.
  [[nodiscard]] static double reach_of(const PointRule& rule) {
    const double last =
        rule.is_random() ? std::log(rule.count) : grid_of(rule, 1).points.maxCoeff();
    return std::max(least_reach, last + 1);
  }

  /// For each person, how many nodes an even grid needs in each dimension to resolve a peak. One
  /// that is not yet known is taken to be as sharp as most people's.
  Vector nodes_for_peaks() {
    Vector nodes(values_.size());
    for_each(plan_.parts, [&](const Cohort& cohort, const Points&, const Given& given) {
      const Matrices steepness = cohort.place(given, plan_.proposals).root.inverse();
      nodes(cohort.members()) =
          2 * even_reach / widest_spacing * steepness.entries().cwiseAbs().rowwise().maxCoeff();
      return true;
    });
    if (!has_values_ || !nodes.allFinite()) return Vector::Ones(nodes.size());
    std::vector<double> sorted(nodes.begin(), nodes.end());
    std::ranges::sort(sorted);
    return nodes.cwiseMax(sorted[sorted.size() * 3 / 4]);
  }

  /// Finds the weight that people have beyond the reach of their points.
  void look_for_other_peaks(const Vector& nodes, bool may_replan) {
    if (!may_replan) sweep(plan_.parts);
    const double usual = std::min<double>(nodes.minCoeff(), most_scan_nodes);
    PointRule scan_of_a_line{Kind::even, least_scan_nodes};
    while (scan_of_a_line.count < usual) scan_of_a_line = scan_of_a_line.finer();
    Vector unreached = Vector::Zero(values_.size());
    for_each(plan_.parts, [&](const Cohort& cohort, const Points& points, const Given& given) {
      const auto scan = cohort.scan(
          given, cohort.points(scheme_.dimensions == 1 ? scan_of_a_line : scan_of_a_space),
          plan_.proposals, reach_of(points.rule()));
      // A formula may have no value far out in the population.
      for (Index k = 0; scan && k < scan->whole.size(); ++k) {
        const int person = cohort.members()[k];
        unreached[person] = softplus(scan->beyond[k] - values_[person]);
        // A sharp peak may also lie between the nodes of a broad one.
        const double gap = std::abs(scan->whole[k] - values_[person]);
        if (may_replan && scheme_.dimensions == 1 && scan_of_a_line.count >= nodes[person] &&
            gap > error_of_a_scan)
          unreached[person] = std::max(unreached[person], gap);
      }
      return true;
    });
    const double least = std::max(least_unreached, scheme_.tolerance / Scheme::usual_people);
    plan_.unreached = (unreached.array() > least).select(unreached, 0);
    plan_.has_other_peaks = !plan_.unreached.isZero(0);
  }

  /// An even grid over the whole population, for those who have such weight or whom Hermite's rule
  /// suits badly, if it can resolve their peak.
  void take_even_grids(const Vector& nodes) {
    if (plan_.unreached.size() == 0) plan_.unreached.setZero(values_.size());
    std::vector<int> several;
    PointRule even{Kind::even, least_scan_nodes / scheme_.dimensions};
    for (const int person : everyone_) {
      const bool is_slow = scheme_.dimensions == 1 && rules_[person].count > most_suitable_nodes;
      if (plan_.unreached[person] == 0 && !is_slow) continue;
      PointRule own = even;
      while (own.count < nodes[person] && own.can_refine(scheme_.dimensions, most_points_))
        own = own.finer();
      if (!own.can_refine(scheme_.dimensions, most_points_)) continue;
      even = own;
      several.push_back(person);
    }
    if (several.empty()) return;
    plan_.unreached(several).setZero();
    plan_.proposals.take({values_.size(), scheme_.dimensions, plan_.proposals.anchor}, several);
    refine_each(several, planner_.parts_of(several, even));
    gather_parts();
  }

  const Planner& planner_;
  const Scheme& scheme_;
  const PlanFor& at_;
  Plan plan_;
  std::vector<int> everyone_;
  Vector values_;
  std::vector<PointRule> rules_;  // of each person, under quadrature
  Index most_points_ = scheme_.dimensions == 1 && scheme_.rule(0).is_product()
                           ? most_points_on_a_line
                           : most_refined_points;
  std::atomic<bool> has_values_ = true;
};

}  // namespace

std::shared_ptr<const Plan> refine(const Planner& planner, const PlanFor& at, Plan rough, int draws,
                                   int within_draws) {
  return Refinement(planner, at, std::move(rough)).run(draws, within_draws);
}

}  // namespace covlab::mixing
