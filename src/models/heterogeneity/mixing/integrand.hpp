// What a family gives to the integrator: the log-likelihood of a person's rows, at coefficients of
// the person's own.
#pragma once

#include <functional>

#include "models/heterogeneity/normals.hpp"
#include "models/likelihood.hpp"
#include "sample/sample.hpp"

namespace covlab::mixing {

struct RowScores {
  Vector values;
  Matrix scores;  ///< by the natural parameters; only the columns People::parameters mean anything
};

/// The log-likelihoods of some rows, each at its own coefficients.
class Rows {
 public:
  virtual ~Rows() = default;
  /// False where the coefficients are impossible.
  virtual bool evaluate(const Vector& natural, const Deviations& own, BlockRule& rule,
                        bool with_scores, RowScores& out) const = 0;
};

/// A slot is one person at one point.
struct Slots {
  Deviations own;  ///< the point
  Vector values;
  Matrix scores;  ///< by People::parameters

  // Room for an Integrand's work, kept from one point to the next.
  Deviations own_by_row;
  RowScores rows;
};

/// The log-likelihoods of some slots.
class Integrand {
 public:
  /// Receives the derivatives of the scores by the k-th of People::parameters.
  using Visit = std::function<void(Index k, const Matrix& second_derivatives)>;

  /// `parameters` are People::parameters.
  explicit Integrand(std::vector<int> parameters) : parameters_(std::move(parameters)) {}
  virtual ~Integrand() = default;

  /// At `slots.own`. False where the coefficients are impossible.
  virtual bool evaluate(const Vector& natural, BlockRule& rule, bool with_scores,
                        Slots& slots) const = 0;
  /// For slots that have their scores. Without a formula it takes differences over `steps`, one for
  /// each parameter. A step of 0 leaves that parameter out.
  virtual bool second_derivatives(const Vector& natural, BlockRule& rule, const Slots& slots,
                                  const Vector& steps, const Visit& visit) const;

 protected:
  std::vector<int> parameters_;
};

/// The rows of one person.
struct RowRange {
  std::size_t first, count;
};

/// Some people, with the most rows first. Each has so many consecutive slots.
struct Members {
  std::vector<RowRange> rows;
  Index copies;
  std::size_t number;  ///< tells them from other sets
};

using Bind = std::function<std::unique_ptr<const Integrand>(const Members&)>;

/// Takes rows in that order, and may take one twice. `number` is as in Members.
using BindRows =
    std::function<std::unique_ptr<Rows>(const std::vector<std::size_t>& rows, std::size_t number)>;

/// For a family that knows only rows: a slot's log-likelihood is the sum over its rows.
Bind row_by_row(BindRows bind, std::vector<int> parameters);

struct People {
  /// What is known of a person's log-likelihood as a function of the deviations.
  enum class Shape { any, concave, quadratic };

  Units units;
  Normals normals;
  std::vector<int> parameters;  ///< those that a row's likelihood depends on
  Bind bind;
  Shape shape = Shape::any;
  bool copies_share_rows = false;  ///< so a further slot of a person takes no memory for them
};

}  // namespace covlab::mixing
