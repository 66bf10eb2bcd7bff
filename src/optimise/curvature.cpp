#include "optimise/curvature.hpp"

#include "optimise/options.hpp"

namespace covlab::optimise {
namespace {

struct Difference {
  Vector fall;       // of the gradient, by z, for each unit of the step
  double error = 0;  // about its truncation error, where it has both sides to tell by
};

/// One-sided where the other side is closed.
std::optional<Difference> difference(Criterion& criterion, const Domain& domain,
                                     const Matrix& basis, const Point& point,
                                     const Vector& direction, double length, std::size_t sides) {
  std::vector<Vector> falls;
  for (const double signed_length : {length, -length}) {
    const Vector natural = point.natural + signed_length * direction;
    if (falls.size() == sides || !domain.fault(natural).empty()) continue;
    const Point there = criterion.at(natural, false);
    if (!there.valid()) continue;
    falls.emplace_back(product((point.gradient - there.gradient).transpose(), basis).transpose() /
                       signed_length);
  }
  if (falls.empty()) return {};
  const Vector mean = (falls.front() + falls.back()) / 2;
  return Difference{mean, (falls.front() - mean).squaredNorm() / (mean.norm() + 1)};
}

}  // namespace

std::optional<Curvature> differenced_curvature(Criterion& criterion, const Domain& domain,
                                               const Matrix& basis, const Point& point,
                                               bool is_dear) {
  // Along B's principal directions, the error of a steep one does not spill into the gentle ones.
  const Eigensystem opg = eigensystem(congruent(point.opg, basis));
  const Matrix principal = product(basis, opg.vectors);
  Matrix curvature(basis.cols(), basis.cols());
  for (Index k = 0; k < curvature.cols(); ++k) {
    const auto over = [&](double length, std::size_t sides = 2) {
      return difference(criterion, domain, principal, point, principal.col(k), length, sides);
    };
    double length = std::min(tuning.longest_in_frame,
                             tuning.longest_in_errors / std::sqrt(std::abs(opg.values[k])));
    std::optional<Difference> best;
    if (is_dear && opg.values[k] > tuning.well_curved)
      best = over(length * tuning.one_sided_share, 1);
    // Where every unit is fitted exactly, B is no guide to a length.
    if (!best || std::abs(best->fall[k]) * tuning.one_sided_share > opg.values[k])
      best = over(length);
    if (!best) return {};
    while (best->error > 10 * tuning.difference_error && length > tuning.shortest_difference) {
      length = std::max(tuning.shortest_difference,
                        length * std::sqrt(tuning.difference_error / best->error));
      const std::optional<Difference> shorter = over(length);
      if (!shorter || !(shorter->error < best->error)) break;
      best = shorter;
    }
    curvature.col(k) = best->fall;
  }
  // An entry is known best from the difference along the steeper of its two directions.
  return Curvature{congruent(curvature.selfadjointView<Eigen::Upper>(), opg.vectors.transpose())};
}

}  // namespace covlab::optimise
