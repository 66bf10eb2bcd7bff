// What the families with Gumbel errors share: one nominal outcome, taken a row at a time.
#pragma once

#include "models/system/error_model.hpp"

namespace covlab::logit {

/// One row, with the derivatives of its log probability; those are 0 on entry.
struct Choice {
  std::vector<int> available;  ///< the alternatives, in order
  int chosen = 0;
  Vector utility;  ///< of every alternative
  Vector own;      ///< the errors' parameters
  Vector d_utility;
  Vector d_own;
  bool fine = false;  ///< use a finer rule, to estimate the error of the usual one
};

class GumbelErrors : public systems::ErrorModel {
 public:
  /// There are at least two available alternatives.
  [[nodiscard]] virtual double log_probability(Choice& choice) const = 0;
  virtual void draw_row(const Vector& own, Random& random, Vector& errors) const = 0;
  [[nodiscard]] virtual bool has_closed_form() const { return false; }

  [[nodiscard]] bool is_normal() const final { return false; }
  [[nodiscard]] std::shared_ptr<const ErrorModel> independent() const final;
  [[nodiscard]] std::unique_ptr<systems::Terms> terms(
      const systems::Layout& layout, const Table& table,
      const std::vector<systems::Observed>& observed, const LikelihoodOptions& options,
      std::size_t block) const final;
  [[nodiscard]] Matrix draw(const systems::Layout& layout, const Vector& natural,
                            const Table& covariates, const ErrorShape& shape,
                            Random& random) const final;
};

double draw_gumbel(Random& random);

/// A parameter above 0 that starts at 1, and is at most `largest_true` in a simulation.
systems::ErrorPart positive_part(const std::string& name, double largest_true = infinity);

}  // namespace covlab::logit
