// A few people whose likelihoods are integrated together. With deviations Lz from the coefficients,
//
//   likelihood = ∫ Πₜ P(yₜ | Lz) φ(z) dz = Σ w Πₜ P(yₜ | Lz) |R| φ(z)/φ(u)      z = c + Ru
//
// over the points u. Without a proposal, c is 0 and R the identity. Lanes run across people, who
// are taken several times over where they are too few to fill them.
#pragma once

#include "models/heterogeneity/mixing/integrand.hpp"
#include "models/heterogeneity/mixing/points.hpp"
#include "models/heterogeneity/mixing/proposals.hpp"

namespace covlab::mixing {

/// What stays the same from point to point.
struct Given {
  const Vector& natural;
  const Matrix& factor;  ///< L
  BlockRule& rule;
  const Deviations& outer;  ///< of the slots, besides
};

/// Derivatives come by People::parameters, and then by the entries of L.
class Cohort {
 public:
  /// `members` are units of `people`, which outlives this, with the most rows first.
  Cohort(const People& people, std::vector<int> members, Index copies, std::size_t number);

  [[nodiscard]] const std::vector<int>& members() const { return members_; }
  /// The coefficient of each deviation, among People::parameters.
  [[nodiscard]] const std::vector<int>& targets() const { return target_columns_; }
  [[nodiscard]] const Integrand& integrand() const { return *integrand_; }
  [[nodiscard]] Points points(const PointRule& rule) const;
  [[nodiscard]] Placement place(const Given& given, const Proposals& proposals) const;

  /// Each slot at its row of `z`.
  bool evaluate(const Given& given, const Matrix& z, bool with_scores, Slots& out) const;

  enum class Mean { none, of_scores, of_points };
  struct Integral {
    Vector values;  ///< each member's log-likelihood
    /// Given the member's rows. Those of the points are as Proposals::match_moments() takes them.
    Matrix means;
  };
  [[nodiscard]] std::optional<Integral> integrate(const Given& given, const Points& points,
                                                  const Proposals& proposals, Mean mean) const;

  /// Each member's log integral on points from the population.
  struct Scan {
    Vector whole;
    Vector beyond;  ///< the part that lies where their proposal has some u beyond `reach`
  };
  [[nodiscard]] std::optional<Scan> scan(const Given& given, const Points& points,
                                         const Proposals& proposals, double reach) const;

  /// Of the weighted sum of the members' log-likelihoods without proposals, by Louis's (1982)
  /// identity. `steps` are as Integrand::second_derivatives() takes them.
  struct Curvature {
    Vector gradient;
    Matrix hessian;
  };
  [[nodiscard]] std::optional<Curvature> curvature(const Given& given, const Points& points,
                                                   const Vector& steps) const;

 private:
  class Sweep;

  /// Adds the columns of the derivatives by L.
  void extend(const Matrix& z, const Matrix& scores, Matrix& extended) const;
  [[nodiscard]] Matrix tracked_scores(const Placement& placement, const Matrix& means) const;

  const People& people_;
  std::vector<int> members_;
  Index copies_;
  std::unique_ptr<const Integrand> integrand_;
  std::vector<int> targets_;
  std::vector<int> target_columns_;
  std::vector<std::pair<int, int>> entries_;
};

/// From a Cohort's derivatives to those by `size` natural parameters. `slopes` are those of the
/// entries of L.
Matrix natural_scores(const People& people, const Matrix& scores, const Matrix& slopes, Index size);

}  // namespace covlab::mixing
