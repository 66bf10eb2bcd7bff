#include "models/heterogeneity/normals.hpp"

namespace covlab {
namespace {

Vector signs_of(const CorrelatedGroup& group, const FactorForm& form) {
  return Vector::NullaryExpr(
      group.size(), [&](Index k) { return contains(form.reversed, group.sd[k]) ? -1.0 : 1.0; });
}

/// From the order of a triangle's entries to that of a group's parameters.
Matrix diagonal_first(const Matrix& by_entries, int size) {
  Matrix result(by_entries.rows(), by_entries.cols());
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j)
      result.col(i == j ? i : size + pair_index(i, j)) = by_entries.col(triangle_index(i, j));
  }
  return result;
}

/// With L = DC and R = CC', a derivative G by C is C⁻ᵀ lower(C'G) C⁻¹ by R, where lower() also
/// halves the diagonal (Murray 2016).
Matrix through_cholesky(const CorrelatedGroup& group, const Vector& natural, const Vector& signs,
                        const Matrix& by_entries) {
  const int size = group.size();
  const Matrix unit = cholesky_factor(group.correlation_at(natural)).value();
  const Matrix inverse = inverse_of_lower(unit);
  Matrix result(by_entries.rows(), by_entries.cols());
  Matrix by_factor = Matrix::Zero(size, size);
  for (Index row = 0; row < result.rows(); ++row) {
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j)
        by_factor(i, j) = signs[j] * by_entries(row, triangle_index(i, j));
      result(row, i) = by_factor.row(i).dot(unit.row(i));
      by_factor.row(i) *= natural[group.sd[i]];
    }
    Matrix lower = product(unit.transpose(), by_factor).triangularView<Eigen::Lower>();
    lower.diagonal() /= 2;
    const Matrix half = product(inverse.transpose(), product(lower, inverse));
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < i; ++j) result(row, size + pair_index(i, j)) = half(i, j) + half(j, i);
    }
  }
  return result;
}

}  // namespace

std::vector<int> Normals::targets() const {
  std::vector<int> all;
  for (const CorrelatedGroup& group : groups) all = joined(std::move(all), group.members);
  return all;
}

std::vector<int> Normals::parameters() const {
  std::vector<int> all;
  for (const CorrelatedGroup& group : groups)
    all = joined(std::move(all), joined(group.sd, group.correlation));
  return all;
}

std::vector<std::pair<int, int>> Normals::entries() const {
  std::vector<std::pair<int, int>> all;
  int first = 0;
  for (const CorrelatedGroup& group : groups) {
    for (int i = 0; i < group.size(); ++i) {
      for (int j = 0; j <= i; ++j) all.emplace_back(first + i, first + j);
    }
    first += group.size();
  }
  return all;
}

Normals Normals::of(const std::vector<int>& coefficients) const {
  Normals some;
  for (const CorrelatedGroup& group : groups) {
    std::vector<int> kept = first_integers(group.size());
    std::erase_if(kept, [&](int k) { return !contains(coefficients, group.members[k]); });
    if (kept.empty()) continue;
    CorrelatedGroup& part = some.groups.emplace_back();
    for (std::size_t i = 0; i < kept.size(); ++i) {
      part.members.push_back(group.members[kept[i]]);
      part.sd.push_back(group.sd[kept[i]]);
      for (std::size_t j = 0; j < i; ++j)
        part.correlation.push_back(group.correlation[pair_index(kept[i], kept[j])]);
    }
  }
  return some;
}

Normals Normals::moved(const std::vector<int>& positions) const {
  Normals other = *this;
  for (CorrelatedGroup& group : other.groups) {
    for (std::vector<int>* part : {&group.members, &group.sd, &group.correlation}) {
      for (int& p : *part) p = positions[p];
    }
  }
  return other;
}

Matrix Normals::covariance(const Vector& natural) const {
  Matrix result = Matrix::Zero(size(), size());
  Index first = 0;
  for (const CorrelatedGroup& group : groups) {
    const Vector sd = natural(group.sd);
    result.block(first, first, sd.size(), sd.size()) =
        sd.asDiagonal() * group.correlation_at(natural) * sd.asDiagonal();
    first += sd.size();
  }
  return result;
}

Vector Normals::one_sd_above(Vector natural) const {
  const Vector sd = covariance(natural).diagonal().cwiseSqrt();
  natural(targets()) += sd;
  return natural;
}

Matrix Normals::covariance_slopes(const Vector& natural) const {
  const auto count = std::ssize(entries());
  Matrix slopes = Matrix::Zero(count, count);
  Index first = 0;
  for (const CorrelatedGroup& group : groups) {
    for (int i = 0; i < group.size(); ++i) {
      for (int j = 0; j <= i; ++j) {
        const Index entry = first + triangle_index(i, j);
        const double correlation = i == j ? 1 : natural[group.correlation[pair_index(i, j)]];
        slopes(entry, first + i) += correlation * natural[group.sd[j]];
        slopes(entry, first + j) += correlation * natural[group.sd[i]];
        if (i != j)
          slopes(entry, first + group.size() + pair_index(i, j)) =
              natural[group.sd[i]] * natural[group.sd[j]];
      }
    }
    first += triangle_size(group.size());
  }
  return slopes;
}

std::optional<Matrix> Normals::factor(const Vector& natural, const FactorForm& form) const {
  Matrix result = Matrix::Zero(size(), size());
  Index first = 0;
  for (const CorrelatedGroup& group : groups) {
    auto own = result.block(first, first, group.size(), group.size());
    first += group.size();
    if (contains(form.direct, group.sd[0])) {
      for (int i = 0; i < group.size(); ++i) {
        for (int j = 0; j <= i; ++j) own(i, j) = natural[group.position(i, j)];
      }
      continue;
    }
    const auto unit = cholesky_factor(group.correlation_at(natural));
    if (!unit) return {};
    own = Vector(natural(group.sd)).asDiagonal() * *unit * signs_of(group, form).asDiagonal();
  }
  return result;
}

Matrix Normals::through_factor(const Vector& natural, const Matrix& by_entries,
                               const FactorForm& form) const {
  Matrix result(by_entries.rows(), by_entries.cols());
  Index first = 0;
  for (const CorrelatedGroup& group : groups) {
    const Index count = triangle_size(group.size());
    const Matrix own = by_entries.middleCols(first, count);
    result.middleCols(first, count) =
        contains(form.direct, group.sd[0])
            ? diagonal_first(own, group.size())
            : through_cholesky(group, natural, signs_of(group, form), own);
    first += count;
  }
  return result;
}

Matrix Normals::factor_slopes(const Vector& natural, const FactorForm& form) const {
  const auto count = std::ssize(entries());
  return through_factor(natural, Matrix::Identity(count, count), form);
}

}  // namespace covlab
