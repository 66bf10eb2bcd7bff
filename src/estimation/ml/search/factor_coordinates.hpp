// Coordinates in which a covariance of random coefficients has no edge. The likelihood depends on
// it through a triangular L, with LL' the covariance, and L may have any entries. A variance of 0
// or a singular matrix is then an ordinary point, through which a search can pass: it stays there
// if that is a maximum, and leaves it as a saddle if it is not.
//
// That serves for the groups that are integrated over by points and have no restriction. The
// entries of their L take the places of their sd and corr, and every other parameter is as it was.
#pragma once

#include "estimation/ml/search/maximum.hpp"
#include "models/heterogeneity/normals.hpp"
#include "models/log_likelihood.hpp"

namespace covlab {

class FactorCoordinates {
 public:
  /// Unless they are `wanted`, they are the natural parameters.
  FactorCoordinates(const Problem& problem, const CovarianceOptions& options, bool wanted);

  [[nodiscard]] const optimise::Domain& domain() const { return domain_; }
  /// For the Rule of an evaluation in these coordinates.
  [[nodiscard]] const FactorForm& form() const { return form_; }

  /// `reversed` is as in FactorForm.
  [[nodiscard]] Vector from_natural(const Vector& natural,
                                    const std::vector<int>& reversed = {}) const;
  /// A point at an edge of the natural parameters is put just inside it.
  [[nodiscard]] Vector to_natural(const Vector& x) const;
  /// With its derivatives. It must be a FactorLikelihood's.
  [[nodiscard]] Point to_natural(const Point& point) const;
  /// Where a search ended under that rule. A pivot of L is 0 if it is within `nearness` standard
  /// errors of that.
  [[nodiscard]] Maximum to_natural(optimise::Result result, Rule rule, double nearness) const;

  /// Gives the entries of L their share of a Likelihood::metric().
  void complete_metric(Matrix& metric) const;
  /// The scores by L vanish with L, though the curvature does not. This adds about that much to B,
  /// so many times.
  void raise_opg(double times, Matrix& opg) const;

 private:
  /// Of L: the places of its entries, and the coefficients that they move.
  struct Column {
    std::vector<int> entries, coefficients;
  };

  /// With no sd or pivot quite at 0.
  [[nodiscard]] Vector just_inside(Vector x) const;
  [[nodiscard]] std::vector<int> reversed_at(const Vector& x) const;
  /// Of the natural parameters by these coordinates.
  [[nodiscard]] Matrix jacobian(const Vector& x) const;
  /// Adds the limits that the result is at, and returns the coordinates that they hold.
  std::vector<int> find_limits(const optimise::Result& result, double nearness,
                               std::vector<Limit>& limits) const;

  const Problem& problem_;
  Normals direct_;
  std::vector<Column> columns_;
  FactorForm form_;
  optimise::Domain domain_;
  std::vector<int> kept_covariances_;  // the number of each of domain_'s in the problem's domain
};

/// The log-likelihood in those coordinates.
class FactorLikelihood : public LogLikelihood {
 public:
  FactorLikelihood(const Problem& problem, const FactorCoordinates& coordinates, Counts& totals)
      : LogLikelihood(*problem.likelihood, problem.sample, totals), coordinates_(coordinates) {}

  Point at(const Vector& x, bool with_opg) override;
  [[nodiscard]] Matrix metric(const Vector& x) const override;

 private:
  const FactorCoordinates& coordinates_;
};

}  // namespace covlab
