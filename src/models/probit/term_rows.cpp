// A term whose rows have covariances of their own: Ω = AΣA' + ZΨZ', where Z = AX has the row's
// loadings on the factors. The exact values are taken out one at a time, the last first. With a the
// means, less the value where that is exact, and lᵢ = Ωₖᵢ/Ωₖₖ:
//
//   aᵢ -= lᵢaₖ      Ωᵢⱼ -= lᵢΩₖⱼ      log density = -(aₖ²/Ωₖₖ + log 2πΩₖₖ)/2
//
// The derivatives come from the same steps in reverse. Every step runs down columns of rows.
#include "formula/column_math.hpp"
#include "linalg/columns.hpp"
#include "models/probit/term_work.hpp"
#include "normal/scalar.hpp"

namespace covlab::probit {

class Term::ByRow {
 public:
  ByRow(const Term& term, Work& work)
      : term_(term),
        work_(work),
        rows_(std::ssize(term.rows_)),
        size_(term.selector_.rows()),
        variables_(std::ssize(term.pattern_.variables)),
        factors_(term.variation_->factors.size()) {}

  void set_covariances(const Matrix& shared, const Matrix& of_factors, const Limits& limits) {
    z_.setZero(rows_, size_ * factors_);
    for (const auto& [i, f, loading, sign] : term_.loads_)
      gather(sign, limits.loadings.col(loading).data(), z(z_, i, f));
    z_psi_.setZero(rows_, z_.cols());
    omega_.resize(rows_, triangle_size(size_));
    for (Index i = 0; i < size_; ++i) {
      for (Index f = 0; f < factors_; ++f)
        add_combination(z(z_, i, 0), rows_, factors_, of_factors.col(f).data(), z(z_psi_, i, f));
      for (Index j = 0; j <= i; ++j) {
        std::fill_n(at(omega_, i, j), rows_, shared(i, j));
        for (Index f = 0; f < factors_; ++f) add(1, z(z_, j, f), z(z_psi_, i, f), at(omega_, i, j));
      }
    }
  }

  void set_means(const Limits& limits) {
    means_.setZero(rows_, size_);
    for_each_equation([&](Index i, int e, double sign) {
      gather(sign, limits.mean.col(e).data(), means_.col(i).data());
    });
    for (Index k = variables_; k < size_; ++k)
      gather(-1, limits.lower.col(term_.pattern_.exact[k - variables_]).data(),
             means_.col(k).data());
  }

  /// Leaves each l in `slopes_`, where its Ωₖᵢ stands in Ω, and 1/Ωₖₖ on the diagonal there.
  bool condition() {
    slopes_.setZero(rows_, variables_ < size_ ? omega_.cols() : 0);
    for (Index k = size_ - 1; k >= 0; --k) {
      if (!(omega_.col(triangle_index(k, k)).array() > 0).all()) return false;
      if (k < variables_) continue;
      slopes_.col(triangle_index(k, k)) = omega_.col(triangle_index(k, k)).cwiseInverse();
      for (Index i = 0; i < k; ++i) {
        add(1, at(omega_, k, i), at(slopes_, k, k), at(slopes_, k, i));
        add(-1, at(slopes_, k, i), means_.col(k).data(), means_.col(i).data());
        for (Index j = 0; j <= i; ++j)
          add(-1, at(slopes_, k, i), at(omega_, k, j), at(omega_, i, j));
      }
    }
    return true;
  }

  void standardise(const Limits& limits) {
    constexpr double nearly_one = 1 - 1e-15;
    normal::Rectangles& rectangles = work_.rectangles;
    rectangles.correlation.setIdentity(variables_, variables_);
    rectangles.lower = rectangles.upper = -means_.leftCols(variables_);
    rectangles.own_correlations.resize(rows_, pair_count(static_cast<int>(variables_)));
    scales_.resize(rows_, variables_);
    for (int i = 0; i < variables_; ++i) {
      const double one = 1;
      double* scale = scales_.col(i).data();
      compute_column(Expression::Kind::divide, {&one, false}, {at(omega_, i, i)}, rows_, scale);
      transform_column(Expression::Kind::sqrt, scale, rows_);
      const int e = term_.pattern_.variables[i].equation;
      gather(1, limits.lower.col(e).data(), rectangles.lower.col(i).data());
      gather(1, limits.upper.col(e).data(), rectangles.upper.col(i).data());
      scale_rows(rectangles.lower.col(i).data(), rows_, 1, scale);
      scale_rows(rectangles.upper.col(i).data(), rows_, 1, scale);
      for (int j = 0; j < i; ++j) {
        rectangles.own_correlations.col(pair_index(i, j)) =
            (omega_.col(triangle_index(i, j)).array() * scales_.col(i).array() *
             scales_.col(j).array())
                .min(nearly_one)
                .max(-nearly_one);
      }
    }
  }

  void add_densities(Vector& values) const {
    for (Index k = variables_; term_.pattern_.with_density && k < size_; ++k) {
      Vector logs = omega_.col(triangle_index(k, k));
      take_logs(logs.data(), rows_);
      values.array() -=
          (means_.col(k).array().square() * slopes_.col(triangle_index(k, k)).array() +
           logs.array()) /
              2 +
          normal::log_root_two_pi;
    }
  }

  /// By the variables' conditional means and covariances, and by their limits.
  void differentiate_rectangle(Limits& derivatives) {
    normal::LogProbabilities& p = work_.probabilities;
    const normal::Rectangles& rectangles = work_.rectangles;
    Matrix& by = work_.by_covariance;
    by.setZero(rows_, omega_.cols());
    by_means_.setZero(rows_, size_);
    for (int i = 0; i < variables_; ++i) {
      const double* scale = scales_.col(i).data();
      add(-0.5, p.d_lower.col(i).data(), rectangles.lower.col(i).data(), at(by, i, i));
      add(-0.5, p.d_upper.col(i).data(), rectangles.upper.col(i).data(), at(by, i, i));
      for (int j = 0; j < variables_; ++j) {
        if (j == i) continue;
        const double* by_correlation = p.d_correlation.col(pair_index(i, j)).data();
        add(-0.5, by_correlation, rectangles.own_correlations.col(pair_index(i, j)).data(),
            at(by, i, i));
        if (j < i) add(1, by_correlation, scales_.col(j).data(), at(by, i, j));
      }
      scale_rows(at(by, i, i), rows_, 1, scale);
      scale_rows(at(by, i, 0), rows_, i + 1, scale);
      for (auto [side, to] :
           {std::pair(&p.d_lower, &derivatives.lower), std::pair(&p.d_upper, &derivatives.upper)}) {
        scale_rows(side->col(i).data(), rows_, 1, scale);
        by_means_.col(i) -= side->col(i);
        const Pattern::Variable& variable = term_.pattern_.variables[i];
        if (variable.free_limits)
          term_.scatter(1, side->col(i).data(), to->col(variable.equation).data());
      }
    }
  }

  /// condition() in reverse.
  void differentiate_conditioning() {
    Matrix& by = work_.by_covariance;
    Vector by_slope(rows_);
    for (Index k = variables_; k < size_; ++k) {
      if (term_.pattern_.with_density) {
        by_means_.col(k) = -means_.col(k).cwiseProduct(slopes_.col(triangle_index(k, k)));
        by.col(triangle_index(k, k)) =
            (by_means_.col(k).cwiseAbs2() - slopes_.col(triangle_index(k, k))) / 2;
      }
      for (Index i = 0; i < k; ++i) {
        by_slope = -by_means_.col(i).cwiseProduct(means_.col(k));
        add(-1, by_means_.col(i).data(), at(slopes_, k, i), by_means_.col(k).data());
        for (Index j = 0; j <= i; ++j) {
          add(-1, at(by, i, j), at(omega_, k, j), by_slope.data());
          add(-1, at(by, i, j), at(slopes_, k, i), at(by, k, j));
        }
        scale_rows(by_slope.data(), rows_, 1, at(slopes_, k, k));
        by.col(triangle_index(k, i)) += by_slope;
        add(-1, by_slope.data(), at(slopes_, k, i), at(by, k, k));
      }
    }
  }

  void add_mean_derivatives(Limits& derivatives) const {
    for_each_equation([&](Index i, int e, double sign) {
      term_.scatter(sign, by_means_.col(i).data(), derivatives.mean.col(e).data());
    });
  }

  /// Adds the derivatives by the loadings, and returns those by the entries of Ψ. With G those by
  /// Ω, doubled on the diagonal, they are GZΨ and Z'GZ, halved on the diagonal.
  Matrix differentiate_factors(Limits& derivatives) {
    const auto add_row_of_g = [&](Index i, Matrix& columns, Index f, double* out) {
      for (Index j = 0; j < size_; ++j)
        add(i == j ? 2 : 1, at(work_.by_covariance, i, j), z(columns, j, f), out);
    };
    Vector column(rows_);
    for (const auto& [i, f, loading, sign] : term_.loads_) {
      if (term_.variation_->loadings[loading].formula.parameters.empty()) continue;
      add_row_of_g(i, z_psi_, f, column.setZero().data());
      term_.scatter(sign, column.data(), derivatives.loadings.col(loading).data());
    }
    Matrix& weighted = z_psi_.setZero();
    for (Index i = 0; i < size_; ++i) {
      for (Index f = 0; f < factors_; ++f) add_row_of_g(i, z_, f, z(weighted, i, f));
    }
    const auto entries = term_.variation_->factors.entries();
    Matrix by = Matrix::Zero(rows_, std::ssize(entries));
    for (Index k = 0; k < by.cols(); ++k) {
      const auto [f, g] = entries[k];
      for (Index i = 0; i < size_; ++i)
        add(f == g ? 0.5 : 1, z(z_, i, f), z(weighted, i, g), by.col(k).data());
    }
    return by;
  }

 private:
  static double* at(Matrix& triangles, Index i, Index j) {
    return triangles.col(triangle_index(i, j)).data();
  }
  double* z(Matrix& columns, Index i, Index f) const {
    return columns.col(i * factors_ + f).data();
  }
  void add(double factor, const double* a, const double* b, double* out) const {
    add_products(factor, a, b, rows_, out);
  }

  void gather(double factor, const double* from, double* to) const {
    for (Index n = 0; n < rows_; ++n) to[n] += factor * from[term_.rows_[n]];
  }

  /// Each entry of A that is not 0.
  template <typename Visit>
  void for_each_equation(Visit visit) const {
    for (Index i = 0; i < size_; ++i) {
      for (Index e = 0; e < term_.selector_.cols(); ++e) {
        if (term_.selector_(i, e) != 0) visit(i, term_.equations_[e], term_.selector_(i, e));
      }
    }
  }

  const Term& term_;
  Work& work_;
  Index rows_, size_, variables_, factors_;
  Matrix z_, z_psi_;  // Z and ZΨ, row after row of each
  Matrix omega_, slopes_, means_, by_means_;
  Matrix scales_;  // 1 over each variable's conditional standard deviation
};

bool Term::add_by_row(const Vector& natural, const SystemCovariance& covariance,
                      const Limits& limits, BlockRule& rule, Contributions& sums,
                      std::vector<int>& parameters) const {
  static thread_local Work work;
  const Normals& factors = variation_->factors;
  const Matrix shared =
      congruent(submatrix(covariance.matrix(), equations_), selector_.transpose());
  if (!cholesky_factor(shared) || !factors.factor(natural)) return false;
  ByRow rows(*this, work);
  rows.set_covariances(shared, factors.covariance(natural), limits);
  rows.set_means(limits);
  if (!rows.condition()) return false;
  rows.standardise(limits);
  integrate(rule, work);
  rows.add_densities(work.probabilities.value);
  add_values(limits, work.probabilities.value, sums);

  rows.differentiate_rectangle(sums.derivatives);
  rows.differentiate_conditioning();
  rows.add_mean_derivatives(sums.derivatives);
  add_covariance_scores({factors.parameters(), factors.covariance_slopes(natural)},
                        rows.differentiate_factors(sums.derivatives), sums);
  parameters = joined(std::move(parameters), factors.parameters());
  if (!covariance.can_move()) return true;
  work.basis = selector_;
  const Jacobian moves = covariance_moves(covariance, work, sums.scores.cols());
  add_covariance_scores(moves, work.by_covariance, sums);
  parameters = joined(std::move(parameters), moves.parameters);
  return true;
}

}  // namespace covlab::probit
