// The joint distribution of a system's errors: all that tells one family from another. It comes in
// three stages: as the user states it, with its place among the parameters, and on a block of rows.
#pragma once

#include "models/likelihood.hpp"
#include "models/system/equations.hpp"
#include "models/system/start.hpp"

namespace covlab::systems {

/// What the terms of a block add to, row by row.
struct Contributions {
  Vector values;
  Limits derivatives;  ///< by the means and limits; Equations carries them on to `scores`
  Matrix scores;
};

/// The terms of the log-likelihood in one block of rows. They come in layers: a row's terms in one
/// make a likelihood, so the outer product of a layer's scores estimates its information.
class Terms {
 public:
  /// Receives the outcomes of a finished layer, and the parameters whose scores it added to.
  using EndOfLayer =
      std::function<void(const std::vector<int>& outcomes, const std::vector<int>& parameters)>;

  virtual ~Terms() = default;

  /// False where the parameters are impossible.
  virtual bool add(const Vector& natural, const Limits& limits, BlockRule& rule,
                   Contributions& sums, const EndOfLayer& end_of_layer) const = 0;
  /// The second derivatives, as if the means and limits were linear; nothing without a formula.
  [[nodiscard]] virtual std::optional<Matrix> hessian(const Vector& /*natural*/,
                                                      const Linearisation& /*equations*/,
                                                      const Vector& /*weights*/,
                                                      Effort /*effort*/) const {
    return {};
  }
  /// Whether there is such a formula for any parameters at all.
  [[nodiscard]] virtual bool has_hessian() const { return false; }

  [[nodiscard]] virtual std::set<normal::Integration> integration() const = 0;
  /// As Likelihood::has_early_rule().
  [[nodiscard]] virtual bool has_early_rule() const { return false; }
};

/// The errors of one Layout.
class Errors {
 public:
  virtual ~Errors() = default;

  /// `block` tells these rows' quasi-random points from those of other blocks.
  [[nodiscard]] virtual std::unique_ptr<Terms> terms(const Equations& equations,
                                                     const LikelihoodOptions& options,
                                                     std::size_t block) const = 0;
  /// Whether those terms can take Variation::factors.
  [[nodiscard]] virtual bool takes_factors() const { return false; }
  /// The dimensions of a row's largest normal integral, at given latent variables or over them.
  [[nodiscard]] virtual int largest_integral(bool /*given_latents*/) const { return 0; }
  /// Throws InputError, with `place`, unless such errors exist.
  virtual void require_drawable(const Vector& /*natural*/, const ErrorShape& /*shape*/,
                                const std::string& /*place*/) const {}
  /// A row for each row of the covariates, a column for each equation.
  [[nodiscard]] virtual Matrix draw(const Vector& natural, const Table& covariates,
                                    const ErrorShape& shape, Random& random) const = 0;

  /// The expected maximum of a choice's utilities in each row, up to a constant. An unavailable
  /// alternative has -infinity. It is empty where that has no closed form.
  [[nodiscard]] virtual Vector logsums(const Vector& /*natural*/,
                                       const Matrix& /*utilities*/) const {
    return {};
  }

  /// Improves on the neutral starts, given each outcome's residuals; there are none without data.
  virtual void start(const std::vector<Residuals>& /*residuals*/, Start& /*start*/) const {}
  /// Improves on a start by looking at several outcomes together.
  virtual void refine(const Sample& /*sample*/, const std::vector<Observed>& /*observed*/,
                      Start& /*start*/) const {}

  /// The parameters that only two of a person's rows show.
  [[nodiscard]] virtual std::vector<int> serial() const { return {}; }

  /// As Problem::multimodal.
  [[nodiscard]] virtual std::vector<int> multimodal() const { return {}; }
  /// As Problem::unimodal.
  [[nodiscard]] virtual std::vector<int> unimodal() const { return {}; }

  /// Throws InputError when what is observed cannot identify the errors' parameters.
  virtual void require_identified(const std::vector<Observed>& /*observed*/,
                                  const std::vector<Residuals>& /*residuals*/,
                                  const Table& /*table*/) const {}

  /// For each equation, about the standard deviation of all that is random in its margins.
  [[nodiscard]] virtual Vector scales(const Vector& natural) const = 0;

  /// Adds what the coefficients do to the errors to Likelihood::metric().
  virtual void add_metric(const Vector& /*natural*/, Matrix& /*metric*/) const {}

  /// As Likelihood::vanishing_variances().
  [[nodiscard]] virtual std::vector<Limit> vanishing_variances(const Vector& /*natural*/) const {
    return {};
  }

  /// Adds the forms of report that only some errors have. Throws InputError for others.
  virtual void derive(const Forms& forms, Estimands& /*estimands*/) const {
    if (forms.differences || forms.loadings)
      reject("{}: differences and loadings are those of the family probit. Remove them.",
             forms.place);
  }

  /// As Likelihood::warnings().
  [[nodiscard]] virtual Names doubts(const Vector& /*natural*/) const { return {}; }
  /// As Likelihood::conventional().
  [[nodiscard]] virtual Vector conventional(Vector natural) const { return natural; }
  /// With the other latent variables.
  [[nodiscard]] virtual std::vector<int> correlations_of_latent(int /*latent*/) const { return {}; }
  /// As Model::warnings().
  [[nodiscard]] virtual Names warnings() const { return {}; }
};

class ErrorModel {
 public:
  virtual ~ErrorModel() = default;

  /// Adds its parameters. The result refers to the layout and to this.
  [[nodiscard]] virtual std::unique_ptr<const Errors> add_to(Layout& layout) const = 0;
  /// Sets the errors of the constants-only model.
  virtual void make_independent(Spec& plain) const = 0;
  [[nodiscard]] virtual std::vector<Offer> offers() const { return {Offer::likelihood}; }
  /// Of one error, whose scale is that of a discrete outcome's coefficients.
  [[nodiscard]] virtual std::string distribution() const { return "Gumbel"; }
  /// Completes "The model is ...".
  [[nodiscard]] virtual std::string description() const = 0;
};

}  // namespace covlab::systems
