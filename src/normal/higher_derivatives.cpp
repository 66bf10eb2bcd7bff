// Differentiating an orthant probability F once by each limit in a set S gives a face,
// G = ±φ(h_S) F(the others given S), which is an integral of lower dimension. With z = R_SS⁻¹h_S
// and K the regression of the others on S, a repeated derivative needs no new integral:
//
//   ∂G/∂hᵢ = -zᵢ G - Σₖ Kₖᵢ ∂G/∂hₖ      for i in S, and k outside it
#include "normal/higher_derivatives.hpp"

#include <algorithm>
#include <memory>
#include <numbers>

#include "base/columns.hpp"
#include "normal/small_correlation.hpp"

namespace covlab::normal {
namespace {

Eigen::Map<const Vector> view(const Orthants::Row& row, std::size_t count) {
  return {row.data(), static_cast<Index>(count)};
}

std::vector<int> with(std::vector<int> variables, int added) {
  variables.insert(std::upper_bound(variables.begin(), variables.end(), added), added);
  return variables;
}

std::vector<int> less(std::vector<int> variables, int removed) {
  variables.erase(std::find(variables.begin(), variables.end(), removed));
  return variables;
}

}  // namespace

HigherDerivatives::HigherDerivatives(const Rectangles& rectangles) : rectangles_(rectangles) {
  const auto discard = [&](const std::vector<int>& rows) {
    for (Index k = 0; k < weights_.size() && !rows.empty(); ++k) {
      if (std::binary_search(rows.begin(), rows.end(), corners_[k].row)) weights_[k] = 0;
    }
  };
  Vector probabilities;
  accurate_ =
      sum_corners(rectangles, Precision::coarse, probabilities,
                  {.add = std::bind_front(&HigherDerivatives::add_batch, this), .discard = discard})
          .empty();
  for (Index k = 0; k < weights_.size(); ++k) weights_[k] /= probabilities[corners_[k].row];
}

Eigen::VectorBlock<Vector> HigherDerivatives::part_of(const Variables& face, Index first,
                                                      std::size_t count) {
  Vector& all = by_corner_[face];
  all.conservativeResize(std::ssize(corners_));
  return all.segment(first, static_cast<Index>(count));
}

void HigherDerivatives::add_batch(Precision precision, std::span<const Corner> corners,
                                  const CornerBatch& batch) {
  const auto& [points, at_upper] = batch;
  const Index start = std::ssize(corners_);
  const std::size_t count = corners.size();
  corners_.insert(corners_.end(), corners.begin(), corners.end());
  limits_.conservativeResize(std::ssize(corners_), rectangles_.dimensions());
  at_upper_.conservativeResize(std::ssize(corners_), rectangles_.dimensions());
  weights_.conservativeResize(std::ssize(corners_));
  for (Index k = start; k < weights_.size(); ++k) weights_[k] = corners_[k].sign();
  for (int j = 0; j < rectangles_.dimensions(); ++j) {
    std::copy_n(points.limit[j].begin(), count, &limits_(start, j));
    std::copy_n(at_upper[j].begin(), count, &at_upper_(start, j));
    part_of({j}, start, count) = view(points.d_limit[j], count);
    for (int i = 0; i < j; ++i) {
      part_of({i, j}, start, count) = view(points.d_correlation[pair_index(i, j)], count);
      if (j + 1 < rectangles_.dimensions()) add_deeper_faces(points, precision, i, j, start);
    }
  }
}

/// The faces of three and four variables whose first two are i and j.
void HigherDerivatives::add_deeper_faces(const Orthants& points, Precision precision, int i, int j,
                                         Index first) {
  static thread_local const auto storage = std::make_unique<Orthants>();
  Orthants& rest = *storage;
  const std::size_t count = rest.count = points.count;
  const Conditioning given = condition(correlation_of(rectangles_), i, j);
  const auto h = view(points.limit[i], count).array();
  const auto k = view(points.limit[j], count).array();
  for (int a = 0; a < given.correlation.size; ++a) {
    const Conditioning::Variable& variable = given.variables[a];
    Eigen::Map<Eigen::ArrayXd>(rest.limit[a].data(), h.size()) =
        variable.own * view(points.limit[variable.index], count).array() + variable.first * h +
        variable.second * k;
    rest.sign[a] = points.sign[variable.index];
  }
  integrate_orthants(given.correlation, precision, rest);
  const double rho = rectangles_.correlation(i, j);
  const double variance = (1 - rho) * (1 + rho);
  const Eigen::ArrayXd density =
      (-0.5 * (h.square() + (k - rho * h).square() / variance)).max(-200).exp() *
      view(points.sign[i], count).array() * view(points.sign[j], count).array() /
      (2 * std::numbers::pi * std::sqrt(variance));
  for (int a = j - 1; a < given.correlation.size; ++a) {
    const Conditioning::Variable& third = given.variables[a];
    part_of({i, j, third.index}, first, count) =
        third.own * density * view(rest.d_limit[a], count).array();
    for (int b = a + 1; b < given.correlation.size; ++b) {
      const Conditioning::Variable& fourth = given.variables[b];
      part_of({i, j, third.index, fourth.index}, first, count) =
          third.own * fourth.own * density *
          view(rest.d_correlation[pair_index(a, b)], count).array();
    }
  }
}

const Vector& HigherDerivatives::at_corners(const Variables& variables) {
  if (const auto known = by_corner_.find(variables); known != by_corner_.end())
    return known->second;
  const int repeated = *std::adjacent_find(variables.begin(), variables.end());
  Variables face = variables;
  face.erase(std::unique(face.begin(), face.end()), face.end());
  // The row of R_SS⁻¹ for the repeated variable, with zeros outside S.
  const Matrix& correlation = rectangles_.correlation;
  Vector inverse = Vector::Unit(correlation.rows(), repeated);
  inverse(face) = solve(submatrix(correlation, face), inverse(face));

  const Variables before = less(variables, repeated);
  Vector value = Vector::Zero(limits_.rows());
  add_combination(limits_.data(), limits_.rows(), limits_.cols(), inverse.data(), value.data());
  value.array() *= -at_corners(before).array();
  for (int k = 0; k < correlation.rows(); ++k) {
    // Outside S the term comes from the regression; inside, from differentiating z.
    const auto times = static_cast<double>(std::count(before.begin(), before.end(), k));
    const double factor = times == 0 ? -correlation.row(k).dot(inverse) : (1 - times) * inverse[k];
    if (factor == 0) continue;
    const Vector& term = at_corners(times == 0 ? with(before, k) : less(before, k));
    add_combination(term.data(), term.size(), 1, &factor, value.data());
  }
  return by_corner_[variables] = std::move(value);
}

const Vector& HigherDerivatives::ratio(std::vector<Shift> shifts) {
  std::sort(shifts.begin(), shifts.end());
  const auto [entry, is_new] = by_row_.try_emplace(shifts);
  Vector& result = entry->second;
  if (!is_new) return result;
  if (shifts.empty()) return result.setOnes(rectangles_.count());
  Variables variables;
  for (const Shift& shift : shifts) variables.push_back(shift.variable);
  Vector terms = weights_.cwiseProduct(at_corners(variables));
  for (const auto [variable, side] : shifts) {
    if (side == Side::upper) terms.array() *= at_upper_.col(variable).array();
    if (side == Side::lower) terms.array() *= 1 - at_upper_.col(variable).array();
  }
  result = terms.head(rectangles_.count());  // the first corners are one for each row, in order
  for (Index k = result.size(); k < terms.size(); ++k) result[corners_[k].row] += terms[k];
  return result;
}

}  // namespace covlab::normal
