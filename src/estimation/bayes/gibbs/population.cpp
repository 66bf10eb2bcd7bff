#include "estimation/bayes/gibbs/population.hpp"

#include "dgp/distributions.hpp"

namespace covlab::bayes {
namespace {

Matrix factor_of(const Matrix& symmetric) {
  const auto factor = cholesky_factor(symmetric);
  if (!factor)
    throw std::runtime_error(
        "the sampler's coefficients turned infinite; tighten the prior, or let fewer of them vary");
  return *factor;
}

}  // namespace

Population::Population(const Mixture& mixture, const Prior& prior, Vector start)
    : natural(std::move(start)),
      mixture_(mixture),
      prior_(prior),
      free_means_(mixture.free_means(mixture.between)) {
  refresh();
}

void Population::refresh() {
  factors_ = mixture_.factors(natural);
  precisions_.clear();
  for (const Matrix& factor : factors_) {
    const Matrix inverse = inverse_of_lower(factor);
    precisions_.push_back(product(inverse.transpose(), inverse));
  }
}

void Population::draw(std::vector<Moments> moments, bool is_within, Random& random) {
  if (!is_within && !free_means_.empty()) draw_means(moments, random);
  for (std::size_t b = 0; b < mixture_.blocks.size(); ++b) {
    const Block& block = mixture_.blocks[b];
    if (block.is_within != is_within) continue;
    Matrix scatter = Matrix::Zero(block.size(), block.size());
    double count = 0;
    for (const int c : block.classes) {
      scatter += submatrix(moments[c].products, block.rows);
      count += moments[c].count;
    }
    const auto is_held = [&](int p) { return mixture_.parameters[p].fixed.has_value(); };
    if (prior_.type == Prior::Type::lkj || std::ranges::any_of(block.sd, is_held) ||
        std::ranges::any_of(block.correlation, is_held)) {
      slice_block(block, scatter, count, random);
    } else {
      draw_block(b, scatter, count, random);
    }
  }
  refresh();
}

void Population::draw_means(std::vector<Moments>& moments, Random& random) {
  const Index size = std::ssize(free_means_);
  Matrix information = Matrix::Zero(size, size);
  Vector pull(size);
  for (Index k = 0; k < size; ++k) {
    information(k, k) = std::pow(prior_.width(free_means_[k]), -2);
    pull[k] = -information(k, k) * natural[free_means_[k]];
  }
  // For each class, the rows whose mean is free and those means' places.
  std::vector<std::pair<std::vector<int>, std::vector<int>>> links(moments.size());
  for (int c = 0; c < std::ssize(moments); ++c) {
    auto& [rows, places] = links[c];
    for (int i = 0; i < std::ssize(mixture_.between); ++i) {
      const int place = index_of(free_means_, mixture_.position(c, mixture_.between[i]));
      if (place < 0) continue;
      rows.push_back(i);
      places.push_back(place);
    }
    const Matrix own = precision(c, false);
    information(places, places) += moments[c].count * submatrix(own, rows);
    pull(places) += Vector(product(own, moments[c].sums))(rows);
  }
  const Matrix root = inverse_of_lower(factor_of(information));
  Vector standard = product(root, pull);
  for (double& element : standard) element += random.normal();
  const Vector shifts = product(root.transpose(), standard);
  natural(free_means_) += shifts;
  for (std::size_t c = 0; c < moments.size(); ++c) {
    auto& [count, sums, products] = moments[c];
    Vector shift = Vector::Zero(sums.size());
    shift(links[c].first) = shifts(links[c].second);
    products -= shift.lazyProduct(sums.transpose());
    sums -= count * shift;
    products -= sums.lazyProduct(shift.transpose());
  }
}

void Population::draw_block(std::size_t b, Matrix scatter, double count, Random& random) {
  const Block& block = mixture_.blocks[b];
  const int size = block.size();
  for (int k = 0; k < size; ++k) {
    // Huang and Wand's scales have an inverse gamma prior, and are drawn anew each time.
    const double rate = prior_.df * precisions_[b](k, k) + std::pow(prior_.width(block.sd[k]), -2);
    scatter(k, k) += prior_.type == Prior::Type::huang_wand
                         ? 2 * prior_.df * draw_gamma((prior_.df + size) / 2, rate, random)
                         : prior_.scale.value();
  }
  // Bartlett's decomposition: with scatter = LL', the precision is (L⁻ᵀA)(L⁻ᵀA)'.
  Matrix bartlett = Matrix::Zero(size, size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) bartlett(i, j) = random.normal();
    bartlett(i, i) = std::sqrt(draw_gamma((count + prior_.wishart_df(block) - i) / 2, 0.5, random));
  }
  const Matrix root = product(inverse_of_lower(bartlett), factor_of(scatter).transpose());
  mixture_.set(block, product(root.transpose(), root), natural);
}

/// One slice for each free element, shrunk from an interval of a few standard errors (Neal 2003). A
/// standard deviation moves in its logarithm.
void Population::slice_block(const Block& block, const Matrix& scatter, double count,
                             Random& random) {
  constexpr int most_trials = 200;
  const double width = 6 / std::sqrt(count + 4);
  for (const int p : mixture_.free_of(block.parameters())) {
    const double here = natural[p];
    const bool is_sd = contains(block.sd, p);
    const auto height_at = [&](double move) {
      natural[p] = is_sd ? here * std::exp(move) : here + move;
      const auto factor = block.factor(natural);
      if (!factor) return -infinity;
      const Matrix inverse = inverse_of_lower(*factor);
      return prior_.of_block(block, *factor) + (is_sd ? move : 0) +
             count * inverse.diagonal().array().log().sum() -
             product(inverse, scatter).cwiseProduct(inverse).sum() / 2;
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

void Population::draw_shares(const Vector& counts, Random& random) {
  const std::vector<int> free = mixture_.free_membership();
  Vector weights(free.size());
  for (Index k = 0; k < weights.size(); ++k)
    weights[k] = draw_gamma(
        prior_.shares + counts[index_of(mixture_.classes->membership(), free[k])], 1, random);
  natural(free) = weights * (Vector(natural(free)).sum() / weights.sum());
}

}  // namespace covlab::bayes
