#include "models/heterogeneity/mixing/likelihood.hpp"

#include <cmath>

#include "covlab/fit.hpp"
#include "models/heterogeneity/mixing/plan.hpp"
#include "os/parallel.hpp"

namespace covlab::mixing {
namespace {

using Kind = PointRule::Kind;

// A difference of the rows' scores spans this share of a parameter's unit. It is one-sided.
constexpr double difference_step = 3e-7;
// For central differences through a Cholesky factor, as a share of its smallest eigenvalue.
constexpr double factor_step = 1e-4;

// Where rows pin a deviation down to this share of its sd, the Hessian is a small difference of
// large terms. The differences are then central, and so much longer.
constexpr double narrow = 0.03;
constexpr double central_factor = 300;

bool is_narrow(const Proposals& proposals) {
  for (Index k = 0; k < proposals.centres.cols(); ++k) {
    if (proposals.roots.col(triangle_index(k, k)).mean() < narrow) return true;
  }
  return false;
}

/// Rows whose coefficients vary anew in each. They are people of one row each, with no proposals.
class RowsWithin : public Rows {
 public:
  RowsWithin(const People& outer, const Normals& within, Kind kind,
             const std::vector<std::size_t>& rows, std::size_t number)
      : people_{Units::rows(rows.size()), within, outer.parameters,
                [&](const std::vector<std::size_t>&, std::size_t) {
                  return outer.bind(rows, number);
                }},
        cohort_(people_, first_integers(static_cast<int>(rows.size())), 1, number),
        kind_(kind),
        number_(number) {
    people_.bind = nullptr;
  }

  bool evaluate(const Vector& natural, const Deviations& own, BlockRule& rule, bool with_scores,
                RowScores& out) const override {
    const auto factor = people_.normals.factor(natural);
    if (!factor) return false;
    // The count is in the stream, so that a finer rule has errors of its own.
    const PointRule points{kind_, rule.within_points, ((number_ + 1) << 20U) + rule.within_points};
    const auto integral =
        cohort_.integrate({natural, *factor, rule, own}, points, {},
                          with_scores ? Cohort::Mean::of_scores : Cohort::Mean::none);
    if (!integral) return false;
    out.values = integral->values;
    if (with_scores)
      out.scores = natural_scores(people_, integral->means, factor_slopes(people_.normals, natural),
                                  natural.size());
    return true;
  }

 private:
  People people_;
  Cohort cohort_;
  Kind kind_;
  std::size_t number_;
};

std::shared_ptr<const People> with_within(People people, const Normals& within, Kind kind) {
  if (within.empty()) return std::make_shared<const People>(std::move(people));
  People outer = people;
  outer.parameters = joined(people.parameters, within.parameters());
  people.units = {};
  outer.bind = [people, within, kind](const std::vector<std::size_t>& rows, std::size_t number) {
    return std::make_unique<RowsWithin>(people, within, kind, rows, number);
  };
  return std::make_shared<const People>(std::move(outer));
}

class PeopleLikelihood : public MixedLikelihood {
 public:
  PeopleLikelihood(Mixed mixed, const MixingOptions& options)
      : MixedLikelihood(std::move(mixed.pooled)),
        parameters_(std::move(mixed.parameters)),
        scheme_(options, mixed.people.normals.size(), mixed.within.size()),
        people_(with_within(std::move(mixed.people), mixed.within, scheme_.within_kind)),
        weights_(to_vector(people_->units.weights)),
        planner_(people_, scheme_) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const auto factor = people_->normals.factor(natural);
    const auto plan = factor ? plan_for(natural, *factor, rule) : nullptr;
    if (!plan) return {missing};
    const bool with_scores = want != Want::values;
    const Matrix slopes = with_scores ? factor_slopes(people_->normals, natural) : Matrix();
    const bool holds = rule.plans && plan == rule.people;
    std::vector<BlockPlans> made(holds ? 0 : plan->parts.size());
    const auto compute = [&](std::size_t k) -> Evaluation {
      const auto& [cohort, points] = plan->parts[k];
      const bool checks = rule.effort == Effort::check;
      BlockRule own{.effort = checks ? Effort::usual : rule.effort,
                    .held = holds ? &(*rule.plans)[k] : nullptr,
                    .within_points =
                        checks ? PointRule{scheme_.within_kind, plan->within_points}.finer().count
                               : plan->within_points};
      const auto integral = cohort->integrate(
          {natural, *factor, own, {}}, checks ? points.second() : points, plan->proposals,
          with_scores ? Cohort::Mean::of_scores : Cohort::Mean::none);
      if (!integral) return {missing};
      if (!holds) made[k] = std::move(own.made);
      return Evaluation::of_units(
          integral->values,
          with_scores ? natural_scores(*people_, integral->means, slopes, natural.size())
                      : Matrix(),
          weights_(cohort->members()), want);
    };
    Evaluation total = Evaluation::of_nothing(weights_.size(), natural.size(), want);
    const auto add = [&](std::size_t k, const Evaluation& part) {
      const auto& [cohort, points] = plan->parts[k];
      total.points +=
          static_cast<double>(points.points(scheme_.dimensions) * cohort->members().size());
      return total.add(part, cohort->members());
    };
    if (!parallel_sum(plan->parts.size(), compute, add)) return {missing};
    total.points /= static_cast<double>(weights_.size());
    total.rule = {rule.effort,
                  holds ? rule.plans : std::make_shared<const decltype(made)>(std::move(made)),
                  plan};
    return total;
  }

  [[nodiscard]] bool has_hessian() const override { return true; }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural,
                                              const Rule& rule) const override {
    const auto factor = people_->normals.factor(natural);
    const auto plan = factor ? plan_for(natural, *factor, rule) : nullptr;
    if (!plan) return {};
    const Vector steps = steps_at(natural);
    if (!is_narrow(plan->proposals)) return hessian_over(steps, natural, *factor, *plan, rule);
    const auto up = hessian_over(central_factor * steps, natural, *factor, *plan, rule);
    const auto down = hessian_over(-central_factor * steps, natural, *factor, *plan, rule);
    return up && down ? std::optional<Matrix>((*up + *down) / 2) : std::nullopt;
  }

  [[nodiscard]] std::optional<Matrix> hessian_over(const Vector& steps, const Vector& natural,
                                                   const Matrix& factor, const Plan& plan,
                                                   const Rule& rule) const {
    const auto compute = [&](std::size_t k) {
      BlockRule own{.effort = rule.effort,
                    .held = rule.plans && &plan == rule.people.get() ? &(*rule.plans)[k] : nullptr,
                    .within_points = plan.within_points};
      return plan.parts[k].cohort->curvature({natural, factor, own, {}}, plan.parts[k].rule,
                                             plan.proposals, steps);
    };
    const Index entries = std::ssize(people_->normals.entries());
    const Index size = steps.size() + entries;
    Cohort::Curvature total{Vector::Zero(size), Matrix::Zero(size, size)};
    const auto add = [&](std::size_t, const std::optional<Cohort::Curvature>& part) {
      if (part) total = {total.gradient + part->gradient, total.hessian + part->hessian};
      return part.has_value();
    };
    if (!parallel_sum(plan.parts.size(), compute, add)) return {};
    Matrix result =
        congruent((total.hessian + total.hessian.transpose()) / 2,
                  natural_scores(*people_, Matrix::Identity(size, size),
                                 factor_slopes(people_->normals, natural), natural.size()));
    add_second_derivatives_of_factor(natural, total.gradient.tail(entries), result);
    return Matrix((result + result.transpose()) / 2);
  }

  [[nodiscard]] std::optional<MixingMethod> mixing() const override {
    static const Names names{"quadrature", "importance", "halton", "sobol", "sobol"};
    return MixingMethod{.name = names[static_cast<int>(scheme_.kind)],
                        .adapts = scheme_.adapts(),
                        .is_random = PointRule{scheme_.kind, 0}.is_random(),
                        .tolerance = scheme_.options.draws > 0
                                         ? infinity
                                         : scheme_.tolerance_for(people_->units.weights)};
  }

 private:
  [[nodiscard]] std::shared_ptr<const Plan> plan_for(const Vector& natural, const Matrix& factor,
                                                     const Rule& rule) const {
    if (rule.effort == Effort::rough) return planner_.rough(natural, factor, rule.people.get());
    if (rule.people && rule.people->people == people_ && !rule.people->is_rough)
      return rule.moves_people ? planner_.moved(natural, factor, *rule.people) : rule.people;
    if (!rule.people || rule.people->is_rough ||
        rule.people->people->units.ends != people_->units.ends)
      return planner_.fine(natural, factor, rule.draws);
    return planner_.like(*rule.people);
  }

  /// For each of People::parameters.
  [[nodiscard]] Vector steps_at(const Vector& natural) const {
    const Vector squared_slopes = metric(natural).diagonal();
    const std::vector<int> targets = people_->normals.targets();
    const Vector variances = people_->normals.covariance(natural).diagonal();
    Vector steps(people_->parameters.size());
    for (Index k = 0; k < steps.size(); ++k) {
      const int p = people_->parameters[k];
      const Parameter& parameter = parameters_[p];
      const int target = index_of(targets, p);
      double unit = squared_slopes[p] > 0 ? 1 / std::sqrt(squared_slopes[p]) : 1;
      unit =
          parameter.is_positive() ? natural[p] : std::min(unit, parameter.bounds.unit(natural[p]));
      if (parameter.kind == Parameter::Kind::dispersion) unit *= 30;  // its slope has fewer digits
      if (parameter.fixed) unit = target < 0 ? 0 : std::sqrt(variances[target]);
      // The step is one that the sum can hold exactly.
      steps[k] = (natural[p] + difference_step * unit) - natural[p];
    }
    return steps;
  }

  /// L is not linear in the standard deviations and correlations.
  void add_second_derivatives_of_factor(const Vector& natural, const Vector& by_entries,
                                        Matrix& hessian) const {
    const Normals& normals = people_->normals;
    const std::vector<int> all = normals.parameters();
    for (const CorrelatedGroup& group : normals.groups) {
      const double room = smallest_eigenvalue(group.correlation_at(natural));
      for (const int p : joined(group.sd, group.correlation)) {
        const Vector step = factor_step * room * Vector::Unit(natural.size(), p);
        const Matrix change = normals.through_factor(natural + step, by_entries.transpose()) -
                              normals.through_factor(natural - step, by_entries.transpose());
        for (Index k = 0; k < change.size(); ++k)
          hessian(all[k], p) += change(0, k) / (2 * step[p]);
      }
    }
  }

  ParameterSet parameters_;
  Scheme scheme_;
  std::shared_ptr<const People> people_;
  Vector weights_;
  Planner planner_;
};

}  // namespace

std::shared_ptr<const Likelihood> integrate_over_people(Mixed mixed, const MixingOptions& options) {
  return std::make_shared<PeopleLikelihood>(std::move(mixed), options);
}

}  // namespace covlab::mixing
