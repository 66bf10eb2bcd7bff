#include "optimise/domain.hpp"

#include <set>

namespace covlab::optimise {
namespace {

std::shared_ptr<const Parameterization> parameterization_of(const Interval& interval) {
  if (interval.kind == Interval::Kind::half_open) return unit_interval();
  return interval.kind == Interval::Kind::scale ? positive(interval.usual)
                                                : bounded(interval.bounds, interval.usual);
}

std::vector<Fixed> fixed_at(const Domain& domain, const std::vector<int>& parameters) {
  std::vector<Fixed> values;
  for (const int p : parameters) values.push_back(domain.fixed[p]);
  return values;
}

CovarianceStructure structure_of(const Domain& domain, const Covariance& covariance) {
  std::vector<double> typical(covariance.sd.size(), 1);
  for (const Interval& interval : domain.intervals) {
    if (const int k = index_of(covariance.sd, interval.parameter); k >= 0)
      typical[k] = std::sqrt(interval.usual.first * interval.usual.second);
  }
  return {covariance.names, fixed_at(domain, covariance.correlation),
          fixed_at(domain, covariance.sd), typical};
}

}  // namespace

Domain::Domain(const Names& parameters)
    : names(parameters), fixed(parameters.size()), leaders(first_integers(size())) {}

void Domain::parameterize(const CovarianceOptions& options) {
  std::set<int> tied;
  for (int p = 0; p < size(); ++p) {
    if (leaders[p] != p) tied.insert({p, leaders[p]});
  }
  has_ties_ = !tied.empty();
  const auto has_tie = [&](const std::vector<int>& parameters) {
    return std::ranges::any_of(parameters, [&](int p) { return tied.contains(p); });
  };
  // By their first parameters, which orders θ. A parameter belongs to the first part that has it.
  std::map<int, std::pair<std::shared_ptr<const Parameterization>, std::vector<int>>> parts;
  std::vector<char> is_covered(size());
  const auto add = [&](std::shared_ptr<const Parameterization> part, const std::vector<int>& at) {
    if (at.empty() || is_covered[at.front()] != 0) return;
    for (const int p : at) is_covered[p] = 1;
    parts[at.front()] = {std::move(part), at};
  };
  // No parameterization of a whole can tie its elements, so those of such a whole stand alone.
  for (const Covariance& covariance : covariances) {
    const std::vector<int> all = joined(covariance.correlation, covariance.sd);
    if (!has_tie(all)) add(covlab::parameterize(structure_of(*this, covariance), options), all);
    for (const int p : covariance.correlation) {
      if (moves(p)) add(lone_correlation(), {p});
    }
  }
  for (const std::vector<int>& set : simplices) {
    if (leaders[set[0]] == set[0]) add(shares(fixed_at(*this, set)), set);
  }
  for (const std::vector<int>& set : increasing) {
    if (!has_tie(set)) add(covlab::increasing(fixed_at(*this, set)), set);
  }
  for (const Interval& interval : intervals)
    add(parameterization_of(interval), {interval.parameter});
  for (int p = 0; p < size(); ++p) add(unbounded(leaders[p] == p ? fixed[p] : 0.0), {p});
  transform_ = {};
  for (const auto& [first, part] : parts) transform_.add(part.first, part.second);
}

void Domain::follow(Eigen::Ref<Matrix> rows) const {
  for (int p = 0; p < size(); ++p) {
    if (leaders[p] != p) rows.row(p) = rows.row(leaders[p]);
  }
}

std::string Domain::fault(const Vector& natural) const {
  for (const Interval& interval : intervals) {
    const double value = natural[interval.parameter];
    const bool is_closed = interval.kind == Interval::Kind::half_open && value == 0;
    if (!interval.bounds.surround(value) && !is_closed)
      return names[interval.parameter] + " is outside its bounds";
  }
  for (const std::vector<int>& set : increasing) {
    for (std::size_t k = 1; k < set.size(); ++k) {
      if (!(natural[set[k - 1]] < natural[set[k]]))
        return names[set[k]] + " is not above " + names[set[k - 1]];
    }
  }
  for (const Covariance& covariance : covariances) {
    const auto size = static_cast<int>(covariance.sd.size());
    if (!cholesky_factor(correlation_matrix(natural(covariance.correlation), size)))
      return "the correlations of " + join_some(covariance.names) + " are not positive definite";
  }
  return "";
}

Transform::Image Domain::image(const Vector& theta) const {
  Transform::Image image = transform_.map(theta);
  if (!has_ties_ || !image.failure.empty()) return image;
  follow(image.natural);
  follow(image.jacobian);
  image.failure = fault(image.natural);
  return image;
}

Vector Domain::theta(const Vector& natural) const {
  return within_limits(transform_.inverse(natural));
}

Vector Domain::within_limits(Vector theta) const {
  for (Index k = 0; k < theta.size(); ++k)
    theta[k] = std::clamp(theta[k], coordinates()[k].lower, coordinates()[k].upper);
  return theta;
}

bool Domain::is_at_limit(const Vector& theta) const {
  for (Index k = 0; k < theta.size(); ++k) {
    if (!(theta[k] > coordinates()[k].lower && theta[k] < coordinates()[k].upper)) return true;
  }
  return false;
}

}  // namespace covlab::optimise
