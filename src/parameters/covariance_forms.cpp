#include "parameters/covariance_forms.hpp"

namespace covlab {
namespace {

std::string element(std::string_view form, const CorrelatedGroup& group, int i, int j) {
  return fmt::format("{}({},{}{})", form, group.names[i], group.names[j], group.suffix);
}

/// L(i,j) = (Σ(i,j) - Σₖ L(i,k) L(j,k)) / L(j,j), over k < j, and on the diagonal the root of that
/// numerator.
void derive_factor(const ParameterSet& parameters, const CorrelatedGroup& group,
                   Estimands& estimands) {
  const auto factor = [&](int i, int j) { return estimands.term(element("chol", group, i, j)); };
  for (int i = 0; i < group.size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      Expression left = covariance_of(parameters, group, i, j, estimands);
      for (int k = 0; k < j; ++k) left = left - factor(i, k) * factor(j, k);
      derive_once(element("chol", group, i, j),
                  i == j ? Expression::apply(Expression::Kind::sqrt, left) : left / factor(j, j),
                  estimands);
    }
  }
}

}  // namespace

Expression covariance_of(const ParameterSet& parameters, const CorrelatedGroup& group, int i, int j,
                         const Estimands& estimands) {
  const auto term = [&](int p) { return estimands.term(parameters[p].name); };
  return (i == j ? Expression(1) : term(group.correlation[pair_index(i, j)])) * term(group.sd[i]) *
         term(group.sd[j]);
}

void derive_once(const std::string& name, const Expression& expression, Estimands& estimands) {
  if (!estimands.has(name))
    estimands.derive({.name = name, .kind = Parameter::Kind::derived},
                     {expression, "model.report"});
}

void derive_forms(const Forms& forms, const ParameterSet& parameters, Estimands& estimands) {
  if ((forms.covariance || forms.cholesky) && parameters.correlated.empty())
    reject("{}: this model has no covariance matrix to report. Remove it.", forms.place);
  for (const CorrelatedGroup& group : parameters.correlated) {
    for (int i = 0; forms.covariance && i < group.size(); ++i) {
      for (int j = i; j < group.size(); ++j) {
        derive_once(element("cov", group, i, j), covariance_of(parameters, group, i, j, estimands),
                    estimands);
      }
    }
  }
  for (const CorrelatedGroup& group : parameters.correlated) {
    if (forms.cholesky) derive_factor(parameters, group, estimands);
  }
}

Names zero_elements(const Forms& forms, const ParameterSet& parameters) {
  Names keys;
  for (const CorrelatedGroup& group : parameters.correlated) {
    for (const CorrelatedGroup& other : parameters.correlated) {
      if (&group == &other || !group.suffix.empty() || !other.suffix.empty() ||
          !(forms.covariance || forms.cholesky))
        continue;
      for (const std::string& a : group.names) {
        for (const std::string& b : other.names) {
          if (forms.covariance) keys.push_back(parameter_key(fmt::format("cov({},{})", a, b)));
          if (forms.cholesky) keys.push_back(parameter_key(fmt::format("chol({},{})", a, b)));
        }
      }
    }
  }
  return keys;
}

}  // namespace covlab
