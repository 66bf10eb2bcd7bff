// Differentiating an orthant probability F once by each limit in a set S gives a face,
// G = ±φ(h_S) F(the others given S), which is an integral of lower dimension. With z = R_SS⁻¹h_S
// and K the regression of the others on S, a repeated derivative needs no new integral:
//
//   ∂G/∂hᵢ = -zᵢ G - Σₖ Kₖᵢ ∂G/∂hₖ      for i in S, and k outside it
#include "normal/higher_derivatives.hpp"

#include <algorithm>
#include <memory>
#include <numbers>

#include "linalg/columns.hpp"
#include "normal/small_correlation.hpp"

namespace covlab::normal {
namespace {

Eigen::Map<const Vector> view(const Orthants::Row& row, std::size_t count) {
  return {row.data(), static_cast<Index>(count)};
}

/// The row of R_SS⁻¹ for one of the variables S, which are at most three, with zeros outside S.
std::array<double, most_quadrature_dimensions> row_of_inverse(const Matrix& correlation,
                                                              Orders variables, int own) {
  std::array<int, 2> others{};
  int count = 0;
  for (int k = 0; k < correlation.rows(); ++k) {
    if (k != own && variables[k] > 0) others[count++] = k;
  }
  // Its regression on the others, by taking out the first and then what is left of the second.
  const auto [a, b] = others;
  const double on_first = count > 0 ? correlation(own, a) : 0;
  const double between = count > 1 ? correlation(a, b) : 0;
  const double left = count > 1 ? correlation(own, b) - on_first * between : 0;
  const double on_second = left / ((1 - between) * (1 + between));
  const double precision = 1 / ((1 - on_first) * (1 + on_first) - on_second * left);
  std::array<double, most_quadrature_dimensions> row{};
  row[own] = precision;
  if (count > 0) row[a] = (on_second * between - on_first) * precision;
  if (count > 1) row[b] = -on_second * precision;
  return row;
}

}  // namespace

HigherDerivatives::HigherDerivatives(const Rectangles& rectangles, Precision first)
    : rectangles_(rectangles) {
  std::vector<std::size_t> discarded;
  const auto discard = [&](const std::vector<int>& rows) {
    for (std::size_t k = 0; k < corners_.size() && !rows.empty(); ++k) {
      if (std::binary_search(rows.begin(), rows.end(), corners_[k].row)) discarded.push_back(k);
    }
  };
  Vector probabilities;
  accurate_ =
      sum_corners(rectangles, first, probabilities,
                  {.add = std::bind_front(&HigherDerivatives::add_batch, this), .discard = discard})
          .empty();
  // The recursion is linear, so all that is derived from the faces has these weights too.
  std::vector<double> weights(corners_.size());
  for (std::size_t k = 0; k < weights.size(); ++k)
    weights[k] = corners_[k].sign() / probabilities[corners_[k].row];
  for (const std::size_t k : discarded) weights[k] = 0;
  for (auto& [face, values] : by_corner_)
    scale_rows(values.data(), values.size(), 1, weights.data());
}

Eigen::VectorBlock<Vector> HigherDerivatives::part_of(std::initializer_list<int> face, Index first,
                                                      std::size_t count) {
  Orders orders;
  for (const int variable : face) orders = orders + Orders::once(variable);
  Vector& all = by_corner_[orders];
  all.conservativeResize(std::ssize(corners_));
  return all.segment(first, static_cast<Index>(count));
}

void HigherDerivatives::add_batch(Precision precision, std::span<const Corner> corners,
                                  const Orthants& points) {
  const Index start = std::ssize(corners_);
  const std::size_t count = corners.size();
  corners_.insert(corners_.end(), corners.begin(), corners.end());
  limits_.conservativeResize(std::ssize(corners_), rectangles_.dimensions());
  upper_sides_.resize(corners_.size());
  for (int j = 0; j < rectangles_.dimensions(); ++j) {
    std::copy_n(points.limit[j].begin(), count, &limits_(start, j));
    for (std::size_t k = 0; k < count; ++k)
      upper_sides_[start + k] |= static_cast<unsigned>(corners[k].is_upper(j, points.sign[j][k]))
                                 << j;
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
  Eigen::ArrayXd density = (-0.5 * h.square() - 0.5 / variance * (k - rho * h).square()).max(-200);
  take_exponentials(density.data(), density.size());
  density *= view(points.sign[i], count).array() * view(points.sign[j], count).array() *
             (1 / (2 * std::numbers::pi * std::sqrt(variance)));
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

const Vector& HigherDerivatives::at_corners(Orders variables) {
  const auto [entry, is_new] = by_corner_.try_emplace(variables);
  Vector& value = entry->second;
  if (!is_new) return value;
  int repeated = 0;
  while (variables[repeated] < 2) ++repeated;
  const Matrix& correlation = rectangles_.correlation;
  auto inverse = row_of_inverse(correlation, variables, repeated);
  for (double& element : inverse) element = -element;

  const Orders before = variables - Orders::once(repeated);
  value.setZero(limits_.rows());
  add_combination(limits_.data(), limits_.rows(), limits_.cols(), inverse.data(), value.data());
  scale_rows(value.data(), value.size(), 1, at_corners(before).data());
  for (int k = 0; k < correlation.rows(); ++k) {
    // Outside S the term comes from the regression; inside, from differentiating z.
    const bool is_outside = before[k] == 0;
    const double factor =
        is_outside ? correlation.col(k).dot(Vector::Map(inverse.data(), correlation.rows()))
                   : (before[k] - 1) * inverse[k];
    if (factor == 0) continue;
    const Vector& term =
        at_corners(is_outside ? before + Orders::once(k) : before - Orders::once(k));
    add_combination(term.data(), term.size(), 1, &factor, value.data());
  }
  return value;
}

const Vector& HigherDerivatives::ratio(Orders shifts) {
  const auto [entry, is_new] = by_row_.try_emplace(shifts);
  Vector& result = entry->second;
  if (!is_new) return result;
  if (shifts.empty()) return result.setOnes(rectangles_.count());
  Orders variables;
  unsigned at_lower = 0;  // a bit for each variable
  unsigned at_upper = 0;
  for (int i = 0; i < rectangles_.dimensions(); ++i) {
    const auto times = [&](Side side) { return shifts[Orders::direction(i, side)]; };
    for (int n = times(Side::both) + times(Side::lower) + times(Side::upper); n > 0; --n)
      variables = variables + Orders::once(i);
    at_lower |= static_cast<unsigned>(times(Side::lower) > 0) << i;
    at_upper |= static_cast<unsigned>(times(Side::upper) > 0) << i;
  }
  const Vector& terms = at_corners(variables);
  if ((at_lower | at_upper) == 0) {
    result = terms.head(rectangles_.count());  // the first corners are one for each row, in order
    for (Index k = result.size(); k < terms.size(); ++k) result[corners_[k].row] += terms[k];
    return result;
  }
  result.setZero(rectangles_.count());
  for (Index k = 0; k < terms.size(); ++k) {
    const unsigned sides = upper_sides_[k];
    const bool is_moved = (sides & at_lower) == 0 && (sides & at_upper) == at_upper;
    result[corners_[k].row] += static_cast<double>(is_moved) * terms[k];
  }
  return result;
}

}  // namespace covlab::normal
