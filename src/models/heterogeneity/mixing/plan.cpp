#include "models/heterogeneity/mixing/plan.hpp"

#include <atomic>
#include <bit>
#include <cmath>

#include "models/heterogeneity/mixing/modes.hpp"
#include "models/heterogeneity/mixing/refinement.hpp"
#include "os/parallel.hpp"

namespace covlab::mixing {
namespace {

constexpr int rough_draws = 32;
// Thinning leaves this share of the points, and at least so many.
constexpr int thinning = 8;
constexpr int least_thinned = 128;
// Where a caller sets a person's random points, each row has this many times fewer.
constexpr int draws_for_each_within = 8;
// Plain draws are kept from one evaluation to the next if they are no more numbers than this.
constexpr double most_stored = 1 << 24;

/// How many people make a cohort, and how many slots each of them has.
class Packing {
 public:
  explicit Packing(const People& people)
      : units_(people.units), counts_rows_(!people.copies_share_rows) {
    const std::size_t share =
        (counts_rows_ ? units_.ends.back() : units_.ends.size()) / least_cohorts;
    full_ = counts_rows_ ? full_rows : full_slots;
    most_ = counts_rows_ ? std::clamp(share, least_rows, full_)
                         : std::clamp(share / (2 * lanes) * lanes, lanes, full_);
  }

  /// Whether all cohorts have one copy.
  [[nodiscard]] bool is_single(Index points) const {
    return points < 2 * least_passes() || 2 * most_ > full_;
  }

  /// With the most rows first.
  [[nodiscard]] std::vector<std::vector<int>> cohorts(std::vector<int> members) const {
    std::ranges::stable_sort(members, std::greater(), [&](int n) { return units_.rows_of(n); });
    std::vector<std::vector<int>> all;
    std::size_t filled = most_;
    for (const int member : members) {
      if ((filled += size_of(member)) > most_) {
        all.emplace_back();
        filled = size_of(member);
      }
      all.back().push_back(member);
    }
    return all;
  }

  [[nodiscard]] Index copies(const std::vector<int>& cohort, Index points) const {
    std::size_t size = 0;
    for (const int member : cohort) size += size_of(member);
    const Index most =
        std::max<Index>(1, std::min(static_cast<Index>(full_ / size), points / least_passes()));
    const Index passes = (points + most - 1) / most;
    return (points + passes - 1) / passes;
  }

 private:
  // A cohort's rows fit in the second-level cache. A small sample still makes several cohorts, for
  // the threads, and fills them with copies.
  static constexpr std::size_t full_rows = 1024;
  static constexpr std::size_t least_rows = 128;
  static constexpr std::size_t least_cohorts = 8;
  // Where copies share their rows, the slots' own sums must fit there.
  static constexpr std::size_t full_slots = 128;
  static constexpr std::size_t lanes = 8;

  [[nodiscard]] std::size_t size_of(int member) const {
    return counts_rows_ ? units_.rows_of(member) : 1;
  }
  /// Copying rows must be worth its cost.
  [[nodiscard]] Index least_passes() const { return counts_rows_ ? 8 : 2; }

  const Units& units_;
  bool counts_rows_;
  std::size_t full_, most_;
};

int at_most(int count, int stated) { return stated > 0 ? std::min(count, stated) : count; }

}  // namespace

Planner::Planner(std::shared_ptr<const People> people, const Scheme& scheme,
                 std::shared_ptr<const Likelihood> pooled)
    : people_(std::move(people)), scheme_(scheme), pooled_(std::move(pooled)) {}

std::vector<int> Planner::everyone() const {
  return first_integers(static_cast<int>(people_->units.ends.size()));
}

const std::vector<std::shared_ptr<const Cohort>>& Planner::singles() const {
  std::call_once(has_singles_, [&] {
    std::vector<std::shared_ptr<const Cohort>> all;
    for (std::vector<int>& members : Packing(*people_).cohorts(everyone()))
      all.push_back(std::make_shared<const Cohort>(*people_, std::move(members), 1, all.size()));
    singles_ = std::move(all);
  });
  return singles_;
}

std::vector<Plan::Part> Planner::parts_of(std::vector<int> members, const PointRule& rule,
                                          std::size_t first_number) const {
  const Packing packing(*people_);
  const Index count = rule.points(scheme_.dimensions);
  const bool are_singles = packing.is_single(count) && members.size() == people_->units.ends.size();
  const bool stores =
      rule.is_plain() && rule.is_random() &&
      static_cast<double>(members.size()) * rule.count * scheme_.dimensions <= most_stored;
  const std::vector<std::vector<int>> cohorts = packing.cohorts(std::move(members));
  // A fault in the data shows here, and always in the same row, before any thread meets it.
  if (are_singles) (void)singles();
  std::vector<Plan::Part> parts(cohorts.size());
  parallel_for(parts.size(), [&](std::size_t k) {
    parts[k].cohort = are_singles ? singles_[k]
                                  : std::make_shared<const Cohort>(
                                        *people_, cohorts[k], packing.copies(cohorts[k], count),
                                        first_number + k);
    Points points = parts[k].cohort->points(rule);
    if (stores) points.store();
    parts[k].points = std::make_shared<const Points>(std::move(points));
  });
  return parts;
}

std::shared_ptr<const Plan> Planner::rough(const PlanFor& at, const Plan* earlier) const {
  if (earlier != nullptr && earlier->people != people_) earlier = nullptr;
  Plan plan{.people = people_, .is_rough = true};
  const bool is_grid = scheme_.rule(0).is_product();
  const int count = is_grid ? std::max(3, 9 - 2 * scheme_.dimensions) : rough_draws;
  plan.parts = earlier != nullptr && earlier->is_rough
                   ? earlier->parts
                   : parts_of(everyone(), scheme_.rule(at_most(count, scheme_.options.draws)));
  const bool is_grid_within = scheme_.within_kind == PointRule::Kind::hermite;
  plan.within = {
      {scheme_.within_kind, at_most(is_grid_within ? 3 : 8, scheme_.options.within_draws),
       scheme_.options.stream, scheme_.options.antithetic && !is_grid_within},
      is_grid_within && scheme_.adapts() && scheme_.options.within_draws == 0};
  if (scheme_.adapts() && !find_all_modes(at, earlier, plan)) return nullptr;
  return std::make_shared<const Plan>(std::move(plan));
}

bool Planner::find_all_modes(const PlanFor& at, const Plan* earlier, Plan& plan) const {
  if (earlier != nullptr && earlier->proposals.empty()) earlier = nullptr;
  if (earlier != nullptr) {
    plan.units = earlier->units;
  } else {
    const Vector squares = pooled_->metric(at.natural).diagonal()(people_->normals.targets());
    plan.units = (squares.array() > 0).select(squares.array().rsqrt(), 1);
  }
  const ModeSearch search{.units = plan.units.cwiseMax(at.factor.rowwise().norm()),
                          .share = scheme_.rule(0).is_random() ? importance_share : 1,
                          .earlier = earlier != nullptr ? &earlier->proposals : nullptr};
  plan.proposals = {std::ssize(people_->units.ends), scheme_.dimensions,
                    at.natural(people_->parameters)};
  std::atomic<bool> has_values = true;
  parallel_for(singles().size(), [&](std::size_t k) {
    BlockRule rule{.effort = Effort::rough, .within = &plan.within, .form = &at.form};
    if (!find_modes(*singles_[k], {at.natural, at.factor, rule, {}}, search, plan.proposals))
      has_values = false;
  });
  return has_values;
}

std::shared_ptr<const Plan> Planner::fine(const PlanFor& at, const Plan* earlier, int draws) const {
  const auto first = rough(at, earlier);
  if (!first || scheme_.is_exact()) return first;
  const bool takes_draws = draws > 0 && scheme_.rule(0).is_random();
  const int within = takes_draws && first->within.points.is_random() ? draws / draws_for_each_within
                                                                     : scheme_.options.within_draws;
  return refine(*this, at, *first, takes_draws ? draws : scheme_.options.draws, within);
}

std::shared_ptr<const Plan> Planner::like(const Plan& other) const {
  Plan plan = other;
  plan.people = people_;
  plan.parts.clear();
  for (const auto& [cohort, points] : other.parts)
    plan.parts = joined(std::move(plan.parts),
                        parts_of(cohort->members(), points->rule(), plan.parts.size()));
  return std::make_shared<const Plan>(std::move(plan));
}

std::shared_ptr<const Plan> Planner::thinned(const std::shared_ptr<const Plan>& plan) const {
  PointRule rule = plan->parts[0].points->rule();
  if (rule.kind != PointRule::Kind::logistic || rule.count <= least_thinned) return plan;
  // A whole net of Sobol points errs less than a few more do.
  rule.count =
      std::max(least_thinned, static_cast<int>(std::bit_floor<unsigned>(rule.count / thinning)));
  Plan thin = *plan;
  thin.parts = parts_of(everyone(), rule);
  return std::make_shared<const Plan>(std::move(thin));
}

}  // namespace covlab::mixing
