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

Population::Population(Vector first_mean, const Matrix& first_covariance, Matrix held,
                       std::vector<Index> block_sizes, std::vector<int> free, const Prior& prior,
                       Index declared)
    : mean(std::move(first_mean)),
      covariance(Matrix::Zero(mean.size(), mean.size())),
      held_(std::move(held)),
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
    if (held_.block(first, first, block, block).array().isNaN().all()) {
      draw_block(first, block, scatter.block(first, first, block, block), people, random);
    } else {
      slice_block(first, block, scatter.block(first, first, block, block), people, random);
    }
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
      value += log_prior_of(precisions[k], size);
    }
  }
  return value;
}

double Population::log_prior_of(double precision_element, Index size) const {
  return prior_.huang_wand
             ? -(prior_.df + static_cast<double>(size)) / 2 *
                   std::log(prior_.df * precision_element + 1 / (prior_.scale * prior_.scale))
             : -prior_.scale * precision_element / 2;
}

double Population::log_posterior(const Matrix& elements, const Matrix& scatter,
                                 double people) const {
  const Vector sd = elements.diagonal();
  Matrix correlation = elements;
  correlation.diagonal().setOnes();
  const auto unit = sd.minCoeff() > 0 ? cholesky_factor(correlation) : std::nullopt;
  if (!unit) return -infinity;
  const Matrix inverse = inverse_of_lower(sd.asDiagonal() * *unit);
  const Matrix own_precision = product(inverse.transpose(), inverse);
  const auto size = static_cast<double>(sd.size());
  // The second term is the Jacobian from the covariance to these elements.
  double value =
      (people + block_df(sd.size()) + size + 1) * inverse.diagonal().array().log().sum() +
      size * sd.array().log().sum() - own_precision.cwiseProduct(scatter).sum() / 2;
  for (const double element : own_precision.diagonal()) value += log_prior_of(element, sd.size());
  return value;
}

/// One slice for each free element, shrunk from an interval of a few standard errors (Neal 2003). A
/// standard deviation moves in its logarithm.
void Population::slice_block(Index first, Index size, const Matrix& scatter, double people,
                             Random& random) {
  constexpr int most_trials = 200;
  auto own = covariance.block(first, first, size, size);
  const Vector scales = own.diagonal().cwiseSqrt();
  Matrix elements = scales.cwiseInverse().asDiagonal() * own * scales.cwiseInverse().asDiagonal();
  elements.diagonal() = scales;
  const Matrix held = held_.block(first, first, size, size);
  elements = held.array().isNaN().select(elements, held);
  const double width = 6 / std::sqrt(people);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      if (!std::isnan(held(i, j))) continue;
      const double here = elements(i, j);
      const auto height_at = [&](double move) {
        elements(i, j) = elements(j, i) = i == j ? here * std::exp(move) : here + move;
        return log_posterior(elements, scatter, people) + (i == j ? move : 0);
      };
      const double level = height_at(0) + std::log(random.uniform());
      double low = -width * random.uniform();
      double high = low + width;
      for (int trial = 0;; ++trial) {
        const double move = trial < most_trials ? std::lerp(low, high, random.uniform()) : 0;
        if (height_at(move) > level || move == 0) break;
        (move < 0 ? low : high) = move;
      }
    }
  }
  const Vector sd = elements.diagonal();
  elements.diagonal().setOnes();
  own = sd.asDiagonal() * elements * sd.asDiagonal();
  precision.block(first, first, size, size) = whiten(own, 0).inverse();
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
