#include "models/heterogeneity/random_coefficients.hpp"

#include "base/components.hpp"

namespace covlab {
namespace {

constexpr double truth_tolerance = 1e-9;  // between two statements of one true value

}  // namespace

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
  Blocks found = connected_components(size(), [&](int i, int j) { return covariance(i, j) != 0; });
  std::erase_if(found,
                [&](const std::vector<int>& block) { return covariance(block[0], block[0]) == 0; });
  for (std::vector<int>& block : found) {
    for (int& member : block) member = positions[member];
  }
  return found;
}

std::string pattern_text(const std::vector<CovarianceComponent>& components,
                         const Pattern& pattern) {
  Names parts;
  for (std::size_t k = 0; k < components.size(); ++k)
    parts.push_back(components[k].covariance.random().partition_text(pattern[k]));
  return join(parts, " | ");
}

RandomEffectsCovariance::RandomEffectsCovariance(RandomCoefficients random,
                                                 const std::string& suffix,
                                                 ParameterSet& parameters)
    : random_(std::move(random)) {
  const int size = random_.size();
  const auto sd_name = [&](int i) { return fmt::format("sd({}{})", random_.names[i], suffix); };
  for (std::vector<int>& block : random_.blocks)
    std::erase_if(block, [&](int p) {
      return parameters.held(sd_name(index_of(random_.positions, p))) == 0.0;
    });
  std::erase(random_.blocks, std::vector<int>());
  const auto zero_unless = [](bool is_free) { return is_free ? Fixed() : 0.0; };
  all_ = {.members = first_integers(size), .correlation = std::vector<int>(pair_count(size))};
  for (int i = 0; i < size; ++i) {
    all_.sd.push_back(parameters.add({.name = sd_name(i),
                                      .kind = Parameter::Kind::sd,
                                      .neutral = 1,
                                      .fixed = is_listed(i, i) ? zero_unless(together(i, i)) : 1.0,
                                      .listed = is_listed(i, i),
                                      .may_vanish = true}));
  }
  for (int i = 0; i < size; ++i) {
    for (int j = i + 1; j < size; ++j) {
      all_.correlation[pair_index(i, j)] = parameters.add(
          {.name = fmt::format("corr({},{}{})", random_.names[i], random_.names[j], suffix),
           .kind = Parameter::Kind::correlation,
           .fixed = zero_unless(together(i, j)),
           .listed = is_listed(i, j)});
    }
  }
  for (const std::vector<int>& block : random_.blocks) {
    CorrelatedGroup& group = normals_.groups.emplace_back(CorrelatedGroup{.suffix = suffix});
    for (const int coefficient : block) {
      const int j = index_of(random_.positions, coefficient);
      for (const int earlier : group.members)
        group.correlation.push_back(position_of(index_of(random_.positions, earlier), j));
      group.names.push_back(random_.names[j]);
      group.members.push_back(coefficient);
      group.sd.push_back(all_.sd[j]);
    }
  }
  parameters.correlated = joined(parameters.correlated, normals_.groups);
  remember(parameters);
}

void RandomEffectsCovariance::remember(const ParameterSet& parameters) {
  names_.clear();
  held_.resize(random_.size(), random_.size());
  for (int i = 0; i < random_.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      names_.push_back(parameters[position_of(i, j)].name);
      held_(i, j) = held_(j, i) = parameters[position_of(i, j)].fixed.value_or(missing);
    }
  }
}

RandomEffectsCovariance RandomEffectsCovariance::moved(const std::vector<int>& positions,
                                                       const ParameterSet& parameters) const {
  RandomEffectsCovariance other = *this;
  for (std::vector<int>* part : {&other.all_.sd, &other.all_.correlation}) {
    for (int& p : *part) p = positions[p];
  }
  other.remember(parameters);
  return other;
}

std::string RandomEffectsCovariance::covariance_name(int i, int j) const {
  const std::string& name = name_of(i, j);
  return (i == j ? "cov(" + random_.names[i] + "," : "cov(") + name.substr(name.find('(') + 1);
}

void RandomEffectsCovariance::derive_covariances(Estimands& estimands) const {
  const Names listed = names_of(estimands.quantities());
  int at = estimands.size();
  for (int i = random_.size() - 1; i >= 0; --i) {
    if (!estimands.has(covariance_name(i, i))) at = index_of(listed, name_of(i, i));
  }
  for (int i = 0; i < random_.size(); ++i) {
    for (int j = i; j < random_.size(); ++j) {
      if (estimands.has(covariance_name(i, j))) continue;
      const Expression correlation = i == j ? Expression(1) : Expression::name(name_of(i, j));
      estimands.derive(
          {.name = covariance_name(i, j),
           .kind = Parameter::Kind::covariance,
           .fixed = held_(i, j) == 0 ? 0.0 : Fixed(),
           .listed = is_listed(i, j)},
          {correlation * Expression::name(name_of(i, i)) * Expression::name(name_of(j, j)),
           "model.random"},
          at++);
    }
  }
}

std::set<std::string> RandomEffectsCovariance::keys() const {
  std::set<std::string> all;
  for (int j = 0; j < random_.size(); ++j) {
    for (int i = 0; i <= j; ++i) {
      all.insert(parameter_key(name_of(i, j)));
      all.insert(parameter_key(covariance_name(i, j)));
    }
  }
  return all;
}

Matrix RandomEffectsCovariance::stated(const Values& given, const std::string& place) const {
  Matrix covariance(random_.size(), random_.size());
  for (int i = 0; i < random_.size(); ++i) {
    for (int j = i; j >= 0; --j) {
      const auto from = [&](double own) {
        return i == j ? own * std::abs(own) : own * std::sqrt(covariance(i, i) * covariance(j, j));
      };
      const double implied = from(at_or(given, parameter_key(name_of(i, j)), missing));
      const std::string name = covariance_name(j, i);
      const double value =
          at_or(given, parameter_key(name), std::isnan(implied) ? from(held_(i, j)) : implied);
      if (std::isnan(value))
        reject("{}: there is no true value for {}. Add it, or the sd or corr that implies it.",
               place, name);
      if (std::abs(value - implied) > truth_tolerance * std::max(1.0, std::abs(value)))
        reject("{}: {} is {}, but sd and corr imply {}. Give one of the two.", place, name, value,
               implied);
      if (std::abs(value - from(held_(i, j))) > truth_tolerance * std::abs(value)) {
        reject("{}: the true {} is {}, but \"{}\" holds it at {}. Make them agree.", place, name,
               value, together(i, j) || i == j ? "fixed" : "blocks", from(held_(i, j)));
      }
      covariance(i, j) = covariance(j, i) = value;
    }
  }
  if (!loose_factor(covariance))
    reject("{}: the true covariance of {} is not positive definite. Make the covariances smaller.",
           place, join_some(random_.names));
  return covariance;
}

Matrix RandomEffectsCovariance::estimated(const Values& estimates) const {
  Matrix covariance(random_.size(), random_.size());
  for (int i = 0; i < random_.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      covariance(i, j) = covariance(j, i) =
          at_or(estimates, parameter_key(covariance_name(j, i)),
                is_listed(i, j) ? missing : held_(i, j) * held_(i, j));
    }
  }
  return covariance;
}

void RandomEffectsCovariance::set(const Matrix& covariance, Vector& natural) const {
  for (int j = 0; j < random_.size(); ++j) {
    natural[all_.sd[j]] = std::sqrt(covariance(j, j));
    for (int i = 0; i < j; ++i) {
      natural[all_.correlation[pair_index(i, j)]] =
          covariance(i, j) == 0 ? 0
                                : covariance(i, j) / (natural[all_.sd[i]] * natural[all_.sd[j]]);
    }
  }
}

std::optional<Matrix> RandomEffectsCovariance::factor(const Vector& natural) const {
  return Normals{{all_}}.factor(natural);
}

bool RandomEffectsCovariance::together(int i, int j) const {
  return std::any_of(random_.blocks.begin(), random_.blocks.end(), [&](const auto& block) {
    return contains(block, random_.positions[i]) && contains(block, random_.positions[j]);
  });
}

bool RandomEffectsCovariance::is_listed(int i, int j) const {
  const auto is_hidden = [&](int k) { return contains(random_.hidden, random_.names[k]); };
  return !is_hidden(i) && !is_hidden(j) && (i == j || !random_.is_independent || together(i, j));
}

std::optional<Matrix> loose_factor(Matrix covariance) {
  const Vector constant = (covariance.cwiseAbs().rowwise().sum().array() == 0).cast<double>();
  covariance.diagonal() += constant;
  auto factor = cholesky_factor(covariance);
  if (factor) factor->diagonal() -= constant;
  return factor;
}

}  // namespace covlab
