// W = r'(RVR')⁻r, for restrictions r with the Jacobian R and estimates with the covariance V. It is
// χ² with the rank of RVR', or that many times F where the estimates have degrees of freedom.
#include "estimation/inference/wald_test.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "estimation/inference/ratio_test.hpp"

namespace covlab {
namespace {

// Restrictions whose estimates correlate more nearly than this count as one.
constexpr double redundant = 1e-9;
// One that is dropped for that must follow from the others, to this share of its size and rounding.
constexpr double contradicted = 1e-3;
constexpr double rounded_value = 1e-12;

Matrix covariance_at(const Fit& fit, const std::vector<int>& positions) {
  const Index size = std::ssize(fit.parameters);
  if (std::ssize(fit.covariance) == size * size)
    return submatrix(to_vector(fit.covariance).reshaped(size, size), positions);
  if (positions.size() > 1) reject("the fit has no covariance of its estimates");
  return Matrix::Constant(1, 1, std::pow(fit.parameters[positions[0]].se, 2));
}

}  // namespace

std::vector<Formula> restrictions_in(const Formula& null) {
  const std::vector<Expression>& sides = null.expression.operands();
  if (null.expression.kind() == Expression::Kind::both)
    return joined(restrictions_in({sides[0], null.place}), restrictions_in({sides[1], null.place}));
  if (null.expression.kind() != Expression::Kind::equal ||
      sides[0].kind() == Expression::Kind::text || sides[1].kind() == Expression::Kind::text) {
    reject("{}: a null hypothesis is equations of parameters, such as \"a == 0 && b == c\".",
           null.place);
  }
  return {{Expression::apply(Expression::Kind::subtract, sides[0], sides[1]), null.place}};
}

HypothesisTest wald_test(const Fit& fit, const std::vector<Formula>& restrictions) {
  Values estimates;
  std::vector<int> free;
  double df = missing;
  for (const Formula& restriction : restrictions) {
    for (const std::string& name : restriction.expression.names()) {
      const int k = position_in(fit, name);
      if (k < 0)
        reject("the fit has no parameter '{}'. {}", name,
               suggestion(name, names_of(fit.parameters)));
      const Estimate& parameter = fit.parameters[k];
      estimates[name] = parameter.estimate;
      if (parameter.fixed) continue;
      if (std::isnan(parameter.se)) reject("{} has no standard error", name);
      add_once(free, k);
      df = std::fmin(df, parameter.df);
    }
  }
  if (free.empty()) reject("the fit holds all of those parameters fixed");
  Vector values(restrictions.size());
  Matrix slopes = Matrix::Zero(std::ssize(free), values.size());
  for (Index r = 0; r < values.size(); ++r) {
    const Expression& restriction = restrictions[r].expression;
    values[r] = restriction.evaluate(Table(1), estimates)[0];
    for (const std::string& name : restriction.names()) {
      if (const int k = index_of(free, position_in(fit, name)); k >= 0)
        slopes(k, r) += restriction.derivative(name).evaluate(Table(1), estimates)[0];
    }
  }
  const Matrix variance = congruent(covariance_at(fit, free), slopes);
  if (!variance.allFinite() || !values.allFinite())
    reject("the restrictions have no finite value or variance at the estimates");
  const Matrix root = whiten(variance, redundant).factor;
  if (root.cols() == 0) reject("the restrictions do not vary with the estimates");
  const Vector whitened = product(root.transpose(), values);
  const Vector unexplained = values - product(variance, product(root, whitened));
  const Vector sizes = values.cwiseAbs() + variance.diagonal().cwiseSqrt();
  if ((unexplained.array().abs() > contradicted * sizes.array() + rounded_value).any())
    reject("the restrictions contradict one another, or a fixed value");
  const double statistic = whitened.squaredNorm();
  const auto rank = static_cast<double>(root.cols());
  return {"", upper_tail(statistic, rank, df), statistic, rank,
          std::isnan(df) ? "Wald" : fmt::format("Wald, by F with {:g} residual df", df)};
}

}  // namespace covlab
