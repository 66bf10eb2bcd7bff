// A few people whose likelihoods are integrated together. With deviations Lz from the coefficients,
//
//   likelihood = ∫ Πₜ P(yₜ | Lz) φ(z) dz = Σ w Πₜ P(yₜ | Lz) |S| φ(z)/φ(u)      z = m + Su
//
// over the points u. Without a proposal, m is 0 and S the identity. Lanes run across people, who
// are taken several times over where they are too few to fill them.
#pragma once

#include <functional>

#include "models/heterogeneity/mixing/points.hpp"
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

struct People {
  Units units;
  Normals normals;
  std::vector<int> parameters;  ///< those that a row's likelihood depends on
  /// Takes rows in that order, and may take one twice. `number` tells them from other sets.
  std::function<std::unique_ptr<Rows>(const std::vector<std::size_t>& rows, std::size_t number)>
      bind;
};

/// m and the lower triangle of S, in a row for each person.
struct Proposals {
  Matrix centres{};
  Matrix roots{};
};

/// What stays the same from point to point.
struct Given {
  const Vector& natural;
  const Matrix& factor;  ///< L
  BlockRule& rule;
  const Deviations& outer;  ///< of the rows, besides
};

/// Derivatives come by People::parameters, and then by the entries of L.
class Cohort {
 public:
  /// `members` are units of `people`, which outlives this, with the most rows first.
  Cohort(const People& people, std::vector<int> members, Index copies, std::size_t number);

  [[nodiscard]] const std::vector<int>& members() const { return members_; }

  /// Each slot's log-likelihood at its row of `z`, and the derivatives by People::parameters.
  struct Slots {
    Vector values;
    Matrix scores;
    Deviations own;
    RowScores rows;
  };
  bool evaluate(const Given& given, const Matrix& z, bool with_scores, Slots& out) const;
  /// From those scores to derivatives by the deviations.
  [[nodiscard]] Matrix by_deviations(const Matrix& scores) const;

  enum class Mean { none, of_scores, of_deviations };
  struct Integral {
    Vector values;  ///< each member's log-likelihood
    /// Given the member's rows. Those of the deviations are of z - m, and then of their products.
    Matrix means;
    Vector log_totals;  ///< of the weights
  };
  [[nodiscard]] std::optional<Integral> integrate(const Given& given, const PointRule& rule,
                                                  const Proposals& proposals, Mean mean) const;

  /// Of the weighted sum of the members' log-likelihoods, by Louis's (1982) identity. The rows' own
  /// curvature is from differences over `steps`, one for each parameter; 0 leaves that one out.
  struct Curvature {
    Vector gradient;
    Matrix hessian;
  };
  [[nodiscard]] std::optional<Curvature> curvature(const Given& given, const PointRule& rule,
                                                   const Proposals& proposals,
                                                   const Vector& steps) const;

 private:
  class Sweep;

  /// Adds the columns of the derivatives by L.
  void extend(const Matrix& z, Matrix& scores) const;

  const People& people_;
  std::vector<int> members_;
  Index copies_;
  // The rows stand menu after menu, so those of one menu belong to the first few slots, in order.
  std::vector<Index> menu_sizes_;
  Index rows_count_ = 0;
  std::unique_ptr<Rows> rows_;
  std::vector<int> targets_;
  std::vector<int> target_columns_;  // among People::parameters
  std::vector<std::pair<int, int>> entries_;
};

/// From a Cohort's derivatives to those by `size` natural parameters. `slopes` are those of the
/// entries of L.
Matrix natural_scores(const People& people, const Matrix& scores, const Matrix& slopes, Index size);

/// A row for each entry of L, and a column for each of Normals::parameters().
Matrix factor_slopes(const Normals& normals, const Vector& natural);

}  // namespace covlab::mixing
