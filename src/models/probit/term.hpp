// One term of the log-likelihood, for rows that share a pattern: the same outcomes observed, the
// same alternatives available and chosen, the same segment. They share one covariance matrix.
#pragma once

#include "models/probit/covariance.hpp"
#include "models/system/error_model.hpp"

namespace covlab::probit {

struct Pattern {
  /// An equation, less another where two utilities are compared, that lies between limits.
  struct Variable {
    int equation;
    int minus = -1;
    bool closed = false;       ///< it can be limited on both sides
    bool free_limits = false;  ///< its limits depend on parameters
  };

  std::vector<Variable> variables;
  std::vector<int> exact;  ///< equations whose value is known
  int segment = 0;
  bool with_density = true;  ///< false to condition on the exact values without counting them
  double sign = 1;
};

/// sign · log [ f(exact values) · P(variables within their limits | exact values) ].
class Term {
 public:
  Term(Pattern pattern, std::vector<int> rows, const normal::IntegrationOptions& options,
       std::uint64_t stream);

  /// False when the covariance is not positive definite.
  bool add(const std::vector<SystemCovariance>& covariances, const Limits& limits, Pass pass,
           Tally& tally);

  /// Adds the second derivatives by the parameters, as if the limits and the covariance were linear
  /// in them, and the first by its segment's covariance. False when they cannot be had exactly.
  bool add_hessian(const std::vector<SystemCovariance>& covariances, const Curving& curving,
                   std::vector<Matrix>& by_covariance, Matrix& hessian);

  [[nodiscard]] normal::Integration integration() const { return integrator_.method(); }
  /// The parameters of the covariance, as of the last add().
  [[nodiscard]] const std::vector<int>& parameters() const { return parameters_; }

 private:
  struct Work;
  bool condition(const SystemCovariance& covariance, Work& work) const;
  void standardise(const Limits& limits, Work& work) const;
  void add_mean_derivatives(Work& work, Tally& tally) const;
  void differentiate_covariance(Work& work) const;
  /// Sets parameters(), and returns how each of them moves the lower triangle of UΣU'.
  Matrix covariance_moves(const SystemCovariance& covariance, const Work& work,
                          Index all_parameters);
  void add_covariance_scores(const SystemCovariance& covariance, Work& work, Tally& tally);

  Pattern pattern_;
  std::vector<int> rows_;
  std::vector<int> equations_;  // those that the pattern involves
  Matrix selector_;             // A: from those equations to the variables, then the exact values
  std::vector<int> parameters_;
  normal::Integrator integrator_;
};

}  // namespace covlab::probit
