// In the basis U of term.cpp the variables and the exact values are independent, so any derivative
// of the term's likelihood L by the limits is one of the probability times one of the density. A
// derivative by a covariance is a second one by the limits (halved for a variance), and
//
//   ∂²log L/∂a∂b = (∂²L/∂a∂b)/L - (∂L/∂a)(∂L/∂b)/L².
#include "linalg/columns.hpp"
#include "models/probit/term_work.hpp"
#include "normal/higher_derivatives.hpp"

namespace covlab::probit {
namespace {

using normal::Orders;
using normal::Side;

// Beyond this many variables and exact values, the fourth derivatives are too many to keep.
constexpr Index largest_term = 12;

/// One coordinate of a term: a factor times the derivative along some shifts.
struct Derivative {
  double factor = 1;
  Orders of_probability{};
  Orders of_density{};  ///< by the exact values
  Vector ratio{};       ///< row by row, that derivative of the likelihood over the likelihood

  /// The result has no `ratio`.
  friend Derivative operator*(const Derivative& a, const Derivative& b) {
    return {a.factor * b.factor, a.of_probability + b.of_probability, a.of_density + b.of_density};
  }
};

/// The derivatives of a term's log-likelihood by its own coordinates, row by row.
class LocalDerivatives {
 public:
  LocalDerivatives(normal::HigherDerivatives& probability, const Matrix& weighted,
                   const Matrix& precision, bool with_density)
      : probability_(probability),
        weighted_(weighted),
        precision_(precision),
        with_density_(with_density) {}

  Derivative with_ratio(Derivative a) {
    a.ratio = a.factor * probability_.ratio(a.of_probability).cwiseProduct(hermite(a.of_density));
    return a;
  }

  /// The sum of the first derivatives, under these weights.
  [[nodiscard]] double first(const Derivative& a, const Vector& weights) const {
    return counts(a) ? weights.dot(a.ratio) : 0;
  }

  void second(const Derivative& a, const Derivative& b, Eigen::Ref<Vector> out) {
    const Derivative both = a * b;
    if (!counts(both)) {
      out.setZero();
      return;
    }
    difference_of_products(both.factor, probability_.ratio(both.of_probability).data(),
                           hermite(both.of_density).data(), a.ratio.data(), b.ratio.data(),
                           out.size(), out.data());
  }

 private:
  [[nodiscard]] bool counts(const Derivative& by) const {
    return with_density_ || !by.of_probability.empty();
  }

  /// A derivative of the exact values' density, over the density.
  const Vector& hermite(Orders by) {
    const auto [entry, is_new] = hermite_.try_emplace(by);
    Vector& result = entry->second;
    if (!is_new) return result;
    if (by.empty()) return result.setOnes(weighted_.rows());
    int one = 0;
    while (by[one] == 0) ++one;
    const Orders rest = by - Orders::once(one);
    result = -weighted_.col(one).cwiseProduct(hermite(rest));
    for (int k = 0; k < weighted_.cols(); ++k) {
      if (rest[k] > 0) result -= rest[k] * precision_(one, k) * hermite(rest - Orders::once(k));
    }
    return result;
  }

  normal::HigherDerivatives& probability_;
  const Matrix& weighted_;
  const Matrix& precision_;
  bool with_density_;
  std::map<Orders, Vector> hermite_;
};

/// A coordinate that differs from row to row, with its derivatives by the parameters.
struct Moving {
  Derivative derivative;
  std::vector<int> parameters{};
  Matrix jacobian{};

  void add(double factor, const Jacobian& source, const std::vector<int>& rows) {
    for (Index k = 0; factor != 0 && k < source.values.cols(); ++k) {
      add_once(parameters, source.parameters[k]);
      if (jacobian.cols() < std::ssize(parameters)) {
        jacobian.conservativeResize(std::ssize(rows), std::ssize(parameters));
        jacobian.rightCols<1>().setZero();
      }
      auto column = jacobian.col(index_of(parameters, source.parameters[k]));
      for (Index n = 0; n < column.size(); ++n) column[n] += factor * source.values(rows[n], k);
    }
  }
};

/// The blocks that involve a moving coordinate. `moves` takes `parameters` to `covariances`.
void add_moving(const std::vector<Moving>& moving, const std::vector<Derivative>& covariances,
                const Matrix& moves, const std::vector<int>& parameters, const Vector& weights,
                LocalDerivatives& local, Matrix& hessian) {
  Matrix cross(weights.size(), covariances.size());
  Vector along(weights.size());
  for (std::size_t a = 0; a < moving.size(); ++a) {
    const Moving& own = moving[a];
    for (std::size_t b = 0; b <= a; ++b) {
      local.second(own.derivative, moving[b].derivative, along);
      along.array() *= weights.array();
      add_block(own.parameters, moving[b].parameters,
                cross_product(own.jacobian, along, moving[b].jacobian), b < a, hessian);
    }
    for (Index k = 0; k < cross.cols(); ++k)
      local.second(own.derivative, covariances[k], cross.col(k));
    add_block(own.parameters, parameters,
              product(cross_product(own.jacobian, weights, cross), moves), true, hessian);
  }
}

}  // namespace

void add_block(const std::vector<int>& rows, const std::vector<int>& columns, const Matrix& block,
               bool also_transposed, Matrix& hessian) {
  for (Index j = 0; j < block.cols(); ++j) {
    for (Index i = 0; i < block.rows(); ++i) {
      hessian(rows[i], columns[j]) += block(i, j);
      if (also_transposed) hessian(columns[j], rows[i]) += block(i, j);
    }
  }
}

bool Term::has_hessian() const {
  return pattern_.variables.empty() ||
         (integration() == normal::Integration::quadrature && selector_.rows() <= largest_term);
}

bool Term::add_hessian(const std::vector<SystemCovariance>& covariances,
                       const Linearisation& equations, const Vector& row_weights, Effort effort,
                       HessianSums& sums) const {
  const Index size = selector_.rows();
  if (!has_hessian()) return false;
  Work work;
  if (!condition(covariances[pattern_.arrangement], work)) return false;
  standardise(equations.limits, work);
  const Vector weights = pattern_.sign * row_weights(rows_);
  if (pattern_.variables.empty()) {
    add_density_hessian(covariances[pattern_.arrangement], equations, weights, work, sums);
    return true;
  }
  normal::HigherDerivatives probability(work.rectangles, normal::first_precision(effort));
  if (!probability.are_accurate()) return false;
  LocalDerivatives local(probability, work.weighted, work.precision, pattern_.with_density);

  const int b = static_cast<int>(pattern_.variables.size());
  const auto along = [&](int i, Side side) {
    return i < b ? Derivative{1 / work.sd[i], Orders::once(i, side)}
                 : Derivative{1, {}, Orders::once(i - b)};
  };
  std::vector<Moving> moving;
  std::vector<Derivative> entries;  // of the lower triangle of UΣU'
  Matrix slopes(size, size);
  for (int i = 0; i < size; ++i) {
    Moving& shift = moving.emplace_back(Moving{along(i, Side::both)});
    for (Index e = 0; e < work.basis.cols(); ++e)
      shift.add(-work.basis(i, e), equations.mean[equations_[e]], rows_);
    if (i < b && pattern_.variables[i].free_limits) {
      const int e = pattern_.variables[i].equation;
      moving.emplace_back(Moving{along(i, Side::lower)}).add(1, equations.lower[e], rows_);
      moving.emplace_back(Moving{along(i, Side::upper)}).add(1, equations.upper[e], rows_);
    }
    for (int j = 0; j <= i; ++j) {
      entries.push_back(local.with_ratio(Derivative{i == j ? 0.5 : 1} * along(i, Side::both) *
                                         along(j, Side::both)));
      slopes(i, j) = slopes(j, i) = (i == j ? 1 : 0.5) * local.first(entries.back(), weights);
    }
  }
  sums.by_covariance[pattern_.arrangement](equations_, equations_) += congruent(slopes, work.basis);

  const auto [parameters, moves] =
      covariance_moves(covariances[pattern_.arrangement], work, sums.hessian.rows());
  sums.parameters.insert(parameters.begin(), parameters.end());
  Matrix among(entries.size(), entries.size());
  Matrix seconds(weights.size(), entries.size());
  const Vector ones = Vector::Ones(weights.size());
  for (Index k = 0; k < among.rows(); ++k) {
    for (Index l = 0; l <= k; ++l) local.second(entries[k], entries[l], seconds.col(l));
    weighted_dots(seconds.data(), seconds.rows(), k + 1, ones.data(), weights.data(), &among(0, k));
  }
  among = among.selfadjointView<Eigen::Upper>();
  add_block(parameters, parameters, congruent(among, moves), false, sums.hessian);
  std::erase_if(moving, [](const Moving& one) { return one.parameters.empty(); });
  for (Moving& one : moving) one.derivative = local.with_ratio(one.derivative);
  add_moving(moving, entries, moves, parameters, weights, local, sums.hessian);
  return true;
}

}  // namespace covlab::probit
