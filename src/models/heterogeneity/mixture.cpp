#include "models/heterogeneity/mixture.hpp"

#include <cmath>

#include "formula/column_math.hpp"
#include "linalg/columns.hpp"

namespace covlab {
namespace {

constexpr double lowest_level = -1e300;
// A term may pass its unit's level by this much before the sums are scaled anew.
constexpr double headroom = 100;

}  // namespace

Mixture::Mixture(Index units, Index parameters)
    : levels_(Vector::Constant(units, lowest_level)),
      sums_(Vector::Zero(units)),
      score_sums_(Matrix::Zero(units, parameters)) {}

void Mixture::add(const Eigen::Ref<const Vector>& log_terms, const Matrix& scores) {
  terms_ = log_terms - levels_;
  for (Index n = 0; n < sums_.size(); ++n) {
    if (!(terms_[n] > headroom)) continue;
    if (sums_[n] != 0) {
      const double shrinkage = std::exp(-terms_[n]);
      sums_[n] *= shrinkage;
      for (Index p = 0; p < score_sums_.cols(); ++p) score_sums_(n, p) *= shrinkage;
    }
    levels_[n] = log_terms[n];
    terms_[n] = 0;
  }
  transform_column(Expression::Kind::exp, terms_.data(), terms_.size());
  sums_ += terms_;
  for (Index p = 0; p < scores.cols(); ++p)
    add_products(1, terms_.data(), scores.col(p).data(), terms_.size(), score_sums_.col(p).data());
}

void Mixture::add_products_at(Index first, const double* a, const Eigen::Ref<const Matrix>& b) {
  const Index units = terms_.size();
  weighted_.setZero(units);
  add_products(1, terms_.data(), a, units, weighted_.data());
  for (Index k = 0; k < b.cols(); ++k)
    add_products(1, weighted_.data(), b.col(k).data(), units, score_sums_.col(first + k).data());
}

Mixture Mixture::merged(Index copies) const {
  if (copies == 1) return *this;
  Mixture whole(sums_.size() / copies, score_sums_.cols());
  for (Index n = 0; n < whole.sums_.size(); ++n) {
    whole.levels_[n] = levels_.segment(n * copies, copies).maxCoeff();
    for (Index part = n * copies; part < (n + 1) * copies; ++part) {
      const double factor = std::exp(levels_[part] - whole.levels_[n]);
      whole.sums_[n] += factor * sums_[part];
      for (Index p = 0; p < score_sums_.cols(); ++p)
        whole.score_sums_(n, p) += factor * score_sums_(part, p);
    }
  }
  return whole;
}

Vector Mixture::log_likelihoods() const {
  Vector logs = sums_;
  transform_column(Expression::Kind::log, logs.data(), logs.size());
  return levels_ + logs;
}

Matrix Mixture::scores() const { return sums_.cwiseInverse().asDiagonal() * score_sums_; }

Evaluation sum_for_em(const std::vector<ClassTerm>& terms, const Vector& weights, Want want) {
  Mixture mixture(weights.size(), terms[0].scores.cols());
  for (const auto& [logs, scores] : terms) mixture.add(logs, scores);
  const Vector values = mixture.log_likelihoods();
  Evaluation total = Evaluation::of_units(values, mixture.scores(), weights,
                                          want == Want::opg ? Want::gradient : want);
  if (want != Want::opg) return total;
  total.opg.setZero(total.gradient.size(), total.gradient.size());
  for (const auto& [logs, scores] : terms)
    total.opg +=
        outer_product(scores, weights.cwiseProduct((logs - values).array().exp().matrix()));
  return total;
}

}  // namespace covlab
