#include "models/mixture.hpp"

namespace covlab {

Mixture::Mixture(Index units, Index parameters)
    : largest_(Vector::Constant(units, std::numeric_limits<double>::lowest())),
      sums_(Vector::Zero(units)),
      score_sums_(Matrix::Zero(units, parameters)) {}

void Mixture::add(const Eigen::Ref<const Vector>& log_terms, const Matrix& scores) {
  for (Index n = 0; n < sums_.size(); ++n) {
    if (log_terms[n] > largest_[n]) {
      const double shrinkage = std::exp(largest_[n] - log_terms[n]);
      sums_[n] *= shrinkage;
      for (Index p = 0; p < score_sums_.cols(); ++p) score_sums_(n, p) *= shrinkage;
      largest_[n] = log_terms[n];
    }
    const double term = std::exp(log_terms[n] - largest_[n]);
    sums_[n] += term;
    for (Index p = 0; term > 0 && p < score_sums_.cols(); ++p)
      score_sums_(n, p) += term * scores(n, p);
  }
}

Vector Mixture::log_likelihoods() const { return largest_.array() + sums_.array().log(); }

Matrix Mixture::scores() const { return sums_.cwiseInverse().asDiagonal() * score_sums_; }

}  // namespace covlab
