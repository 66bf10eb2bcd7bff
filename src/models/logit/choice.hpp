// What the families with Gumbel errors share: a nominal outcome, taken a row at a time.
#pragma once

#include "models/system/error_model.hpp"

namespace covlab::logit {

/// One row, with the derivatives of its log probability; those are 0 on entry.
struct Choice {
  std::vector<int> available{};  ///< the alternatives, in order
  int chosen = 0;
  Vector utility{};  ///< of every alternative
  Vector own{};      ///< the errors' parameters
  Vector d_utility{};
  Vector d_own{};
  bool fine = false;  ///< use a finer rule, to estimate the error of the usual one
};

class GumbelErrors : public systems::ErrorModel {
 public:
  /// There are at least two available alternatives.
  [[nodiscard]] virtual double log_probability(Choice& choice) const = 0;
  virtual void draw_row(const Vector& own, Random& random, Vector& errors) const = 0;
  /// The log of the generating function. It is known where the probabilities have a closed form.
  [[nodiscard]] virtual double logsum(const Choice& /*choice*/) const { return missing; }
  [[nodiscard]] virtual bool has_closed_form() const { return false; }

  /// Whether the errors are independent and identically distributed.
  [[nodiscard]] virtual bool is_conditional() const { return false; }
  /// Adds Choice::own, in that order.
  virtual void add_parameters(ParameterSet& parameters) const = 0;
  /// Why no errors have these parameters, though the probabilities exist; usually empty.
  [[nodiscard]] virtual std::string why_undrawable(const Vector& /*own*/) const { return ""; }

  [[nodiscard]] std::unique_ptr<const systems::Errors> add_to(systems::Layout& layout) const final;
  void make_independent(systems::Spec& plain) const final;
};

/// The conditional logit's terms, which take a whole column at a time.
std::unique_ptr<systems::Terms> conditional_terms(const systems::Equations& equations, int outcome);

/// Throws InputError for a way of integrating that only a probit has.
void require_closed_form(const systems::Spec& spec, const LikelihoodOptions& options);
/// And for errors that a study gives another shape.
void require_usual_errors(const systems::Spec& spec, const ErrorShape& shape);

double draw_gumbel(Random& random);

}  // namespace covlab::logit
