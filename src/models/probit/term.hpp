// One term of the log-likelihood, for rows that share a pattern: the same outcomes observed, the
// same alternatives available and chosen, the same Arrangement. They share one covariance matrix,
// but for what their loadings on any factors add.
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

  std::vector<Variable> variables{};
  std::vector<int> exact{};  ///< equations whose value is known
  int arrangement = 0;
  bool with_density = true;  ///< false to condition on the exact values without counting them
  double sign = 1;
};

/// It tells a term's plans and quasi-random points from those of the others.
struct TermNumber {
  std::size_t block, in_block;
};

/// What the terms of a block add their second derivatives to.
struct HessianSums {
  Matrix hessian;                     ///< as if the limits and the covariance were linear
  std::vector<Matrix> by_covariance;  ///< the first derivatives, by each segment's covariance
  std::set<int> parameters{};         ///< those of the covariance
};

/// sign · log [ f(exact values) · P(variables within their limits | exact values) ].
class Term {
 public:
  Term(Pattern pattern, std::vector<int> rows, const Variation& variation,
       const normal::IntegrationOptions& options, TermNumber number);

  /// Appends the parameters of its covariance to `parameters`. False when that is not positive
  /// definite.
  bool add(const Vector& natural, const std::vector<SystemCovariance>& covariances,
           const Limits& limits, BlockRule& rule, Contributions& sums,
           std::vector<int>& parameters) const;
  /// False when the second derivatives cannot be had exactly.
  bool add_hessian(const std::vector<SystemCovariance>& covariances, const Linearisation& equations,
                   const Vector& row_weights, Effort effort, HessianSums& sums) const;
  /// Whether add_hessian() can succeed at all.
  [[nodiscard]] bool has_hessian() const;

  [[nodiscard]] normal::Integration integration() const { return integrator_.method(); }

  [[nodiscard]] std::size_t dimensions() const { return pattern_.variables.size(); }

 private:
  struct Work;
  class ByRow;

  /// What one of Variation::loadings adds to a variable or an exact value.
  struct Load {
    Index variable;
    int factor;
    Index loading;
    double sign;
  };

  /// add() where the rows have covariances of their own; term_rows.cpp has it.
  bool add_by_row(const Vector& natural, const SystemCovariance& covariance, const Limits& limits,
                  BlockRule& rule, Contributions& sums, std::vector<int>& parameters) const;
  /// Adds a column over its rows, times its sign and `factor`, to one over the block's.
  void scatter(double factor, const double* from, double* to) const;
  void add_values(const Limits& limits, Vector& values, Contributions& sums) const;

  bool condition(const SystemCovariance& covariance, Work& work) const;
  void standardise(const Limits& limits, Work& work) const;
  void integrate(BlockRule& rule, Work& work) const;
  void add_mean_derivatives(Work& work, Contributions& sums) const;
  void differentiate_covariance(Work& work) const;
  /// How each parameter of the covariance moves the lower triangle of UΣU'.
  [[nodiscard]] Jacobian covariance_moves(const SystemCovariance& covariance, const Work& work,
                                          Index all_parameters) const;
  /// `by` has the derivatives by the entries that `moves` has rows for.
  void add_covariance_scores(const Jacobian& moves, const Matrix& by, Contributions& sums) const;

  /// add_hessian() for a term that has only exact values, however many.
  void add_density_hessian(const SystemCovariance& covariance, const Linearisation& equations,
                           const Vector& weights, const Work& work, HessianSums& sums) const;

  Pattern pattern_;
  std::vector<int> rows_;
  std::vector<int> equations_;  // those that the pattern involves
  Matrix selector_;             // A: from those equations to the variables, then the exact values
  std::size_t number_;          // in its block
  normal::Integrator integrator_;
  const Variation* variation_;
  std::vector<Load> loads_;
};

}  // namespace covlab::probit
