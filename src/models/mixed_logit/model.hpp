// The family `mixed_logit`: a conditional logit whose coefficients vary over people.
#pragma once

#include "base/matrix.hpp"
#include "models/system/spec.hpp"

namespace covlab::mixed_logit {

/// Groups of coefficients that may be correlated, as positions among Spec::parameters. A
/// coefficient in no block is the same for everyone.
using Blocks = std::vector<std::vector<int>>;

struct Derived {
  std::string name;
  Formula formula;  ///< of the reported parameters
};

struct Spec {
  systems::Spec logit;
  std::vector<int> random;
  Blocks blocks;
  std::vector<Derived> derived;
};

class MixedLogit : public Model {
 public:
  explicit MixedLogit(Spec stated);

  /// All that is reported for one population: the means, cov(a,b), sd(b), corr(a,b) and the derived
  /// quantities. What `blocks` makes 0 is marked as fixed.
  [[nodiscard]] std::vector<Estimate> reported(const Blocks& blocks) const;
  /// The values of those, a row for each row of `means` and `covariances`. A covariance matrix is a
  /// row of its lower triangle over Spec::random.
  [[nodiscard]] Matrix values(const Matrix& means, const Matrix& covariances) const;
  /// "{a,b}{c}", the same whatever the order of the blocks and their members.
  [[nodiscard]] std::string partition_text(const Blocks& blocks) const;

  /// The conditional logit's problem, with this as its model: it has the sample and the starts.
  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override;
  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override;
  [[nodiscard]] std::vector<Estimate> outline(const LikelihoodOptions& options) const override;
  [[nodiscard]] Table predict(const Fit& fit, const Table& data,
                              const PredictOptions& options) const override;
  [[nodiscard]] std::shared_ptr<const Model> constants_only() const override {
    return pooled_->constants_only();
  }
  [[nodiscard]] Structure structure() const override;
  [[nodiscard]] Names describe() const override;
  [[nodiscard]] Names warnings() const override { return {}; }

  const Spec spec;

 private:
  std::shared_ptr<const Model> pooled_;
  std::shared_ptr<const Model> given_coefficients_;  // it reads the random coefficients as columns
};

/// The position of (i, j) in a lower triangle stored by rows.
constexpr int triangle(int i, int j) { return pair_index(std::max(i, j) + 1, std::min(i, j)); }

/// A lower Cholesky factor that allows variances of 0; nothing unless the rest is positive
/// definite.
std::optional<Matrix> loose_factor(Matrix covariance);

}  // namespace covlab::mixed_logit
