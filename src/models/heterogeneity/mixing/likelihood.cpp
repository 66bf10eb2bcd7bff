#include "models/heterogeneity/mixing/likelihood.hpp"

#include <cmath>

#include "covlab/fit.hpp"
#include "models/heterogeneity/mixing/plan.hpp"
#include "os/parallel.hpp"

namespace covlab::mixing {
namespace {

// A difference of the rows' scores spans this share of a parameter's unit. It is one-sided.
constexpr double difference_step = 3e-7;
// For central differences through a Cholesky factor, as a share of its smallest eigenvalue.
constexpr double factor_step = 1e-4;
// Plain draws are checked against as many points that are placed for each person, within these.
constexpr int least_checking_points = 128;
constexpr int most_checking_points = 16384;
// Where people's latent values vary by more than this many times a row's own variance, they and not
// the row's error say what a large change is.
constexpr double widest_people = 10;

/// L is not linear in the standard deviations and correlations.
void add_second_derivatives_of_factor(const Normals& normals, const Vector& natural,
                                      const FactorForm& form, const Vector& by_entries,
                                      Matrix& hessian) {
  const std::vector<int> all = normals.parameters();
  for (const CorrelatedGroup& group : normals.groups) {
    if (contains(form.direct, group.sd[0])) continue;
    const double room = smallest_eigenvalue(group.correlation_at(natural));
    for (const int p : joined(group.sd, group.correlation)) {
      const Vector step = factor_step * room * Vector::Unit(natural.size(), p);
      const Matrix change = normals.through_factor(natural + step, by_entries.transpose(), form) -
                            normals.through_factor(natural - step, by_entries.transpose(), form);
      for (Index k = 0; k < change.size(); ++k) hessian(all[k], p) += change(0, k) / (2 * step[p]);
    }
  }
}

class PeopleLikelihood : public MixedLikelihood {
 public:
  PeopleLikelihood(Mixed mixed, const MixingOptions& options)
      : MixedLikelihood(std::move(mixed.pooled)),
        parameters_(std::move(mixed.parameters)),
        within_(std::move(mixed.within)),
        people_(std::make_shared<const People>(with_within(std::move(mixed.people), within_))),
        weights_(to_vector(people_->units.weights)),
        planner_(people_, scheme_for(options), inner_),
        adaptive_(people_, planner_.scheme().adapts() ? planner_.scheme() : scheme_for({}),
                  inner_) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    const auto factor = people_->normals.factor(natural, rule.form);
    if (!factor) return {missing};
    const PlanFor at{natural, *factor, rule.form};
    const auto plan = plan_for(at, rule);
    if (!plan) return {missing};
    if (rule.effort != Effort::check || !plan->proposals.empty())
      return under(plan, at, want, rule);
    // Other plain draws would only show their noise, and the same kind may not even show that.
    const int draws =
        std::clamp(planner_.scheme().options.draws, least_checking_points, most_checking_points);
    const auto better = adaptive_.fine(at, nullptr, draws);
    if (!better) return {missing};
    return with_unreached(*better, under(better, at, want, {}));
  }

  /// Points that follow the parameters have only differences of the gradient.
  [[nodiscard]] bool has_hessian() const override { return !planner_.scheme().adapts(); }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural,
                                              const Rule& rule) const override {
    const auto factor = people_->normals.factor(natural, rule.form);
    const auto plan = factor ? plan_for({natural, *factor, rule.form}, rule) : nullptr;
    if (!plan || !plan->proposals.empty()) return {};
    const Vector steps = steps_at(natural);
    const auto compute = [&](std::size_t k) {
      BlockRule own{.effort = rule.effort,
                    .held = rule.plans && plan == rule.people ? &(*rule.plans)[k] : nullptr,
                    .within = &plan->within,
                    .form = &rule.form};
      return plan->parts[k].cohort->curvature({natural, *factor, own, {}}, *plan->parts[k].points,
                                              steps);
    };
    const Index entries = std::ssize(people_->normals.entries());
    const Index size = steps.size() + entries;
    Cohort::Curvature total{Vector::Zero(size), Matrix::Zero(size, size)};
    const auto add = [&](std::size_t, const std::optional<Cohort::Curvature>& part) {
      if (part) total = {total.gradient + part->gradient, total.hessian + part->hessian};
      return part.has_value();
    };
    if (!parallel_sum(plan->parts.size(), compute, add)) return {};
    const Matrix slopes = people_->normals.factor_slopes(natural, rule.form);
    Matrix result =
        congruent((total.hessian + total.hessian.transpose()) / 2,
                  natural_scores(*people_, Matrix::Identity(size, size), slopes, natural.size()));
    add_second_derivatives_of_factor(people_->normals, natural, rule.form,
                                     total.gradient.tail(entries), result);
    return Matrix((result + result.transpose()) / 2);
  }

  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    const Normals all = people_->normals + within_;
    const Matrix of_rows = metric_of_rows(natural);
    const double spread =
        submatrix(of_rows, all.targets()).cwiseProduct(all.covariance(natural)).sum();
    return of_rows / std::max(1.0, spread / widest_people);
  }

  [[nodiscard]] std::optional<MixingMethod> mixing() const override {
    const Scheme& scheme = planner_.scheme();
    const double tolerance = scheme.tolerance_for(people_->units.weights);
    std::vector<int> sd;
    for (const CorrelatedGroup& group : (people_->normals + within_).groups)
      sd = joined(sd, group.sd);
    return MixingMethod{.name = scheme.name(),
                        .adapts = scheme.adapts(),
                        .is_random = scheme.rule(0).is_random(),
                        .tolerance = scheme.options.draws > 0 ? infinity : tolerance,
                        .usual_tolerance = tolerance,
                        .sd = sd};
  }

 private:
  /// The s of b + s*z moves nothing where z is at its mean of 0, so it is measured an sd from
  /// there.
  [[nodiscard]] Matrix metric_of_rows(const Vector& natural) const {
    Matrix metric = inner_->metric(natural);
    std::vector<int> idle = people_->parameters;
    std::erase_if(idle, [&](int p) {
      return metric(p, p) > 0 || parameters_[p].kind != Parameter::Kind::coefficient ||
             parameters_[p].fixed;
    });
    if (idle.empty()) return metric;
    const Vector beside = (people_->normals + within_).one_sd_above(natural);
    const Vector squares = inner_->metric(beside).diagonal();
    for (const int p : idle) metric(p, p) = squares[p];
    return metric;
  }

  [[nodiscard]] Scheme scheme_for(const MixingOptions& options) const {
    return {options, people_->normals.size(), within_.size(), people_->shape};
  }

  [[nodiscard]] std::shared_ptr<const Plan> plan_for(const PlanFor& at, const Rule& rule) const {
    const Plan* earlier = rule.people.get();
    if (rule.effort == Effort::rough || planner_.scheme().is_exact())
      return planner_.rough(at, earlier);
    if (earlier == nullptr || earlier->is_rough ||
        earlier->people->units.ends != people_->units.ends)
      return (rule.draws > 0 ? adaptive_ : planner_).fine(at, earlier, rule.draws);
    if (earlier->people != people_) return planner_.like(*earlier);
    return rule.thins ? planner_.thinned(rule.people) : rule.people;
  }

  [[nodiscard]] Evaluation under(const std::shared_ptr<const Plan>& plan, const PlanFor& at,
                                 Want want, const Rule& rule) const {
    const bool with_scores = want != Want::values;
    const bool checks = rule.effort == Effort::check;
    const int dimensions = people_->normals.size();
    const Index size = at.natural.size();
    const Matrix slopes =
        with_scores ? people_->normals.factor_slopes(at.natural, at.form) : Matrix();
    WithinRule within = plan->within;
    if (checks) within.points.count = within.points.finer().count;
    const bool holds = rule.plans && plan == rule.people;
    std::vector<BlockPlans> made(holds ? 0 : plan->parts.size());
    const auto compute = [&](std::size_t k) -> Evaluation {
      const auto& [cohort, points] = plan->parts[k];
      BlockRule own{.effort = checks ? Effort::usual : rule.effort,
                    .held = holds ? &(*rule.plans)[k] : nullptr,
                    .within = &within,
                    .form = &at.form,
                    .in_single_precision = rule.in_single_precision};
      std::optional<Points> second;
      if (checks) second = cohort->points(points->rule().second(dimensions));
      const auto integral = cohort->integrate(
          {at.natural, at.factor, own, {}}, checks ? *second : *points, plan->proposals,
          with_scores ? Cohort::Mean::of_scores : Cohort::Mean::none);
      if (!integral) return {missing};
      if (!holds) made[k] = std::move(own.made);
      return Evaluation::of_units(
          integral->values,
          with_scores ? natural_scores(*people_, integral->means, slopes, size) : Matrix(),
          weights_(cohort->members()), want);
    };
    Evaluation total = Evaluation::of_nothing(weights_.size(), size, want);
    const auto add = [&](std::size_t k, const Evaluation& part) {
      const auto& [cohort, points] = plan->parts[k];
      total.points +=
          static_cast<double>(points->rule().points(dimensions) * cohort->members().size());
      return total.add(part, cohort->members());
    };
    if (!parallel_sum(plan->parts.size(), compute, add)) return {missing};
    total.points /= static_cast<double>(weights_.size());
    total.has_other_peaks = plan->has_other_peaks;
    total.rule = {
        .effort = rule.effort,
        .plans = holds ? rule.plans : std::make_shared<const decltype(made)>(std::move(made)),
        .people = plan,
        .form = at.form,
        .in_single_precision = rule.in_single_precision};
    return checks ? with_unreached(*plan, std::move(total)) : total;
  }

  [[nodiscard]] Evaluation with_unreached(const Plan& plan, Evaluation found) const {
    if (plan.unreached.size() == 0) return found;
    found.value += plan.unreached.dot(weights_);
    if (found.unit_values.size() > 0) found.unit_values += plan.unreached;
    return found;
  }

  /// For each of People::parameters.
  [[nodiscard]] Vector steps_at(const Vector& natural) const {
    const Vector squared_slopes = metric_of_rows(natural).diagonal();
    const std::vector<int> targets = people_->normals.targets();
    const Vector units = (squared_slopes.array() > 0).select(squared_slopes.array().rsqrt(), 1);
    Vector steps(people_->parameters.size());
    for (Index k = 0; k < steps.size(); ++k) {
      const int p = people_->parameters[k];
      const Parameter& parameter = parameters_[p];
      double unit = parameter.is_positive() ? natural[p]
                                            : std::min(units[p], parameter.bounds.unit(natural[p]));
      if (parameter.kind == Parameter::Kind::dispersion) unit *= 30;  // its slope has fewer digits
      if (parameter.fixed && !contains(targets, p)) unit = 0;
      steps[k] = difference_step * unit;
    }
    // Within people an sd may be near 0, or below it.
    for (const CorrelatedGroup& group : within_.groups) {
      for (int k = 0; k < group.size(); ++k)
        steps[index_of(people_->parameters, group.sd[k])] =
            difference_step * units[group.members[k]];
    }
    return steps;
  }

  ParameterSet parameters_;
  Normals within_;
  std::shared_ptr<const People> people_;
  Vector weights_;
  Planner planner_;
  Planner adaptive_;  // the same, unless the method's draws are plain
};

}  // namespace

std::shared_ptr<const Likelihood> integrate_over_people(Mixed mixed, const MixingOptions& options) {
  return std::make_shared<PeopleLikelihood>(std::move(mixed), options);
}

}  // namespace covlab::mixing
