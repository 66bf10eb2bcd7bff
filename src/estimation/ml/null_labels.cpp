// With r the full fit and r' its relabelling that is nearest θ, the point θ has other labels if it
// lies beyond the plane that bisects r and r'. The distance d beyond that plane, in standard
// errors, is penalised by κd², which keeps the criterion smooth. What little it lets pass raises
// the null's likelihood, and so errs toward not rejecting.
#include "estimation/ml/null_labels.hpp"

#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/ml/search/multistart.hpp"
#include "models/heterogeneity/labelling.hpp"

namespace covlab {
namespace {

constexpr double stiffness = 10;  // κ; the log-likelihood's own is 1/2

/// The full model's points that have the full fit's labels, as the restricted model sees them.
class LabelledRegion {
 public:
  /// `precision` is of the full model's parameters.
  LabelledRegion(std::shared_ptr<const Labelling> labelling, const Vector& estimates,
                 Vector precision, const ParameterSet& restricted)
      : labelling_(std::move(labelling)), estimates_(estimates) {
    for (const Parameter& parameter : labelling_->parameters().list())
      places_.push_back(restricted.position(parameter.name));
    for (Index p = 0; p < precision.size(); ++p) precision[p] *= places_[p] < 0 ? 0 : 1;
    weights_ = labelling_->anchor(estimates, precision).weights;
  }

  /// The distance d, and its gradient by the restricted model's parameters.
  [[nodiscard]] std::pair<double, Vector> beyond(const Vector& natural) const {
    Vector point = estimates_;
    for (Index p = 0; p < point.size(); ++p)
      point[p] = places_[p] < 0 ? point[p] : natural[places_[p]];
    const Vector other = labelling_->matched(estimates_, {point, weights_});
    Vector normal = weights_.cwiseProduct(other - estimates_);
    const double length = std::sqrt(normal.dot(other - estimates_));
    Vector gradient = Vector::Zero(natural.size());
    if (!(length > 0)) return {0, gradient};
    normal /= length;
    for (Index p = 0; p < point.size(); ++p) {
      if (places_[p] >= 0) gradient[places_[p]] += normal[p];
    }
    return {std::max(0.0, normal.dot(point - (other + estimates_) / 2)), gradient};
  }

  /// The full fit, in the restricted model's parameters.
  [[nodiscard]] Anchor anchor(Index size) const {
    Anchor own{Vector::Zero(size), Vector::Zero(size)};
    for (Index p = 0; p < estimates_.size(); ++p) {
      if (places_[p] < 0) continue;
      own.values[places_[p]] = estimates_[p];
      own.weights[places_[p]] = weights_[p];
    }
    return own;
  }

 private:
  std::shared_ptr<const Labelling> labelling_;
  Vector estimates_, weights_;
  std::vector<int> places_;  // of the full model's parameters in the restricted one, or -1
};

class Penalised : public MixedLikelihood {
 public:
  Penalised(std::shared_ptr<const Likelihood> inner, LabelledRegion region)
      : MixedLikelihood(std::move(inner)), region_(std::move(region)) {}

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override {
    Evaluation found = inner_->evaluate(natural, want, rule);
    const auto [distance, gradient] = region_.beyond(natural);
    if (distance == 0) return found;
    found.value -= stiffness * distance * distance;
    if (found.gradient.size() > 0) found.gradient -= 2 * stiffness * distance * gradient;
    if (found.opg.size() > 0) found.opg += 2 * stiffness * product(gradient, gradient.transpose());
    return found;
  }
  [[nodiscard]] Vector conventional(const Vector& natural) const override { return natural; }

 private:
  LabelledRegion region_;
};

/// What a fit does not list is a normalisation, which `start` holds too.
Vector natural_in(const Problem& problem, const Fit& fit) {
  const Vector listed = problem.parameters.in_order(at_estimates(fit).parameters);
  return listed.array().isNaN().select(problem.start, listed);
}

Fit at_point(Fit fit, const ParameterSet& parameters, const Vector& natural) {
  for (Estimate& one : fit.parameters) {
    if (const int p = parameters.position(one.name); p >= 0) one.estimate = natural[p];
  }
  return fit;
}

/// The full fit, with the restrictions imposed.
Vector start_near(const Problem& problem, const Anchor& full, const Vector& otherwise) {
  Vector start = (full.weights.array() > 0).select(full.values, otherwise);
  for (int p = 0; p < start.size(); ++p) start[p] = problem.parameters[p].fixed.value_or(start[p]);
  problem.parameters.follow(start);
  return problem.domain.fault(start).empty() ? start : otherwise;
}

}  // namespace

Fit with_labels_of(const FittedModel& full, const FittedModel& restricted,
                   MaximumLikelihood options, const Table& data) {
  const Structure structure = full.model.structure();
  if ((structure.classes == 1 && structure.loadings.empty() && structure.random.empty()) ||
      structure.classes != restricted.model.structure().classes ||
      std::isnan(full.fit.log_likelihood + restricted.fit.log_likelihood))
    return restricted.fit;
  options.likelihood.recentres = false;
  const Problem wide = problem_for(full.model, data, options);
  if (!wide.labelling) return restricted.fit;
  const Vector estimates = natural_in(wide, full.fit);
  const Matrix opg = wide.likelihood->evaluate(estimates, Want::opg, {Effort::rough}).opg;
  if (opg.size() == 0) return restricted.fit;
  Problem narrow = problem_for(restricted.model, data, options);
  const LabelledRegion region(wide.labelling, estimates, opg.diagonal(), narrow.parameters);
  const Anchor anchor = region.anchor(narrow.parameters.size());
  Vector natural = natural_in(narrow, restricted.fit);
  if (narrow.labelling) natural = narrow.labelling->matched(natural, anchor);
  if (region.beyond(natural).first == 0)
    return at_point(restricted.fit, narrow.parameters, natural);

  narrow.likelihood = std::make_shared<Penalised>(narrow.likelihood, region);
  options.errors = Errors::none;
  options.starts = 1;
  Random unused("no random starts");
  const Maximum maximum =
      find_maximum_from(narrow, start_near(narrow, anchor, natural), options, unused).best;
  if (!maximum.point.valid()) return {Status::failed, "the null has no fit with the same labels"};
  Fit fit = at_point(restricted.fit, narrow.parameters, maximum.point.natural);
  const double distance = region.beyond(maximum.point.natural).first;
  fit.log_likelihood = maximum.point.value + stiffness * distance * distance;
  fit.status = maximum.stop != Stop::converged ? Status::not_converged
               : maximum.limits.empty()        ? Status::converged
                                               : Status::boundary;
  return fit;
}

}  // namespace covlab
