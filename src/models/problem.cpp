#include "models/problem.hpp"

namespace covlab {

void Problem::set_domain(const CovarianceOptions& options) {
  domain = parameters.domain(typical, options);
  for (optimise::Covariance& covariance : domain.covariances) {
    covariance.is_density = std::ranges::all_of(joined(covariance.correlation, covariance.sd),
                                                [&](int p) { return contains(unimodal, p); });
  }
}

void Problem::hold_all_but(const std::vector<int>& free) {
  parameters.hold_all_but(free, start);
  set_domain();
}

}  // namespace covlab
