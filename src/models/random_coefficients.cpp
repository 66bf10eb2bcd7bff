#include "models/random_coefficients.hpp"

#include "base/components.hpp"

namespace covlab {

using Kind = Parameter::Kind;

std::string RandomCoefficients::partition_text(const Blocks& some) const {
  Names parts;
  for (const std::vector<int>& block : some) {
    Names members;
    for (const int k : block) members.push_back(names[index_of(positions, k)]);
    std::sort(members.begin(), members.end());
    parts.push_back("{" + join(members, ",") + "}");
  }
  std::sort(parts.begin(), parts.end());
  return parts.empty() ? "{}" : join(parts, "");
}

Blocks RandomCoefficients::blocks_of(const Matrix& covariance) const {
  Blocks found = components(size(), [&](int i, int j) { return covariance(i, j) != 0; });
  std::erase_if(found,
                [&](const std::vector<int>& block) { return covariance(block[0], block[0]) == 0; });
  for (std::vector<int>& block : found) {
    for (int& member : block) member = positions[member];
  }
  return found;
}

Spread::Spread(RandomCoefficients random, ParameterSet& parameters) : random_(std::move(random)) {
  const int size = random_.size();
  const auto add = [&](const std::string& name, Kind kind, double neutral, bool is_free) {
    return parameters.add(
        {.name = name, .kind = kind, .neutral = neutral, .fixed = is_free ? Fixed() : 0.0});
  };
  all_ = {.members = first_integers(size), .correlation = std::vector<int>(pair_count(size))};
  for (int i = 0; i < size; ++i)
    all_.sd.push_back(add("sd(" + random_.names[i] + ")", Kind::sd, 1, together(i, i)));
  for (int i = 0; i < size; ++i) {
    for (int j = i + 1; j < size; ++j)
      all_.correlation[pair_index(i, j)] =
          add(name_of("corr", i, j), Kind::correlation, 0, together(i, j));
  }
  for (const std::vector<int>& block : random_.blocks) {
    CorrelatedGroup& group = parameters.correlated.emplace_back();
    for (const int coefficient : block) {
      const int j = index_of(random_.positions, coefficient);
      for (const int i : group.members)
        group.correlation.push_back(all_.correlation[pair_index(i, j)]);
      group.names.push_back(random_.names[j]);
      group.members.push_back(j);
      group.sd.push_back(all_.sd[j]);
    }
  }
}

void Spread::derive_covariances(Estimands& estimands) const {
  const auto sd = [&](int i) { return Expression::name("sd(" + random_.names[i] + ")"); };
  int at = all_.sd.front();
  for (int i = 0; i < random_.size(); ++i) {
    for (int j = i; j < random_.size(); ++j) {
      const Expression correlation =
          i == j ? Expression(1) : Expression::name(name_of("corr", i, j));
      estimands.derive({.name = name_of("cov", i, j),
                        .kind = Kind::covariance,
                        .fixed = together(i, j) ? Fixed() : 0.0},
                       {correlation * sd(i) * sd(j), "model.random"}, at++);
    }
  }
}

std::set<std::string> Spread::keys() const {
  std::set<std::string> all;
  for (int j = 0; j < random_.size(); ++j) {
    for (int i = 0; i <= j; ++i) {
      all.insert(parameter_key(i == j ? "sd(" + random_.names[i] + ")" : name_of("corr", i, j)));
      all.insert(parameter_key(name_of("cov", i, j)));
    }
  }
  return all;
}

Matrix Spread::stated(const Values& given, const std::string& place) const {
  const auto value_of = [&](const std::string& name) {
    const auto found = given.find(parameter_key(name));
    return found == given.end() ? missing : found->second;
  };
  Matrix covariance(random_.size(), random_.size());
  for (int i = 0; i < random_.size(); ++i) {
    const double sd = value_of("sd(" + random_.names[i] + ")");
    for (int j = i; j >= 0; --j) {
      const double implied =
          i == j ? sd * std::abs(sd)
                 : value_of(name_of("corr", j, i)) * std::sqrt(covariance(i, i) * covariance(j, j));
      const std::string name = name_of("cov", j, i);
      double value = std::isnan(value_of(name)) ? implied : value_of(name);
      if (std::isnan(value) && !together(i, j)) value = 0;
      if (std::isnan(value))
        reject("{}: there is no true value for {}. Add it, or the sd or corr that implies it.",
               place, name);
      if (std::abs(value - implied) > 1e-9)
        reject("{}: {} is {}, but sd and corr imply {}. Give one of the two.", place, name, value,
               implied);
      if (!together(i, j) && value != 0)
        reject("{}: the true {} is {}, but \"blocks\" holds it at 0. Make them agree.", place, name,
               value);
      covariance(i, j) = covariance(j, i) = value;
    }
  }
  if (!loose_factor(covariance))
    reject("{}: the true covariance of {} is not positive definite. Make the covariances smaller.",
           place, join_some(random_.names));
  return covariance;
}

Matrix Spread::estimated(const Values& estimates) const {
  Matrix covariance(random_.size(), random_.size());
  for (int i = 0; i < random_.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      const auto found = estimates.find(parameter_key(name_of("cov", j, i)));
      covariance(i, j) = covariance(j, i) = found == estimates.end() ? missing : found->second;
    }
  }
  return covariance;
}

void Spread::set(const Matrix& covariance, Vector& natural) const {
  for (int j = 0; j < random_.size(); ++j) {
    natural[all_.sd[j]] = std::sqrt(covariance(j, j));
    for (int i = 0; i < j; ++i) {
      natural[all_.correlation[pair_index(i, j)]] =
          covariance(i, j) == 0 ? 0
                                : covariance(i, j) / (natural[all_.sd[i]] * natural[all_.sd[j]]);
    }
  }
}

std::optional<Matrix> Spread::factor(const Vector& natural) const {
  const auto unit = cholesky_factor(all_.correlation_at(natural));
  if (!unit) return {};
  return Matrix(Vector(natural(all_.sd)).asDiagonal() * *unit);
}

/// For R = CC', dC = C·lower(C⁻¹ dR C⁻ᵀ), where lower() also halves the diagonal (Murray 2016).
std::map<int, Matrix> Spread::factor_slopes(const Vector& natural) const {
  const Matrix unit = cholesky_factor(all_.correlation_at(natural)).value();
  const Matrix inverse = inverse_of_lower(unit);
  std::map<int, Matrix> slopes;
  for (int j = 0; j < random_.size(); ++j) {
    slopes[all_.sd[j]].setZero(unit.rows(), unit.cols()).row(j) = unit.row(j);
    for (int i = 0; i < j; ++i) {
      const Matrix half = product(inverse.col(i), inverse.col(j).transpose());
      Matrix lower = (half + half.transpose()).triangularView<Eigen::Lower>();
      lower.diagonal() /= 2;
      slopes[all_.correlation[pair_index(i, j)]] = product(factor(natural).value(), lower);
    }
  }
  return slopes;
}

std::string Spread::name_of(std::string_view function, int i, int j) const {
  return fmt::format("{}({},{})", function, random_.names[i], random_.names[j]);
}

bool Spread::together(int i, int j) const {
  return std::any_of(random_.blocks.begin(), random_.blocks.end(), [&](const auto& block) {
    return contains(block, random_.positions[i]) && contains(block, random_.positions[j]);
  });
}

std::optional<Matrix> loose_factor(Matrix covariance) {
  const Vector constant = (covariance.cwiseAbs().rowwise().sum().array() == 0).cast<double>();
  covariance.diagonal() += constant;
  auto factor = cholesky_factor(covariance);
  if (factor) factor->diagonal() -= constant;
  return factor;
}

}  // namespace covlab
