#include "estimation/bayes/hmc/coordinates.hpp"

namespace covlab::bayes {

Coordinates::Coordinates(const Mixture& mixture, const Prior& prior, const Vector& units,
                         Vector start)
    : mixture_(mixture),
      prior_(prior),
      start_(std::move(start)),
      units_(Vector::Ones(start_.size())) {
  for (const Block& block : mixture.blocks) {
    units_(block.sd) = units(block.members) / 2;
    sds_ = joined(sds_, mixture.free_of(block.sd));
    correlations_ = joined(correlations_, mixture.free_of(block.correlation));
  }
  parameters_ = joined(mixture.free_means(first_integers(mixture.coefficients)),
                       joined(joined(sds_, correlations_), mixture.free_membership()));
  if (!mixture.has_regressors()) shares_ = mixture.free_membership();
  if (!shares_.empty()) parameters_.pop_back();
}

bool Coordinates::is_partial(const Block& block) const {
  return std::ranges::none_of(block.correlation,
                              [&](int p) { return mixture_.parameters[p].fixed.has_value(); });
}

Vector Coordinates::of(const Vector& natural) const {
  Vector all = natural;
  const std::vector<Matrix> factors = mixture_.factors(natural);
  for (std::size_t b = 0; b < factors.size(); ++b) {
    const Block& block = mixture_.blocks[b];
    for (int i = 0; is_partial(block) && i < block.size(); ++i) {
      for (int j = 0; j < i; ++j)
        all[block.position(i, j)] =
            factors[b](i, j) / factors[b].row(i).tail(block.size() - j).norm();
    }
  }
  for (const int p : sds_) all[p] = std::asinh(all[p] / units_[p]);
  for (const int p : correlations_) all[p] = std::atanh(all[p]);
  for (const int p : shares_) all[p] = std::log(natural[p] / natural[shares_.back()]);
  return all(parameters_);
}

std::optional<PopulationPoint> Coordinates::at(const Vector& theta) const {
  PopulationPoint point{start_, {}};
  Vector& natural = point.natural;
  if (!shares_.empty()) natural[shares_.back()] = 0;
  natural(parameters_) = theta;
  for (const int p : sds_) natural[p] = units_[p] * std::sinh(natural[p]);
  for (const int p : shares_) natural[p] = std::exp(natural[p]);
  for (const int p : correlations_) natural[p] = std::tanh(natural[p]);
  natural(shares_) *= Vector(start_(shares_)).sum() / Vector(natural(shares_)).sum();
  for (const Block& block : mixture_.blocks) {
    const Vector signs = Vector(natural(block.sd)).cwiseSign();
    natural(block.sd) = Vector(natural(block.sd)).cwiseAbs();
    if (!is_partial(block)) {
      const auto factor = block.factor(natural);
      if (!factor) return {};
      point.factors.push_back(*factor);
      continue;
    }
    Matrix unit = Matrix::Zero(block.size(), block.size());
    for (int i = 0; i < block.size(); ++i) {
      unit(i, i) = 1;  // what the row's earlier entries leave of its length
      for (int j = 0; j < i; ++j) {
        const double partial = natural[block.position(i, j)];
        unit(i, j) = partial * unit(i, i);
        unit(i, i) *= std::sqrt((1 - partial) * (1 + partial));
        natural[block.position(i, j)] =
            signs[i] * signs[j] * unit.row(i).head(j + 1).dot(unit.row(j).head(j + 1));
      }
    }
    if (!(unit.diagonal().minCoeff() > 1e-7)) return {};
    point.factors.emplace_back(signs.cwiseProduct(natural(block.sd)).asDiagonal() * unit);
  }
  return point;
}

// The Jacobian of the correlations in the partial ones is that of Lewandowski et al. (2009).
double Coordinates::through_block(const Block& block, const Vector& thetas, const Vector& natural,
                                  const Matrix& factor, const Matrix& by_factor, Vector& by) const {
  const int size = block.size();
  const bool partial = is_partial(block);
  Matrix by_elements;
  if (!partial) {
    Matrix entries(1, triangle_size(size));
    for (int i = 0; i < size; ++i)
      entries.middleCols(triangle_size(i), i + 1) = by_factor.row(i).head(i + 1);
    by_elements = Normals{{block}}.through_factor(natural, entries);
  }
  double jacobian = 0;
  for (int i = 0; i < size; ++i) {
    double later = by_factor(i, i) * factor(i, i);  // the slope by the log length of the row's end
    double square = factor(i, i) * factor(i, i);
    for (int j = i; j-- > 0;) {
      const int p = block.position(i, j);
      const double z = std::tanh(thetas[p]);
      const double power = partial ? size - j : 2;
      square += factor(i, j) * factor(i, j);
      by[p] = partial
                  ? by_factor(i, j) * std::copysign(std::sqrt(square), factor(i, i)) * (1 - z * z) -
                        z * later
                  : by_elements(size + pair_index(i, j)) * (1 - z * z);
      by[p] -= power * z;
      jacobian += power / 2 * std::log1p(-z * z);
      later += by_factor(i, j) * factor(i, j);
    }
    const double theta = thetas[block.sd[i]];
    by[block.sd[i]] = later / std::tanh(theta) + std::tanh(theta);
    jacobian += std::log(std::cosh(theta));
  }
  return jacobian;
}

double Coordinates::through_shares(const Vector& natural, Vector& by) const {
  const Eigen::ArrayXd shares = natural(shares_);
  const Eigen::ArrayXd by_logs = Vector(by(shares_)).array() * shares + 1;
  by(shares_) = (by_logs - shares * (by_logs.sum() / shares.sum())).matrix();
  return shares.log().sum();
}

double Coordinates::add_prior(const Vector& theta, const PopulationPoint& point, PopulationPoint by,
                              Eigen::Ref<Vector> slopes) const {
  Vector thetas = Vector::Zero(start_.size());
  thetas(parameters_) = theta;
  double value = prior_.of_means(point.natural, &by.natural);
  value += through_shares(point.natural, by.natural);
  for (std::size_t b = 0; b < mixture_.blocks.size(); ++b) {
    Matrix of_prior;
    value += prior_.of_block(mixture_.blocks[b], point.factors[b], &of_prior);
    value += through_block(mixture_.blocks[b], thetas, point.natural, point.factors[b],
                           by.factors[b] + of_prior, by.natural);
  }
  slopes = by.natural(parameters_);
  return value;
}

}  // namespace covlab::bayes
