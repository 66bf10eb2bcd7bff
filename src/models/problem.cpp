#include "models/problem.hpp"

namespace covlab {

void Concentration::describe(const Vector& natural, const Rule& rule, bool detailed,
                             Fit& fit) const {
  if (!at) return;
  fit.statistics["absorbed_constants"] = static_cast<double>(count);
  fit.statistics["groups_left_out"] = static_cast<double>(left_out);
  (detailed ? fit.tables : fit.samples)[absorbed_table] = at(natural, rule);
}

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
