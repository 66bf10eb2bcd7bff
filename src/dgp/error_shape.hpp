#pragma once

#include "dgp/distributions.hpp"

namespace covlab {

/// The shape of a simulation's errors. Every distribution has mean 0 and an identity covariance, so
/// the true values keep their meaning when the shape is wrong.
struct ErrorShape {
  const Distribution* distribution = &distribution_named("normal");
  std::vector<double> arguments{};
  /// Whether draws are correlated by the symmetric root of the matrix, which treats them all alike.
  /// The Cholesky factor leaves the first with the stated shape, and mixes the later ones.
  bool by_symmetric_root = false;
  /// What is made of each correlated error, by its equation's name, or by "" for all. In a formula
  /// `error` is the equation's own, an equation's name is that one's, and the rest are covariates.
  std::map<std::string, Formula> expressions{};

  [[nodiscard]] bool is_normal() const {
    return distribution->name == "normal" && expressions.empty();
  }
  void draw(Random& random, std::span<double> errors) const;
  /// A sentence; empty for normal errors.
  [[nodiscard]] std::string description() const;
};

/// `study.errors`.
ErrorShape read_error_shape(const json::Section& study);

}  // namespace covlab
