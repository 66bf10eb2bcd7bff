// The public functions for a model in C++.
#include <numbers>

#include "covlab/model.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using Function = std::function<Number(std::span<const Number>)>;

double checked_value(const Function& function, const std::vector<double>& x) {
  std::vector<double> slopes(x.size());
  const double value = gradient(function, x, slopes);
  for (std::size_t k = 0; k < x.size(); ++k) {
    const auto beside = [&](double change) {
      std::vector<Number> moved(x.begin(), x.end());
      moved[k] += change;
      return function(moved).value();
    };
    EXPECT_NEAR(slopes[k], (beside(1e-5) - beside(-1e-5)) / 2e-5, 1e-6) << k;
  }
  return value;
}

TEST(Library, NumbersCarryDerivativesAndSoDoTheirPartials) {
  checked_value(
      [](auto x) {
        (void)sqrt(x[0] - x[0]);
        return pow(x[0], x[1]) / exp(-x[1]) + log(x[0]) * lgamma(x[1]) - sqrt(abs(x[2])) +
               log1p(x[0]) * expm1(x[2]) + log_Phi(x[2]) + pow(x[2], 2);
      },
      {0.7, 2.5, -1.2});
  const auto of_two = [](std::span<const Number> x) {
    const auto g = [&](const auto& y) {
      return exp(y[0] * y[1]) / y[1] - pow(y[0], x[1]) + log(sqrt(y[0]));
    };
    return partial(g, std::vector{x[0], x[1]}, 0);
  };
  EXPECT_NEAR(checked_value(of_two, {0.5, 3}), std::exp(1.5) - 0.75 + 1, 1e-14);
}

TEST(Library, RectanglesOfEqualCorrelationsHaveTheirClosedForm) {
  // With correlations of 1/2, an orthant has the probability 1/(size + 1).
  for (const std::size_t size : {1, 2, 4, 8}) {
    Square<double> covariance(size, std::vector(size, 2.0));
    for (std::size_t k = 0; k < size; ++k) covariance[k][k] = 4;
    const double known = -std::log(static_cast<double>(size + 1));
    const double tolerance = size > 6 ? 2e-3 : 1e-12;
    EXPECT_NEAR(log_rectangle(covariance, std::vector(size, 0.0), std::vector(size, infinity)),
                known, tolerance);
    const auto moving = [&](std::span<const Number> x) {
      Square<Number> own(size, std::vector(size, x[0]));
      for (std::size_t k = 0; k < size; ++k) own[k][k] = x[1];
      return log_rectangle(own, std::vector<Number>(size, -infinity), std::vector(size, x[2]));
    };
    EXPECT_NEAR(checked_value(moving, {2, 4, 0}), known, tolerance);
    checked_value(moving, {1, 3, 0.8});
  }
  EXPECT_TRUE(std::isnan(log_rectangle(Square<double>{{1, 2}, {2, 1}}, {0, 0}, {1, 1})));
  EXPECT_THROW((void)log_rectangle(Square<double>{{1}}, {0, 0}, {1, 1}), InputError);
}

TEST(Library, ACovarianceMapKeepsItsFixedElementsAndGoesBack) {
  const Square<double> fixed{{1, 0, 0}, {missing, missing, 0}, {0, missing, missing}};
  const std::vector theta{0.3, -0.2, 0.4, 0.1};
  for (const char* name : {"strict", "spherical", "cholesky", "partial"}) {
    const CovarianceMap map(fixed, name);
    ASSERT_EQ(map.size(), 4U) << name;
    const Square<double> matrix = map.covariance(theta);
    EXPECT_NEAR(matrix[0][0], 1, 1e-15) << name;
    EXPECT_NEAR(matrix[0][2], 0, 1e-15) << name;
    EXPECT_THAT(map.theta(matrix), ::testing::Pointwise(::testing::DoubleNear(1e-9), theta))
        << name;
    checked_value(
        [&](std::span<const Number> x) {
          return log_rectangle(map.covariance(x), {0, -1, 0}, {1, 1, infinity});
        },
        theta);
    EXPECT_THROW((void)map.theta({{2, 0, 0}, {0, 1, 0}, {0, 0, 1}}), InputError);
  }
  EXPECT_THROW(CovarianceMap(fixed, "round"), InputError);
}

TEST(Library, ARegisteredModelFitsAsTheBuiltInOneDoes) {
  const auto log_likelihood = [](const auto& row) {
    std::vector<Number> lower;
    std::vector<Number> upper;
    for (const char* name : {"y", "z"}) {
      const Number edge = -row.parameter("b") * row.column("x1");
      lower.push_back(row.column(name) == 1 ? edge : -infinity);
      upper.push_back(row.column(name) == 1 ? infinity : edge);
    }
    return log_rectangle(row.covariance("errors"), lower, upper);
  };
  const auto draw = [](const Observation<double>& row, Random& random) {
    const double r = row.covariance("errors")[0][1];
    const double mean = row.parameters[0] * row.columns[0];
    const double first = random.normal();
    return std::vector{mean + first > 0 ? 1.0 : 0.0,
                       mean + r * first + std::sqrt(1 - r * r) * random.normal() > 0 ? 1.0 : 0.0};
  };
  register_model("pair", {.parameters = {"b"},
                          .covariances = {{"errors", {"y", "z"}}},
                          .covariates = {"x1"},
                          .outcomes = {"y", "z"},
                          .log_likelihood = log_likelihood,
                          .draw = draw});
  const Example one(R"j("fixed": {"sd(y)": 1, "sd(z)": 1})j", R"j("b": 0.8, "corr(y,z)": 0.6)j",
                    400, "", "pair");
  const Fit fit = one.fit();
  const Fit known = fit_to(
      one.data,
      R"("parameters": ["b"], "outcomes": [{"name": "y", "type": "binary", "mean": "b*x1"}, {"name": "z", "type": "binary", "mean": "b*x1"}])");
  EXPECT_NEAR(fit.log_likelihood, known.log_likelihood, 1e-6);
  for (const char* name : {"b", "corr(y,z)"}) {
    EXPECT_NEAR(estimate_of(fit, name).se, estimate_of(known, name).se, 1e-5);
    EXPECT_NEAR(estimate_of(fit, name).estimate, one.true_by_key.at(name),
                3.5 * estimate_of(fit, name).se);
  }
}

}  // namespace
}  // namespace covlab::testing
