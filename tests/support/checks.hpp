#pragma once

#include <gmock/gmock.h>

#include <functional>

#include "covlab/error.hpp"
#include "linalg/matrix.hpp"
#include "models/problem.hpp"

namespace covlab::testing {

/// Compares a Jacobian with central differences, entry by entry.
inline void expect_jacobian(const std::function<Vector(const Vector&)>& function, const Vector& at,
                            const Matrix& jacobian, double tolerance = 1e-6, double step = 1e-5) {
  ASSERT_EQ(jacobian.cols(), at.size());
  for (Index k = 0; k < at.size(); ++k) {
    Vector moved = at;
    moved[k] = at[k] + step;
    const Vector above = function(moved);
    moved[k] = at[k] - step;
    const Vector below = function(moved);
    ASSERT_EQ(jacobian.rows(), above.size());
    for (Index i = 0; i < above.size(); ++i) {
      const double slope = (above[i] - below[i]) / (2 * step);
      ASSERT_NEAR(jacobian(i, k), slope, tolerance * (1 + std::abs(slope)))
          << "value " << i << " by " << k;
    }
  }
}

/// Compares each unit's scores with differences of its value, and their sum with the gradient.
inline void expect_scores(const Problem& problem, const Vector& natural) {
  const Likelihood& likelihood = *problem.likelihood;
  const Evaluation at = likelihood.evaluate(natural, Want::scores, {});
  ASSERT_GT(at.scores.rows(), 1);
  std::vector<int> free = first_integers(problem.parameters.size());
  std::erase_if(free, [&](int p) { return problem.parameters[p].fixed.has_value(); });
  expect_jacobian(
      [&](const Vector& values) {
        Vector moved = natural;
        moved(free) = values;
        return likelihood.evaluate(moved, Want::values, at.rule).unit_values;
      },
      natural(free), at.scores(Eigen::indexing::all, free), 2e-5);
  const Evaluation summed = likelihood.evaluate(natural, Want::opg, at.rule);
  EXPECT_LT((summed.gradient - at.scores.colwise().sum().transpose()).norm(), 1e-9);
}

/// Compares the formula for the Hessian with differences of the gradient.
inline void expect_hessian(const Problem& problem, const Vector& natural) {
  const Likelihood& likelihood = *problem.likelihood;
  std::vector<int> free = first_integers(problem.parameters.size());
  std::erase_if(free, [&](int p) { return problem.parameters[p].fixed.has_value(); });
  const auto gradient = [&](const Vector& some) -> Vector {
    Vector moved = natural;
    moved(free) = some;
    return likelihood.evaluate(moved, Want::gradient, {}).gradient(free);
  };
  expect_jacobian(gradient, natural(free), submatrix(likelihood.hessian(natural, {}).value(), free),
                  2e-3);
}

/// Within three standard errors of the truth, which a huge standard error would make sure of.
inline void expect_recovers(const Estimate& parameter, double truth, double largest_se) {
  EXPECT_NEAR(parameter.estimate, truth, 3 * parameter.se) << parameter.name;
  EXPECT_LT(parameter.se, largest_se) << parameter.name;
}

/// For simulation-based calibration: by name, how many ranks fell in each fifth.
inline void expect_uniform_ranks(const std::map<std::string, std::array<double, 5>>& counts) {
  for (const auto& [name, histogram] : counts) {
    const Eigen::ArrayXd found = to_vector({histogram.begin(), histogram.end()});
    // p = 0.0005 on 4 degrees of freedom
    EXPECT_LT((found - found.mean()).square().sum() / found.mean(), 20) << name;
  }
}

/// The message of the InputError that `action` throws.
inline std::string complaint(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "no InputError was thrown";
}

}  // namespace covlab::testing
