// Estimators that solve their equations one group after another. To the first order each estimate's
// error is a linear function of the sums m of all the equations so far, so that
//
//   θ̂ - θ = Lm        V = L Var(m) L'                                           (Newey 1984)
#pragma once

#include "estimation/delta_method.hpp"
#include "estimation/inference/options.hpp"
#include "models/problem.hpp"

namespace covlab::regression {

/// How Var(m) is found.
enum class Variance { by_model, sandwich, cluster, none, hc2, hc3 };

struct Options {
  Variance variance = Variance::by_model;
  Inference inference{};
  bool has_satterthwaite_df = false;
};

inline bool adjusts_for_leverage(Variance kind) { return kind >= Variance::hc2; }

class Equations {
 public:
  explicit Equations(const Problem& problem);

  /// Adds equations, given their terms in some rows and their variance under the model. Returns the
  /// matrix that picks their sums out of all so far. Under the model, a first step's are
  /// uncorrelated with all others.
  Matrix add(const std::vector<int>& rows, const Matrix& terms, const Matrix& variance,
             bool is_first_step);
  /// Records an estimate with its row of L. An empty row stands for no standard error.
  void set(int parameter, double value, const Matrix& influence, double df = missing);
  /// The rows of L so far; 0 for what is not estimated.
  [[nodiscard]] const Matrix& influence() const { return influence_; }
  [[nodiscard]] Matrix variance_of_sums(Variance kind) const;

  /// As Solution::influence.
  [[nodiscard]] Matrix influence_on(const Fit& fit) const;

  /// Lists what was estimated, and the estimands that depend on nothing else.
  void report(const Options& options, bool detailed, Fit& fit) const;

 private:
  struct Group {
    Index first;
    Matrix variance;
    bool is_first_step;
  };

  [[nodiscard]] ParameterErrors errors(Variance kind) const;

  const Problem& problem_;
  Matrix terms_;  // a row for each row of the sample
  std::vector<Group> groups_;
  Vector natural_;
  Vector df_;
  Matrix influence_;
  std::vector<int> estimated_;
  std::vector<int> without_errors_;
};

}  // namespace covlab::regression
