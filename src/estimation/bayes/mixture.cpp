#include "estimation/bayes/mixture.hpp"

#include "base/components.hpp"
#include "linalg/triangles.hpp"

namespace covlab::bayes {

std::optional<Matrix> Block::factor(const Vector& natural) const {
  std::optional<Matrix> unit = cholesky_factor(correlation_at(natural));
  const Vector scales = natural(sd);
  if (!unit || !scales.allFinite() || !(scales.minCoeff() > 0)) return {};
  return Matrix(scales.asDiagonal() * *unit);
}

Matrix Block::triangles(const Matrix& draws) const {
  Matrix all(draws.rows(), triangle_size(size()));
  for (int i = 0; i < size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      auto entry = all.col(triangle_index(i, j)).array();
      entry = draws.col(sd[i]).array() * draws.col(sd[j]).array();
      if (j < i) entry *= draws.col(position(i, j)).array();
    }
  }
  return all;
}

Mixture::Mixture(Populations populations, int coefficient_count)
    : Populations(std::move(populations)), coefficients(coefficient_count) {
  for (const CovarianceComponent& component : components) add_blocks(component);
  for (const Block& block : blocks) {
    for (const int k : block.members) add_once(block.is_within ? within : between, k);
  }
  std::sort(between.begin(), between.end());
  std::sort(within.begin(), within.end());
  for (Block& block : blocks) {
    for (const int k : block.members) block.rows.push_back(index_of(varying(block.is_within), k));
  }
}

void Mixture::add_blocks(const CovarianceComponent& component) {
  const RandomEffectsCovariance& covariance = component.covariance;
  const std::vector<int>& positions = covariance.random().positions;
  const auto is_kept = [&](int i, int j) {
    return parameters[covariance.position_of(i, j)].fixed != 0.0;
  };
  for (std::vector<int>& places : connected_components(covariance.random().size(), is_kept)) {
    if (!is_kept(places[0], places[0])) continue;
    std::sort(places.begin(), places.end(),
              [&](int a, int b) { return positions[a] < positions[b]; });
    Block block{{}, component.is_within, covariance.random().size(), component.classes};
    for (const int i : places) {
      for (const int j : std::span(places).first(block.members.size() + 1)) {
        (i == j ? block.sd : block.correlation).push_back(covariance.position_of(i, j));
        block.covariances.push_back(covariance.covariance_name(std::min(i, j), std::max(i, j)));
      }
      block.members.push_back(positions[i]);
    }
    const auto same = std::find_if(blocks.begin(), blocks.end(),
                                   [&](const Block& known) { return known.sd == block.sd; });
    if (same == blocks.end()) {
      blocks.push_back(std::move(block));
    } else {
      same->classes = joined(same->classes, component.classes);
    }
  }
}

std::vector<int> Mixture::free_of(std::vector<int> some) const {
  std::erase_if(some, [&](int p) { return parameters[p].fixed.has_value(); });
  return some;
}

std::vector<int> Mixture::free_means(const std::vector<int>& some) const {
  std::vector<int> all;
  for (int c = 0; c < class_count(); ++c) {
    for (const int k : some) add_once(all, position(c, k));
  }
  return free_of(all);
}

std::vector<int> Mixture::free_membership() const {
  return classes ? free_of(classes->membership()) : std::vector<int>();
}

Vector Mixture::mean(const Vector& natural, int c) const {
  return Vector::NullaryExpr(coefficients,
                             [&](Index k) { return natural[position(c, static_cast<int>(k))]; });
}

std::vector<Matrix> Mixture::factors(const Vector& natural) const {
  std::vector<Matrix> all;
  for (const Block& block : blocks) {
    std::optional<Matrix> factor = block.factor(natural);
    if (!factor)
      throw std::runtime_error(
          "the sampler's covariance turned singular or infinite; tighten the prior, or let fewer "
          "coefficients vary");
    all.push_back(std::move(*factor));
  }
  return all;
}

Matrix Mixture::assembled(const std::vector<Matrix>& parts, int c, bool is_within) const {
  const Index size = std::ssize(varying(is_within));
  Matrix whole = Matrix::Zero(size, size);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    if (blocks[b].is_within == is_within && contains(blocks[b].classes, c))
      whole(blocks[b].rows, blocks[b].rows) = parts[b];
  }
  return whole;
}

void Mixture::set(const Block& block, const Matrix& covariance, Vector& natural) const {
  for (int i = 0; i < block.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      const double scale = std::sqrt(covariance(i, i)) * (i == j ? 1 : std::sqrt(covariance(j, j)));
      const int p = block.position(i, j);
      natural[p] = parameters[p].fixed.value_or(covariance(i, j) / scale);
    }
  }
}

Vector Mixture::with_fixed(Vector natural) const {
  for (Index p = 0; p < natural.size(); ++p) natural[p] = parameters[p].fixed.value_or(natural[p]);
  return natural;
}

Vector Mixture::centre(const Matrix& draws) const {
  Vector natural = draws.colwise().mean();
  for (const Block& block : blocks) {
    set(block, from_triangle(block.triangles(draws).colwise().mean(), block.size()), natural);
  }
  return with_fixed(natural);
}

}  // namespace covlab::bayes
