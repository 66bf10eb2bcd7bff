#include "estimation/bayes/population.hpp"

#include <boost/random/gamma_distribution.hpp>

namespace covlab::bayes {
namespace {

double draw_gamma(double shape, double rate, Random& random) {
  return boost::random::gamma_distribution<double>(shape)(random) / rate;
}

Matrix factor_of(const Matrix& symmetric) {
  const auto factor = cholesky_factor(symmetric);
  if (!factor)
    throw std::runtime_error(
        "the sampler's covariance turned singular or infinite; rescale the covariates, or tighten "
        "the prior");
  return *factor;
}

}  // namespace

Population::Population(Vector first_mean, const Matrix& first_covariance,
                       std::vector<Index> block_sizes, std::vector<int> free, const Prior& prior,
                       Index declared)
    : mean(std::move(first_mean)),
      covariance(Matrix::Zero(mean.size(), mean.size())),
      block_sizes_(std::move(block_sizes)),
      free_(std::move(free)),
      prior_(prior),
      declared_(declared) {
  Index first = 0;
  for (const Index size : block_sizes_) {
    covariance.block(first, first, size, size) = first_covariance.block(first, first, size, size);
    first += size;
  }
  precision = whiten(covariance, 0).inverse();
}

void Population::draw(const Vector& moments, double people, Random& random) {
  const Index size = mean.size();
  const Vector sums = moments.head(size);
  Vector shift = Vector::Zero(size);
  if (!free_.empty()) {
    const double prior_precision = 1 / (prior_.mean_sd * prior_.mean_sd);
    Matrix information = people * submatrix(precision, free_);
    information.diagonal().array() += prior_precision;
    const Matrix root = inverse_of_lower(factor_of(information));
    const Vector pull = product(precision, sums) - prior_precision * mean;
    Vector standard = product(root, Vector(pull(free_)));
    for (double& element : standard) element += random.normal();
    shift(free_) = product(root.transpose(), standard);
    mean += shift;
  }
  Matrix scatter(size, size);
  for (Index i = 0, next = size; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      scatter(i, j) = scatter(j, i) =
          moments[next++] - shift[i] * sums[j] - sums[i] * shift[j] + people * shift[i] * shift[j];
    }
  }
  Index first = 0;
  for (const Index block : block_sizes_) {
    draw_block(first, block, scatter.block(first, first, block, block), people, random);
    first += block;
  }
}

void Population::set(Vector new_mean, const Matrix& factor) {
  mean = std::move(new_mean);
  covariance = product(factor, factor.transpose());
  const Matrix inverse = inverse_of_lower(factor);
  precision = product(inverse.transpose(), inverse);
}

double Population::log_prior(const Vector& means, const Matrix& factor) const {
  const Vector precisions = inverse_of_lower(factor).colwise().squaredNorm();
  double value = -means.squaredNorm() / (2 * prior_.mean_sd * prior_.mean_sd);
  Index k = 0;
  for (const Index size : block_sizes_) {
    for (Index i = 0; i < size; ++i, ++k) {
      // The determinant's power, with the Jacobian from the covariance to its factor.
      value -= (block_df(size) + static_cast<double>(i + 1)) * std::log(std::abs(factor(k, k)));
      value -= prior_.huang_wand
                   ? (prior_.df + static_cast<double>(size)) / 2 *
                         std::log(prior_.df * precisions[k] + 1 / (prior_.scale * prior_.scale))
                   : prior_.scale * precisions[k] / 2;
    }
  }
  return value;
}

double Population::block_df(Index size) const {
  return prior_.df + static_cast<double>(size - (prior_.huang_wand ? 1 : declared_));
}

void Population::draw_block(Index first, Index size, Matrix scatter, double people,
                            Random& random) {
  const auto dimension = static_cast<double>(size);
  const double df = people + block_df(size);
  for (Index k = 0; k < size; ++k) {
    // Huang and Wand's scales have an inverse gamma prior, and are drawn anew each time.
    const double rate =
        prior_.df * precision(first + k, first + k) + 1 / (prior_.scale * prior_.scale);
    scatter(k, k) += prior_.huang_wand
                         ? 2 * prior_.df * draw_gamma((prior_.df + dimension) / 2, rate, random)
                         : prior_.scale;
  }
  // Bartlett's decomposition: with scatter = LL', the precision is (L⁻ᵀA)(L⁻ᵀA)'.
  Matrix bartlett = Matrix::Zero(size, size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < i; ++j) bartlett(i, j) = random.normal();
    bartlett(i, i) = std::sqrt(draw_gamma((df - static_cast<double>(i)) / 2, 0.5, random));
  }
  const Matrix lower = factor_of(scatter);
  const Matrix root = product(bartlett.transpose(), inverse_of_lower(lower));
  const Matrix inverse_root = product(inverse_of_lower(bartlett), lower.transpose());
  precision.block(first, first, size, size) = product(root.transpose(), root);
  covariance.block(first, first, size, size) = product(inverse_root.transpose(), inverse_root);
}

}  // namespace covlab::bayes
