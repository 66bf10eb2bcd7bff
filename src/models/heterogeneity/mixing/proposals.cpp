#include "models/heterogeneity/mixing/proposals.hpp"

#include <utility>

#include "linalg/triangles.hpp"

namespace covlab::mixing {
namespace {

constexpr double least_variance = 1e-24;

Matrix rows_of(const Matrix& all, const std::vector<int>& people) {
  return all(people, Eigen::indexing::all);
}

}  // namespace

Proposals::Proposals(Index people, Index dimensions, Vector at)
    : anchor(std::move(at)),
      slopes(Matrix::Zero(people, dimensions)),
      curvatures(Matrix::Zero(people, dimensions * anchor.size())),
      shifts(slopes),
      stretches(unit_triangles(people, dimensions)) {}

void Proposals::take(const Proposals& other, const std::vector<int>& people) {
  for (const auto part :
       {&Proposals::slopes, &Proposals::curvatures, &Proposals::shifts, &Proposals::stretches})
    (this->*part)(people, Eigen::indexing::all) = rows_of(other.*part, people);
}

void Proposals::match_moments(const std::vector<int>& people, const Matrix& moments, double of_mean,
                              double of_covariance) {
  if (!moments.allFinite()) return;
  const Index size = slopes.cols();
  const Matrices mean(moments.leftCols(size));
  const Matrix covariance =
      moments.rightCols(triangle_size(size)) - (mean * mean.transposed()).triangles();
  const Matrix wanted =
      of_covariance * covariance + (1 - of_covariance) * unit_triangles(mean.count(), size);
  const Matrices stretch = Matrices::lower(rows_of(stretches, people), size);
  shifts(people, Eigen::indexing::all) += of_mean * (stretch * mean).entries();
  stretches(people, Eigen::indexing::all) =
      (stretch * Matrices::lower(factor_triangles(wanted, size, least_variance), size)).triangles();
}

Placement::Placement(const Proposals& proposals, const std::vector<int>& people,
                     const std::vector<int>& targets, const Vector& at, const Matrix& factor)
    : targets_(targets),
      factor_(Matrices::repeated(factor, std::ssize(people))),
      cross_(rows_of(proposals.curvatures, people), factor.rows()),
      slope_(Matrices(rows_of(proposals.slopes, people)) -
             cross_ * Matrices::repeated(at - proposals.anchor, std::ssize(people))),
      stretch_(Matrices::lower(rows_of(proposals.stretches, people), factor.rows())) {
  Matrices curvature = factor_;
  for (Index j = 0; j < factor.rows(); ++j) {
    for (Index i = 0; i < factor.rows(); ++i) curvature.at(i, j) = cross_.at(i, targets[j]);
  }
  curved_ = curvature * factor_;
  const Matrices transposed = factor_.transposed();
  // A pivot is 1 or more but for rounding.
  inverse_spread_ = (transposed * curved_).plus_identity().reverse_factor(0.5);
  spread_ = inverse_spread_.inverse();
  pull_ = transposed * slope_;
  standard_ = spread_.transposed() * pull_ + Matrices(rows_of(proposals.shifts, people));
  centre = spread_ * standard_;
  root = spread_ * stretch_;
}

void Placement::aim(const Matrices& centres, const Matrices& precisions,
                    const std::vector<int>& people, Proposals& proposals) const {
  proposals.shifts(people, Eigen::indexing::all) +=
      (inverse_spread_ * (centres - centre)).entries();
  proposals.stretches(people, Eigen::indexing::all) =
      (inverse_spread_ * precisions.reverse_factor(least_variance).inverse()).triangles();
}

/// A term is log P(rows | Lz) - z'z/2 + log|root|. This is the chain rule, backwards through the
/// constructor. `by_x` is the derivative by x.
std::pair<Matrix, Matrices> Placement::derivatives(const Means& means) const {
  const Index size = factor_.rows();
  const Matrices score(means.scores(Eigen::indexing::all, targets_));
  const Matrices score_u = Matrices::lower(means.products, size);
  const Matrices u(means.moments.leftCols(size));
  const Matrices uu = Matrices::symmetric(means.moments.rightCols(triangle_size(size)), size);
  const Matrices factor_t = factor_.transposed();
  const Matrices spread_t = spread_.transposed();

  const Matrices by_centre = factor_t * score - centre - root * u;
  Matrices by_root = (factor_t * score_u - centre * u.transposed() - root * uu).lower_part();
  for (Index k = 0; k < size; ++k) by_root.at(k, k) += root.at(k, k).cwiseInverse();

  const Matrices by_standard = spread_t * by_centre;
  const Matrices by_pull = spread_ * by_standard;
  const Matrices by_spread = by_centre * standard_.transposed() + by_root * stretch_.transposed() +
                             pull_ * by_standard.transposed();
  // A change E of the precision changes S by -S·lower(S'ES), where lower() halves the diagonal.
  const Matrices half = spread_ * (spread_t * by_spread.lower_part()).lower_part(0.5) * spread_t;

  return {means.scores - (cross_.transposed() * (factor_ * by_pull)).entries(),
          score * centre.transposed() + score_u * root.transposed() +
              slope_ * by_pull.transposed() - curved_ * (half + half.transposed())};
}

}  // namespace covlab::mixing
