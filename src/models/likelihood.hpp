// A log-likelihood is a weighted sum over independent units. A unit is a person: one row, unless
// something that the model does not observe is shared by a person's rows.
#pragma once

#include <memory>
#include <optional>

#include "base/text.hpp"
#include "normal/integrator.hpp"
#include "parameters/factor_form.hpp"

namespace covlab {

using normal::Effort;

enum class Want {
  values,  ///< each unit's value, and no derivatives
  gradient,
  opg,    ///< the gradient, and the outer product of the scores of the likelihood's terms
  scores  ///< the gradient, and each unit's value and scores
};

/// The plans of one block of rows, term by term.
using BlockPlans = std::vector<normal::Plans>;

namespace mixing {
struct Plan;
struct WithinRule;
}  // namespace mixing

struct GroupConstants;

/// How to integrate.
struct Rule {
  Effort effort = Effort::usual;
  /// Those of an earlier evaluation. Without them, plans are made to suit the parameters.
  std::shared_ptr<const std::vector<BlockPlans>> plans{};
  /// Likewise, where each person's points lie. A rough evaluation moves them every time.
  std::shared_ptr<const mixing::Plan> people{};
  std::vector<Rule> classes{};  ///< one for each latent class, in place of the plans
  bool thins =
      false;  ///< the next evaluation keeps the places of random points, but takes far fewer
  /// A new plan adapts to each person, whatever the method, and has this many random points.
  int draws = 0;
  FactorForm form{};
  bool in_single_precision = false;  ///< where a family has such a kernel, for early steps
  /// The absorbed constants of an earlier evaluation, from which the next search for them starts.
  std::shared_ptr<const GroupConstants> constants{};
};

/// A Rule, for one block of rows.
struct BlockRule {
  Effort effort = Effort::usual;
  const BlockPlans* held = nullptr;
  BlockPlans made{};  ///< where none are held
  /// Where the rows are evaluated at many points of an integral: each term's probabilities at the
  /// first, as Rectangles::references. Otherwise null.
  std::vector<Vector>* references = nullptr;
  /// Where the first point is no better than any other, they rise from this to the largest so far.
  double least_reference = 0;
  const mixing::WithinRule* within = nullptr;  ///< for what varies between a person's rows
  const FactorForm* form = nullptr;            ///< of its covariance
  bool in_single_precision = false;
};

/// How far each row's own coefficients lie from the natural ones.
struct Deviations {
  std::vector<int> parameters{};  ///< one may occur twice
  Matrix values{};                ///< a column for each
};

/// How a likelihood integrates over coefficients that vary.
struct MixingMethod {
  std::string name;
  bool adapts;       ///< its points are placed to suit the parameters
  bool is_random;    ///< people's errors are independent, and not all of one sign
  double tolerance;  ///< for the error of the log-likelihood; infinite if the points are given
  double usual_tolerance;  ///< what it would be if they were not
  std::vector<int> sd;     ///< of the deviations that the points are for
};

/// The log-likelihood and its derivatives by the natural parameters.
struct Evaluation {
  double value = 0;  ///< not finite where the parameters are impossible
  Vector gradient{};
  Matrix opg{};  ///< the outer product of the scores
  Vector unit_values{};
  Matrix scores{};
  Rule rule{};        ///< with its plans; under one rule the log-likelihood is a smooth function
  double points = 0;  ///< over which a person's likelihood was mixed, on average
  bool has_other_peaks = false;  ///< someone's integrand has, so that a rough rule may mislead

  /// From each unit's value and scores.
  static Evaluation of_units(const Vector& values, const Matrix& scores, const Vector& weights,
                             Want want);
  /// With room for so many units, and nothing added.
  static Evaluation of_nothing(Index units, Index parameters, Want want);
  /// Adds the part that those units make. False if that has no value.
  bool add(const Evaluation& part, const std::vector<int>& units);
};

/// Parameters that the likelihood takes to a limit, and what that means in the user's terms.
struct Limit {
  std::string meaning;
  std::vector<int> parameters;
};

/// It has no state, so several threads may evaluate it at once.
class Likelihood {
 public:
  virtual ~Likelihood() = default;

  [[nodiscard]] virtual Evaluation evaluate(const Vector& natural, Want want,
                                            const Rule& rule) const = 0;
  /// The second derivatives, where there is a formula for them.
  [[nodiscard]] virtual std::optional<Matrix> hessian(const Vector& /*natural*/,
                                                      const Rule& /*rule*/) const {
    return {};
  }
  /// Whether hessian() has that formula for any parameters at all.
  [[nodiscard]] virtual bool has_hessian() const { return false; }

  /// G, such that d'Gd is the mean square of how far a change d of the coefficients, cuts and
  /// shifts moves a row's latent values, in standard deviations of their errors. It is what makes a
  /// step long or short, and a likelihood flat or curved, whatever the data's units.
  [[nodiscard]] virtual Matrix metric(const Vector& natural) const = 0;

  /// The parameters that predict some rows perfectly as they go to infinity, at no cost to the
  /// other rows. It is decided from the data, and not from where a search stopped.
  [[nodiscard]] virtual std::optional<Limit> separation(const Vector& /*natural*/) const {
    return {};
  }

  /// Variances that have all but vanished beside others, though no parameter is near a limit.
  [[nodiscard]] virtual std::vector<Limit> vanishing_variances(const Vector& /*natural*/) const {
    return {};
  }

  /// Doubts about estimates that are a proper maximum.
  [[nodiscard]] virtual Names warnings(const Vector& /*natural*/) const { return {}; }

  /// The integration methods in use, in the order of the enumeration.
  [[nodiscard]] virtual std::vector<normal::Integration> integration() const = 0;
  /// Whether an evaluation with Effort::early costs much less than the usual one.
  [[nodiscard]] virtual bool has_early_rule() const { return false; }
  /// Nothing where no coefficient is integrated over by points.
  [[nodiscard]] virtual std::optional<MixingMethod> mixing() const { return {}; }
  /// Whether no probability is simulated or approximated, and nothing is mixed over by points.
  [[nodiscard]] bool is_exact() const;
  /// The point that follows the model's sign conventions and should fit equally well.
  [[nodiscard]] virtual Vector conventional(const Vector& natural) const { return natural; }
};

/// A mixture of another likelihood, which answers for the form of the model.
class MixedLikelihood : public Likelihood {
 public:
  explicit MixedLikelihood(std::shared_ptr<const Likelihood> inner) : inner_(std::move(inner)) {}

  [[nodiscard]] Matrix metric(const Vector& natural) const override;
  [[nodiscard]] std::optional<Limit> separation(const Vector& natural) const override;
  [[nodiscard]] std::vector<Limit> vanishing_variances(const Vector& natural) const override;
  [[nodiscard]] Names warnings(const Vector& natural) const override;
  [[nodiscard]] std::vector<normal::Integration> integration() const override;
  [[nodiscard]] std::optional<MixingMethod> mixing() const override;
  [[nodiscard]] Vector conventional(const Vector& natural) const override;

 protected:
  std::shared_ptr<const Likelihood> inner_;
};

}  // namespace covlab
