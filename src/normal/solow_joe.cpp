// With p the events' probabilities and Ω the covariance of their indicators, let aₖ hold the
// coefficients of indicator k's residual on the earlier ones. Then P(k | earlier) ≈ 1 - eₖ with
// eₖ = aₖ'(1 - p), and deₖ = -aₖ'dp - aₖ' dΩ xₖ, where xₖ = Σⱼ aⱼeⱼ/var(residual j) over j < k.
#include "normal/solow_joe.hpp"

#include <cmath>

#include "normal/quadrature.hpp"
#include "normal/sequential.hpp"

namespace covlab::normal {
namespace {

struct Margins {
  std::vector<LogProbabilities> single;
  std::vector<LogProbabilities> pair;
};

LogProbabilities margin(const Rectangles& rectangles, const std::vector<int>& variables) {
  LogProbabilities out;
  Rectangles part{.correlation = Matrix::Ones(1, 1),
                  .lower = rectangles.lower(Eigen::indexing::all, variables),
                  .upper = rectangles.upper(Eigen::indexing::all, variables),
                  .references = rectangles.references};
  if (rectangles.share_a_matrix()) {
    part.correlation = submatrix(rectangles.correlation, variables);
  } else if (variables.size() == 2) {
    part.own_correlations = rectangles.own_correlations.col(pair_index(variables[0], variables[1]));
  }
  integrate_by_quadrature(part, out, Precision::fine);
  return out;
}

class Regression {
 public:
  /// False when the approximation breaks down.
  bool run(const Margins& margins, Index row, const std::vector<int>& order, double& value) {
    const Index size = std::ssize(order);
    p_.resize(size);
    joint_.resize(size, size);
    for (Index k = 0; k < size; ++k) {
      joint_(k, k) = p_[k] = std::exp(margins.single[order[k]].value[row]);
      for (Index j = 0; j < k; ++j) {
        joint_(k, j) = joint_(j, k) =
            std::exp(margins.pair[pair_index(order[k], order[j])].value[row]);
      }
    }
    a_.setIdentity(size, size);
    d_omega_.setZero(size, size);
    for (Vector* v : {&x_, &d_p_, &variance_, &omega_}) v->setZero(size);
    value = 0;
    for (Index k = 0; k < size; ++k) {
      omega_ = joint_.col(k) - p_ * p_[k];
      for (Index j = 0; j < k; ++j) {
        if (variance_[j] > 0) a_.col(k) -= a_.col(j) * (a_.col(j).dot(omega_) / variance_[j]);
      }
      const double probability = k == 0 ? p_[0] : 1 - a_.col(k).sum() + a_.col(k).dot(p_);
      if (!(probability > 1e-10)) return false;
      value += std::log(probability);
      d_p_ += a_.col(k) / probability;
      for (Index j = 0; j < k; ++j) d_omega_.col(j) += a_.col(k) * (x_[j] / probability);
      // An event that is all but certain predicts nothing, and its variance is only rounding.
      const double variance = a_.col(k).dot(omega_);
      if (variance < 1e-11 * p_[k]) continue;
      variance_[k] = variance;
      x_ += a_.col(k) * ((1 - probability) / variance);
    }
    return true;
  }

  void add_derivatives(const Margins& margins, Index row, const std::vector<int>& order,
                       LogProbabilities& out) const {
    const auto add = [&](const LogProbabilities& part, int side, int variable, double weight) {
      out.d_lower(row, variable) += weight * part.d_lower(row, side);
      out.d_upper(row, variable) += weight * part.d_upper(row, side);
    };
    for (Index k = 0; k < p_.size(); ++k) {
      const double d_p =
          d_p_[k] + d_omega_(k, k) - d_omega_.col(k).dot(p_) - d_omega_.row(k).dot(p_);
      add(margins.single[order[k]], 0, order[k], d_p * p_[k]);
      for (Index j = 0; j < k; ++j) {
        const int pair = pair_index(order[k], order[j]);
        const double weight = (d_omega_(k, j) + d_omega_(j, k)) * joint_(k, j);
        add(margins.pair[pair], 0, std::min(order[k], order[j]), weight);
        add(margins.pair[pair], 1, std::max(order[k], order[j]), weight);
        out.d_correlation(row, pair) = weight * margins.pair[pair].d_correlation(row, 0);
      }
    }
  }

 private:
  Vector p_, x_, d_p_, variance_, omega_;
  Matrix joint_, a_, d_omega_;
};

}  // namespace

void approximate_by_solow_joe(const Rectangles& rectangles, const std::vector<Plan>& plans,
                              LogProbabilities& out) {
  Margins margins;
  for (int i = 0; i < rectangles.dimensions(); ++i) {
    margins.single.push_back(margin(rectangles, {i}));
    for (int j = 0; j < i; ++j) margins.pair.push_back(margin(rectangles, {j, i}));
  }
  out.reset(rectangles);
  Regression regression;
  for (Index row = 0; row < rectangles.count(); ++row) {
    if (regression.run(margins, row, plans[row].order, out.value[row])) {
      regression.add_derivatives(margins, row, plans[row].order, out);
    } else {
      integrate_in_logs(rectangles, row, out);
    }
  }
}

}  // namespace covlab::normal
