#include "models/heterogeneity/mixing/modes.hpp"

#include <cmath>

#include "linalg/triangles.hpp"

namespace covlab::mixing {
namespace {

constexpr int most_iterations = 40;
constexpr int most_shortenings = 6;
// The last step is taken on trust once it is this short, in squared standard deviations.
constexpr double near_mode = 0.05;
constexpr double longest_step = 2;
constexpr double curvature_step = 1e-4;
// The prior alone gives the curvature 1. Where the rows take from it, this much is left in every
// direction.
constexpr double least_curvature = 0.5;
constexpr double least_variance = 1e-24;

/// The logarithm of the integrand, in a row for each member.
struct Heights {
  Vector values;
  Matrix slopes;
};

/// A floor under the pivots alone would not do: each that is raised enlarges the elements after it.
Matrix inverse_roots(const Matrix& curvatures, Index size) {
  const Matrix raised = raise_eigenvalues(curvatures, size, least_curvature);
  return invert_triangles(factor_triangles(raised, size, least_curvature), size);
}

class Search {
 public:
  Search(const Cohort& cohort, const Given& given) : cohort_(cohort), given_(given) {}

  std::optional<Heights> at(const Matrix& z) {
    if (!cohort_.evaluate(given_, z, true, slots_)) return {};
    return Heights{slots_.values - z.rowwise().squaredNorm() / 2,
                   product(cohort_.by_deviations(slots_.scores), given_.factor) - z};
  }

  std::optional<Matrix> curvatures_at(Matrix z, const Heights& here) {
    Matrix curvatures(z.rows(), triangle_size(z.cols()));
    for (Index j = 0; j < z.cols(); ++j) {
      z.col(j).array() += curvature_step;
      const std::optional<Heights> beside = at(z);
      if (!beside) return {};
      z.col(j).array() -= curvature_step;
      for (Index i = j; i < z.cols(); ++i)
        curvatures.col(triangle_index(i, j)) =
            (here.slopes.col(i) - beside->slopes.col(i)) / curvature_step;
    }
    return curvatures;
  }

  /// Each member goes along their step for as far as it gains. One who cannot is `stuck`.
  void ascend(Matrix steps, Matrix& z, Heights& here, std::vector<char>& stuck) {
    for (int trial = 0; trial <= most_shortenings && !steps.isZero(0); ++trial, steps /= 3) {
      const std::optional<Heights> there = at(z + steps);
      for (Index n = 0; there && n < z.rows(); ++n) {
        if (!(there->values[n] >= here.values[n])) continue;
        z.row(n) += steps.row(n);
        here.values[n] = there->values[n];
        here.slopes.row(n) = there->slopes.row(n);
        steps.row(n).setZero();
      }
    }
    for (Index n = 0; n < z.rows(); ++n)
      stuck[n] = stuck[n] != 0 || !steps.row(n).isZero(0) ? 1 : 0;
  }

 private:
  const Cohort& cohort_;
  const Given& given_;
  Cohort::Slots slots_;
};

}  // namespace

bool find_modes(const Cohort& cohort, const Given& given, double share, Proposals& proposals) {
  Search search(cohort, given);
  Matrix z = proposals.centres(cohort.members(), Eigen::indexing::all);
  std::optional<Heights> here = search.at(z);
  std::vector<char> stuck(z.rows(), 0);
  for (int iteration = 0; here; ++iteration) {
    const std::optional<Matrix> curvatures = search.curvatures_at(z, *here);
    if (!curvatures) break;
    Matrix inverses = inverse_roots(*curvatures, z.cols());
    Matrix half = Matrix::Zero(z.rows(), z.cols());
    Matrix steps = half;
    add_triangle_products(inverses, here->slopes, false, half);
    add_triangle_products(inverses, half, true, steps);
    Matrix last_steps = Matrix::Zero(z.rows(), z.cols());
    for (Index n = 0; n < z.rows(); ++n) {
      const double distance = half.row(n).squaredNorm();
      if (distance < near_mode) last_steps.row(n) = steps.row(n);
      if (distance >= near_mode && distance < infinity && stuck[n] == 0) {
        steps.row(n) *= std::min(1.0, longest_step / steps.row(n).norm());
      } else {
        steps.row(n).setZero();
      }
    }
    if (!steps.isZero(0) && iteration < most_iterations) {
      search.ascend(steps, z, *here, stuck);
      continue;
    }
    if (share < 1)
      inverses = inverse_roots(
          share * *curvatures + (1 - share) * unit_triangles(z.rows(), z.cols()), z.cols());
    proposals.centres(cohort.members(), Eigen::indexing::all) = z + last_steps;
    proposals.roots(cohort.members(), Eigen::indexing::all) =
        factor_triangles(square_triangles(inverses, z.cols(), true), z.cols(), least_variance);
    return true;
  }
  return false;
}

void match_moments(const std::vector<int>& members, const Matrix& moments, double of_mean,
                   double of_covariance, Proposals& proposals) {
  const Index size = proposals.centres.cols();
  if (!moments.allFinite()) return;
  Matrix covariances =
      (1 - of_covariance) *
      square_triangles(proposals.roots(members, Eigen::indexing::all), size, false);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      covariances.col(triangle_index(i, j)) +=
          of_covariance *
          (moments.col(size + triangle_index(i, j)) - moments.col(i).cwiseProduct(moments.col(j)));
    }
  }
  proposals.centres(members, Eigen::indexing::all) += of_mean * moments.leftCols(size);
  proposals.roots(members, Eigen::indexing::all) =
      factor_triangles(std::move(covariances), size, least_variance);
}

}  // namespace covlab::mixing
