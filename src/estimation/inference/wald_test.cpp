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

}  // namespace

Matrix covariance_at(const Fit& fit, const std::vector<int>& positions) {
  const Index size = std::ssize(fit.parameters);
  if (std::ssize(fit.covariance) == size * size)
    return submatrix(to_vector(fit.covariance).reshaped(size, size), positions);
  if (positions.size() > 1) reject("the fit has no covariance of its estimates");
  return Matrix::Constant(1, 1, std::pow(fit.parameters[positions[0]].se, 2));
}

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

WaldTest::WaldTest(const std::vector<Formula>& restrictions) {
  for (const Formula& restriction : restrictions) {
    for (const std::string& name : restriction.expression.names()) {
      add_once(names_, name);
    }
  }
  for (const Formula& restriction : restrictions)
    programs_.emplace_back(restriction.expression, names_);
}

std::pair<double, double> WaldTest::statistic_and_rank(const Fit& fit) const {
  std::vector<int> free;
  std::vector<int> columns;  // of each name among the free ones
  std::vector<double> point;
  for (const std::string& name : names_) {
    const int k = position_meant(fit, name);
    if (k < 0)
      reject("the fit has no parameter '{}'. {}", name, suggestion(name, names_of(fit.parameters)));
    const Estimate& parameter = fit.parameters[k];
    point.push_back(parameter.estimate);
    if (!parameter.fixed && std::isnan(parameter.se)) reject("{} has no standard error", name);
    if (!parameter.fixed) add_once(free, k);
    columns.push_back(index_of(free, k));
  }
  if (free.empty()) reject("the fit holds all of those parameters fixed");
  Vector values(programs_.size());
  Matrix slopes = Matrix::Zero(std::ssize(free), values.size());
  for (Index r = 0; r < values.size(); ++r) {
    const Vector found = programs_[r].at(point);
    values[r] = found[0];
    for (Index k = 0; k < std::ssize(columns); ++k) {
      if (columns[k] >= 0) slopes(columns[k], r) += found[1 + k];
    }
  }
  const Matrix variance = congruent(covariance_at(fit, free), slopes);
  if (!variance.allFinite() || !values.allFinite())
    reject("the restrictions have no finite value or variance at the estimates");
  if (values.size() == 1 && variance(0, 0) > 0) return {values[0] * values[0] / variance(0, 0), 1};
  const Matrix root = whiten(variance, redundant).factor;
  if (root.cols() == 0) reject("the restrictions do not vary with the estimates");
  const Vector whitened = product(root.transpose(), values);
  const Vector unexplained = values - product(variance, product(root, whitened));
  const Vector sizes = values.cwiseAbs() + variance.diagonal().cwiseSqrt();
  if ((unexplained.array().abs() > contradicted * sizes.array() + rounded_value).any())
    reject("the restrictions contradict one another, or a fixed value");
  return {whitened.squaredNorm(), static_cast<double>(root.cols())};
}

HypothesisTest WaldTest::of(const Fit& fit) const {
  const auto [statistic, rank] = statistic_and_rank(fit);
  double df = missing;
  for (const std::string& name : names_)
    df = std::fmin(df, fit.parameters[position_meant(fit, name)].df);
  return {"", upper_tail(statistic, rank, df), statistic, rank,
          std::isnan(df) ? "Wald" : fmt::format("Wald, by F with {:g} residual df", df)};
}

}  // namespace covlab
