// The log-likelihood of a few whole units. Blocks are what threads share out.
#pragma once

#include "models/heterogeneity/mixing/integrand.hpp"
#include "models/system/error_model.hpp"
#include "models/system/margins.hpp"

namespace covlab::systems {

class Block {
 public:
  /// `units` count the `rows`. `number` tells this block from the others.
  Block(const Layout& layout, const Variation& variation, const BlockRows& rows, const Units& units,
        const std::vector<int>& active, const LikelihoodOptions& options, std::size_t number);

  /// The result has no `rule`.
  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want, BlockRule& rule) const;
  /// Each row at its own coefficients. Only the columns `scored` get their scores.
  bool evaluate(const Vector& natural, const Deviations& own, BlockRule& rule,
                const std::vector<int>& scored, mixing::RowScores& out) const;
  [[nodiscard]] std::optional<Matrix> hessian(const Vector& natural, Effort effort) const;
  /// None where the equations have no value.
  [[nodiscard]] std::vector<Margin> margins(const Vector& natural) const;

  /// For each parameter, the sum over rows and equations of the squared second derivative of the
  /// mean by it, in units of the equations' `scales`.
  [[nodiscard]] Vector squared_second_derivatives(const Vector& natural,
                                                  const Vector& scales) const;

  /// Adds what moves the latent variables' loadings to Likelihood::metric(), as a sum over the
  /// rows.
  void add_loadings_metric(const Vector& natural, const Vector& scales, Matrix& metric) const;
  [[nodiscard]] const Terms& terms() const { return *terms_; }

 private:
  struct Work;

  /// The thread's own storage, with the equations at `natural` and nothing added yet; null where
  /// they have no value.
  [[nodiscard]] Work* prepare(const Vector& natural, const Deviations& own = {},
                              const std::vector<int>* scored = nullptr) const;
  /// Adds every term, and with `with_scores` completes the scores.
  bool add_terms(const Vector& natural, BlockRule& rule, bool with_scores, Work& work) const;
  void complete_scores(Work& work) const;
  void close_layer(const std::vector<int>& outcomes, const std::vector<int>& parameters, Work& work,
                   Evaluation& result) const;
  void add_own_curvature(const Vector& natural, Matrix& hessian) const;
  [[nodiscard]] Matrix sums_by_unit(const Matrix& rows) const;

  Equations equations_;
  std::unique_ptr<Terms> terms_;
  std::vector<std::size_t> ends_;
  Vector weights_;  // of the units
  Vector row_weights_;
};

}  // namespace covlab::systems
