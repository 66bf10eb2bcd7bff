// Jointly normal errors. The first alternative of a choice has none, so the others' errors are
// differences from it. structure.cpp places their parameters, start.cpp and two_step.cpp start
// them, terms.cpp has their likelihood, draw.cpp simulates them, forms.cpp reports them in other
// ways, and latent.cpp has what is particular to constructs.
#pragma once

#include "models/system/error_model.hpp"

namespace covlab::probit {

using namespace systems;

struct CorrelatedPair {
  std::string first, second, place;
};
/// The errors of different outcomes that may be correlated; all of them when absent.
using Correlated = std::optional<std::vector<CorrelatedPair>>;

struct NormalErrors : systems::Errors {
  /// Adds the correlations and standard deviations to the layout. Without `of_choices`, a nominal
  /// outcome gets none.
  NormalErrors(Layout& laid_out, const Correlated& correlated, bool of_choices = true);

  [[nodiscard]] std::unique_ptr<Terms> terms(const Equations& equations,
                                             const LikelihoodOptions& options,
                                             std::size_t block) const override;
  [[nodiscard]] bool takes_factors() const override { return true; }
  [[nodiscard]] int largest_integral(bool given_latents) const override;
  void require_drawable(const Vector& natural, const ErrorShape& shape,
                        const std::string& place) const override;
  void derive(const Forms& forms, Estimands& estimands) const override;
  /// Each equation's error plus its loadings on the latent variables' residuals.
  [[nodiscard]] Matrix draw(const Vector& natural, const Table& covariates, const ErrorShape& shape,
                            Random& random) const override;
  void start(const std::vector<Residuals>& residuals, Start& start) const override;
  /// Two-step estimates for continuous outcomes that others select or explain, and the correlations
  /// of continuous outcomes' residuals.
  void refine(const Sample& sample, const std::vector<Observed>& observed,
              Start& start) const override;

  [[nodiscard]] std::vector<int> serial() const override;
  /// The correlations of an outcome with those that select or explain it.
  [[nodiscard]] std::vector<int> multimodal() const override;
  /// The parameters of a group that has only continuous outcomes, without latent variables.
  [[nodiscard]] std::vector<int> unimodal() const override;

  void require_identified(const std::vector<Observed>& observed,
                          const std::vector<Residuals>& residuals,
                          const Table& table) const override;

  [[nodiscard]] Vector scales(const Vector& natural) const override;
  void add_metric(const Vector& natural, Matrix& metric) const override;

  /// A discrete outcome's error has the scale 1, so its Heywood case is a loading without bound.
  [[nodiscard]] std::vector<Limit> vanishing_variances(const Vector& natural) const override;

  /// Groups of outcomes such that no correlation, latent variable or factor links two of them.
  [[nodiscard]] std::vector<std::vector<int>> independent_outcomes(
      const Variation& variation, bool given_latents = false) const;
  /// Reverses each latent variable whose first loading is negative: its loadings, the coefficients
  /// of its mean and its correlations change sign. Restrictions can make that a different model, so
  /// the caller compares the likelihoods.
  [[nodiscard]] Vector conventional(Vector natural) const override;
  [[nodiscard]] std::vector<int> correlations_of_latent(int latent) const override;
  /// Those of Bhat's (2015) eight sufficient conditions for identification that the model fails.
  [[nodiscard]] Names warnings() const override;

  const Layout& layout;
  std::vector<CorrelatedGroup> error_groups;   ///< whose members are equations
  std::vector<CorrelatedGroup> latent_groups;  ///< whose members are latent variables
  /// By equation and segment; empty for an equation without an error.
  std::vector<std::vector<int>> sd;
  std::vector<int> rho;  ///< by equation; -1 unless its errors are serial
};

/// The parts of a group whose matrices must be positive definite. That is the group itself, unless
/// one discrete outcome decides which of the others are seen, as in a switching regression. Then it
/// is that one with each regime: errors that are never seen together do not limit each other.
std::vector<CorrelatedGroup> regimes_of(const Layout& layout, const CorrelatedGroup& group);

/// Λ: a row for each equation, a column for each latent variable. A loading that has a column in it
/// counts as 0, and with `plain` so does that of a latent variable whose residual is a coefficient.
Matrix loadings_at(const Layout& layout, const Vector& natural, bool plain = false);
/// Whether the equation loads on the latent variable.
bool loads(const Layout& layout, int equation, int latent);

/// The first equation that loads on a latent variable, or -1.
int first_indicator(const Layout& layout, int latent);

}  // namespace covlab::probit
