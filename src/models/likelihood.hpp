// A log-likelihood is a weighted sum over independent units. A unit is a person: one row, unless
// something that the model does not observe is shared by a person's rows.
#pragma once

#include <memory>
#include <optional>

#include "base/text.hpp"
#include "normal/integrator.hpp"

namespace covlab {

using normal::Effort;

enum class Want {
  values,  ///< each unit's value, and no derivatives
  gradient,
  information,  ///< the gradient, and the outer product of the scores of the likelihood's terms
  scores        ///< the gradient, and each unit's value and scores
};

/// The plans of one block of rows, term by term.
using BlockPlans = std::vector<normal::Plans>;

/// How to integrate.
struct Rule {
  Effort effort = Effort::usual;
  /// Those of an earlier evaluation. Without them, plans are made to suit the parameters.
  std::shared_ptr<const std::vector<BlockPlans>> plans{};
};

/// The log-likelihood and its derivatives by the natural parameters.
struct Evaluation {
  double value = 0;  ///< not finite where the parameters are impossible
  Vector gradient{};
  Matrix information{};
  Vector unit_values{};
  Matrix scores{};
  Rule rule{};  ///< with its plans; under one rule the log-likelihood is a smooth function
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
  [[nodiscard]] virtual std::optional<Matrix> hessian(const Vector& /*natural*/) const {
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
  /// The point that follows the model's sign conventions and should fit equally well.
  [[nodiscard]] virtual Vector conventional(const Vector& natural) const { return natural; }
};

}  // namespace covlab
