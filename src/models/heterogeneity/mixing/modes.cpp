#include "models/heterogeneity/mixing/modes.hpp"

#include <cmath>

#include "linalg/triangles.hpp"

namespace covlab::mixing {
namespace {

constexpr int most_iterations = 40;
constexpr int most_shortenings = 6;
// The last step is taken on trust once it is this short, in squared standard deviations.
constexpr double near_mode = 0.05;
// A step goes at most this much further than the point is from 0.
constexpr double longest_step = 2;
constexpr double curvature_step = 1e-5;
// The prior alone gives the curvature 1. Where the rows take from it, this much is left in every
// direction.
constexpr double least_curvature = 0.5;

/// Newton's method for all the members at once.
class Ascent {
 public:
  Ascent(const Cohort& cohort, const Given& given, const Vector& units, Index parameters)
      : cohort_(cohort),
        given_(given),
        size_(units.size()),
        count_(std::ssize(cohort.members())),
        factor_(Matrices::repeated(given.factor, count_)),
        differences_(Vector::Zero(parameters)),
        cross_(Matrix::Zero(count_, size_ * parameters), size_),
        is_stuck_(count_, 0) {
    differences_(cohort.targets()) = curvature_step * units;
  }

  bool begin_at(const Matrix& z) {
    z_ = z;
    return cohort_.evaluate(given_, z_, true, here_);
  }

  /// Each member takes the other point if it is higher. The result marks those who did.
  std::vector<char> try_point(const Matrix& z) {
    std::vector<char> moves(count_, 0);
    if (!cohort_.evaluate(given_, z, true, there_)) return moves;
    const Vector before = here_.values - z_.rowwise().squaredNorm() / 2;
    const Vector after = there_.values - z.rowwise().squaredNorm() / 2;
    for (Index n = 0; n < count_; ++n) {
      if (!(after[n] >= before[n] || (std::isnan(before[n]) && std::isfinite(after[n])))) continue;
      moves[n] = 1;
      z_.row(n) = z.row(n);
      here_.own.values.row(n) = there_.own.values.row(n);
      here_.values[n] = there_.values[n];
      here_.scores.row(n) = there_.scores.row(n);
    }
    return moves;
  }

  /// False where the likelihood has no value.
  bool run() {
    for (int iteration = 0; survey(); ++iteration) {
      const Matrix steps = newton_steps();
      if (steps.isZero(0) || iteration == most_iterations) return true;
      ascend(steps);
    }
    return false;
  }

  void set(double share, Proposals& proposals) {
    const std::vector<int>& members = cohort_.members();
    const Matrix wide = share * precisions_ + (1 - share) * unit_triangles(count_, size_);
    const Matrices curvature =
        Matrices::symmetric(semidefinite_triangles(curvatures().triangles(), size_), size_);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i) cross_.at(i, cohort_.targets()[j]) = curvature.at(i, j);
    }
    proposals.curvatures(members, Eigen::indexing::all) = finite(cross_.entries());
    proposals.slopes(members, Eigen::indexing::all) =
        finite((scores() + curvature * (factor_ * Matrices(z_))).entries());
    cohort_.place(given_, proposals)
        .aim(Matrices(z_ + last_steps_), Matrices::symmetric(raised(wide), size_), members,
             proposals);
  }

 private:
  static Matrix finite(const Matrix& values) { return values.array().isFinite().select(values, 0); }

  /// A floor under the pivots alone would not do: each that is raised enlarges the elements after
  /// it.
  [[nodiscard]] Matrix raised(const Matrix& precisions) const {
    return raise_eigenvalues(precisions, size_, least_curvature);
  }

  [[nodiscard]] Matrices scores() const {
    return Matrices(here_.scores(Eigen::indexing::all, cohort_.targets()));
  }

  /// Minus the second derivatives of the rows, by the deviations.
  [[nodiscard]] Matrices curvatures() const {
    Matrices result = factor_;
    const std::vector<int>& targets = cohort_.targets();
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < size_; ++i)
        result.at(i, j) = (cross_.at(i, targets[j]) + cross_.at(j, targets[i])) / 2;
    }
    return result;
  }

  bool survey() {
    const auto keep = [&](Index k, const Matrix& second_derivatives) {
      for (Index i = 0; i < size_; ++i) {
        for (Index p = 0; cohort_.targets()[i] == k && p < cross_.cols(); ++p)
          cross_.at(i, p) = -second_derivatives.col(p);
      }
    };
    if (!cohort_.integrand().second_derivatives(given_.natural, given_.rule, here_, differences_,
                                                keep))
      return false;
    precisions_ = (factor_.transposed() * curvatures() * factor_).plus_identity().triangles();
    return true;
  }

  /// They are 0 for those who are near their mode, or cannot go on.
  Matrix newton_steps() {
    const Matrices root =
        Matrices::symmetric(raised(precisions_), size_).reverse_factor(least_curvature).inverse();
    const Matrices half = root.transposed() * (factor_.transposed() * scores() - Matrices(z_));
    const Vector distances = half.entries().rowwise().squaredNorm();
    Matrix steps = (root * half).entries();
    last_steps_.setZero(count_, size_);
    for (Index n = 0; n < count_; ++n) {
      if (distances[n] < near_mode) last_steps_.row(n) = steps.row(n);
      if (distances[n] >= near_mode && distances[n] < infinity && is_stuck_[n] == 0) {
        steps.row(n) *= std::min(1.0, (longest_step + z_.row(n).norm()) / steps.row(n).norm());
      } else {
        steps.row(n).setZero();
      }
    }
    return steps;
  }

  /// Each member goes along their step for as far as it gains.
  void ascend(Matrix steps) {
    for (int trial = 0; trial <= most_shortenings && !steps.isZero(0); ++trial, steps /= 3) {
      const std::vector<char> moves = try_point(z_ + steps);
      for (Index n = 0; n < count_; ++n) {
        if (moves[n] != 0) steps.row(n).setZero();
      }
    }
    for (Index n = 0; n < count_; ++n) {
      if (!steps.row(n).isZero(0)) is_stuck_[n] = 1;
    }
  }

  const Cohort& cohort_;
  const Given& given_;
  Index size_, count_;
  Matrices factor_;
  Vector differences_;  // their steps, by People::parameters
  Matrix z_, last_steps_;
  Slots here_, there_;
  Matrices cross_;     // as Proposals::curvatures
  Matrix precisions_;  // of z, as lower triangles
  std::vector<char> is_stuck_;
};

}  // namespace

bool find_modes(const Cohort& cohort, const Given& given, const ModeSearch& search,
                Proposals& proposals) {
  Ascent ascent(cohort, given, search.units, proposals.anchor.size());
  if (!ascent.begin_at(Matrix::Zero(std::ssize(cohort.members()), search.units.size())))
    return false;
  if (search.earlier != nullptr)
    ascent.try_point(cohort.place(given, *search.earlier).centre.entries());
  if (!ascent.run()) return false;
  ascent.set(search.share, proposals);
  return true;
}

}  // namespace covlab::mixing
