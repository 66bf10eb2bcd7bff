// Outcomes whose errors are independent given the latent variables: the binary and the ordered
// logit, and the hybrid choice model. The probit's errors place and start the scales and the latent
// variables.
#include <cmath>
#include <numbers>
#include <utility>

#include "formula/column_math.hpp"
#include "models/logit/choice.hpp"
#include "models/logit/errors.hpp"
#include "models/probit/errors.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::logit {
namespace {

using namespace systems;
using Eigen::ArrayXd;

ArrayXd applied(Expression::Kind function, ArrayXd values) {
  transform_column(function, values.data(), values.size());
  return values;
}

/// A logistic error between the limits a and b, less the mean. With F its distribution function,
/// F(b) - F(a) = F(b) · F(-a) · (1 - exp(a - b)), which keeps its digits in both tails.
struct Interval {
  Interval(const Limits& limits, Index e) {
    const ArrayXd a = limits.lower.col(e) - limits.mean.col(e);
    const ArrayXd b = limits.upper.col(e) - limits.mean.col(e);
    log_probability.setZero(a.size());
    over = add_side(b);
    under = add_side(-a);
    closeness.setZero(a.size());
    for (Index row = 0; row < a.size(); ++row) {
      if (b[row] - a[row] == infinity) continue;
      closeness[row] = 1 / std::expm1(b[row] - a[row]);
      log_probability[row] -= std::log1p(closeness[row]);
    }
  }

  /// Adds log F(x), and returns F(-x).
  ArrayXd add_side(const ArrayXd& x) {
    const ArrayXd small = applied(Expression::Kind::exp, -x.abs());
    log_probability += x.min(0) - applied(Expression::Kind::log1p, small);
    return (x > 0).select(small, 1) / (1 + small);
  }

  ArrayXd log_probability;
  ArrayXd over, under;  ///< the probabilities of lying beyond b, and below a
  ArrayXd closeness;    ///< 1 / (exp(b - a) - 1)
};

class IndependentTerms : public Terms {
 public:
  IndependentTerms(const probit::NormalErrors& errors, const Equations& equations,
                   std::unique_ptr<Terms> of_choice)
      : errors_(errors), observed_(equations.observed()), of_choice_(std::move(of_choice)) {}

  bool add(const Vector& natural, const Limits& limits, BlockRule& rule, Contributions& sums,
           const EndOfLayer& end_of_layer) const override {
    for (const int o : errors_.layout.spec->all_outcomes()) {
      const Outcome& outcome = errors_.layout.outcomes[o];
      if (outcome.is_choice() || !contains(observed_[o].seen, 1)) continue;
      const int sd = errors_.sd[outcome.equation][0];
      if (outcome.type->traits().is_exact) {
        add_density(outcome.equation, observed_[o].seen, natural[sd], sd, limits, sums);
      } else {
        add_interval(outcome.equation, limits, sums);
      }
      end_of_layer({o}, {sd});
    }
    return !sums.values.hasNaN() &&
           (!of_choice_ || of_choice_->add(natural, limits, rule, sums, end_of_layer));
  }

  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural, const Linearisation& equations,
                                              const Vector& weights,
                                              Effort /*effort*/) const override {
    if (!has_hessian()) return {};
    Matrix total = Matrix::Zero(natural.size(), natural.size());
    const Vector ones = Vector::Ones(weights.size());
    for (Index e = 0; e < std::ssize(equations.mean); ++e) {
      const Interval own(equations.limits, e);
      const auto subtract = [&](const Jacobian& first, const Jacobian& second, const ArrayXd& by) {
        Matrix slopes = Matrix::Zero(ones.size(), natural.size());
        first.add_scores(ones, slopes);
        second.add_scores(-ones, slopes);
        total -= outer_product(slopes, weights.array() * by);
      };
      subtract(equations.upper[e], equations.mean[e], own.over * (1 - own.over));
      subtract(equations.lower[e], equations.mean[e], own.under * (1 - own.under));
      if (!own.closeness.isZero(0))
        subtract(equations.upper[e], equations.lower[e], own.closeness * (1 + own.closeness));
    }
    return total;
  }

  [[nodiscard]] bool has_hessian() const override {
    return !of_choice_ && std::ranges::none_of(errors_.layout.outcomes, [](const Outcome& one) {
      return one.type->traits().is_exact;
    });
  }

  [[nodiscard]] std::set<normal::Integration> integration() const override {
    return of_choice_ ? of_choice_->integration() : std::set<normal::Integration>();
  }

 private:
  static void add_interval(Index e, const Limits& limits, Contributions& sums) {
    const Interval own(limits, e);
    sums.values.array() += own.log_probability;
    sums.derivatives.upper.col(e) = own.over + own.closeness;
    sums.derivatives.lower.col(e) = -own.under - own.closeness;
    sums.derivatives.mean.col(e) = own.under - own.over;
  }

  static void add_density(Index e, const Mask& seen, double sd, int p, const Limits& limits,
                          Contributions& sums) {
    const double constant = std::log(sd * std::sqrt(2 * std::numbers::pi));
    for (Index row = 0; row < sums.values.size(); ++row) {
      if (seen[row] == 0) continue;
      const double z = (limits.lower(row, e) - limits.mean(row, e)) / sd;
      sums.values[row] -= z * z / 2 + constant;
      sums.derivatives.mean(row, e) = z / sd;
      sums.scores(row, p) += (z * z - 1) / sd;
    }
  }

  const probit::NormalErrors& errors_;
  const std::vector<Observed>& observed_;
  std::unique_ptr<Terms> of_choice_;
};

class IndependentErrors : public probit::NormalErrors {
 public:
  IndependentErrors(Layout& laid_out, const SharedErrors& of_choice)
      : NormalErrors(laid_out, std::vector<probit::CorrelatedPair>(), false),
        of_choice_(of_choice ? of_choice->add_to(laid_out) : nullptr) {
    for (const Parameter& one : layout.parameters.list()) {
      const auto is_its_scale = [&](const Outcome& outcome) {
        return !outcome.type->traits().is_exact && one.name == "sd(" + outcome.name + ")";
      };
      if (std::ranges::any_of(layout.outcomes, is_its_scale) && one.fixed != 1.0)
        reject("{}: only the family probit can hold {} at another value. Remove that.",
               layout.spec->place, one.name);
    }
    if (std::ranges::any_of(error_groups, [](const auto& group) { return group.size() > 1; }))
      reject("{}: only the family probit has correlated errors. Link them by a latent variable.",
             layout.spec->place);
  }

  [[nodiscard]] std::unique_ptr<Terms> terms(const Equations& equations,
                                             const LikelihoodOptions& options,
                                             std::size_t block) const override {
    require_closed_form(*layout.spec, options);
    return std::make_unique<IndependentTerms>(
        *this, equations, of_choice_ ? of_choice_->terms(equations, options, block) : nullptr);
  }

  [[nodiscard]] bool takes_factors() const override { return false; }

  void require_drawable(const Vector& natural, const ErrorShape& shape,
                        const std::string& place) const override {
    require_usual_errors(*layout.spec, shape);
    if (of_choice_) of_choice_->require_drawable(natural, shape, place);
  }

  [[nodiscard]] Matrix draw(const Vector& natural, const Table& covariates, const ErrorShape& shape,
                            Random& random) const override {
    Matrix all = Matrix::Zero(static_cast<Index>(covariates.rows()), std::ssize(sd));
    if (of_choice_) all = of_choice_->draw(natural, covariates, shape, random);
    for (int e = 0; e < all.cols(); ++e) {
      const bool is_exact = layout.outcome_of(e).type->traits().is_exact;
      for (Index row = 0; !sd[e].empty() && row < all.rows(); ++row) {
        all(row, e) = is_exact ? natural[sd[e][0]] * random.normal() : draw_gumbel(random);
        if (!is_exact) all(row, e) -= draw_gumbel(random);
      }
    }
    return all;
  }

  [[nodiscard]] Vector scales(const Vector& natural) const override {
    Vector sizes = NormalErrors::scales(natural);
    for (Index e = 0; e < sizes.size(); ++e) {
      if (sd[e].empty()) sizes[e] = std::hypot(sizes[e], of_choice_->scales(natural)[e]);
    }
    return sizes;
  }

  [[nodiscard]] Names doubts(const Vector& natural) const override {
    return of_choice_ ? of_choice_->doubts(natural) : Names();
  }

  // What follows is particular to normal errors.
  void derive(const Forms& forms, Estimands& estimands) const override {
    Errors::derive(forms, estimands);  // NOLINT(bugprone-parent-virtual-call)
  }
  void refine(const Sample& /*sample*/, const std::vector<Observed>& /*observed*/,
              Start& /*start*/) const override {}
  [[nodiscard]] std::vector<Limit> vanishing_variances(const Vector& /*natural*/) const override {
    return {};
  }

 private:
  std::unique_ptr<const systems::Errors> of_choice_;
};

class IndependentModel : public ErrorModel {
 public:
  explicit IndependentModel(SharedErrors of_choice) : of_choice_(std::move(of_choice)) {}

  [[nodiscard]] std::unique_ptr<const systems::Errors> add_to(Layout& layout) const override {
    return std::make_unique<IndependentErrors>(layout, of_choice_);
  }
  void make_independent(Spec& plain) const override {
    plain.errors = independent_errors(of_choice_ ? nested_errors({}, {}) : nullptr);
  }
  [[nodiscard]] std::string distribution() const override {
    return of_choice_ ? "Gumbel" : "logistic";
  }
  [[nodiscard]] std::string description() const override {
    return of_choice_ ? of_choice_->description() + ", beside outcomes with independent errors"
                      : "a logit, with independent logistic errors";
  }

 private:
  SharedErrors of_choice_;
};

}  // namespace

SharedErrors independent_errors(SharedErrors of_choice) {
  return std::make_shared<IndependentModel>(std::move(of_choice));
}

}  // namespace covlab::logit
