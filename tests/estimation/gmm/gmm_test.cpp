// GMM against closed forms and finite differences.
#include "estimation/gmm/criterion.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

const std::string endogenous_w =
    R"j("outcomes": [{"name": "w", "type": "continuous", "on": ["x1", "x2"]},
    {"name": "y", "type": "continuous", "on": ["w"]}])j";

Table instrumented() {
  const Example one(
      endogenous_w,
      R"j("w:const": 0, "w:x1": 1, "w:x2": 0.5, "y:const": 1, "y:w": 0.5, "sd(w)": 1, "sd(y)": 1, "corr(w,y)": 0.6)j",
      300);
  return with(one.data, "y", "y + (y - 1 - w/2)*abs(x1)");
}

std::string linear_moments(const std::string& more = "") {
  return R"("parameters": ["k", "b"], "moments": [{"residual": "y - k - b*w", "instruments": [1, "x1", "x2"]}])" +
         more;
}

TEST(Gmm, OneStepOnAListOfInstrumentsIsTwoStageLeastSquares) {
  const Table data = instrumented();
  const Estimate wanted =
      estimate_of(fit_to(data, endogenous_w, R"("estimator": "2sls", "se": "sandwich")"), "y:w");
  const Estimate found =
      estimate_of(fit_to(data, linear_moments(), R"("weighting": "one_step")", "custom"), "b");
  EXPECT_NEAR(found.estimate, wanted.estimate, 1e-7);
  EXPECT_NEAR(found.se, wanted.se * std::sqrt(298.0 / 300), 1e-7);
}

TEST(Gmm, TheIteratedEstimatesAndHansensJAreTheirOwnFixedPoint) {
  const Table data = instrumented();
  const Fit fit = fit_to(data, linear_moments(), R"("weighting": "iterated")", "custom");
  Matrix z = Matrix::Ones(300, 3);
  z.col(1) = to_vector(data.numbers("x1"));
  z.col(2) = to_vector(data.numbers("x2"));
  Matrix x = Matrix::Ones(300, 2);
  x.col(1) = to_vector(data.numbers("w"));
  const Vector u = to_vector(data.numbers("y")) -
                   product(x, to_vector({fit.parameters[0].estimate, fit.parameters[1].estimate}));
  const Matrix root = product(z, whiten(outer_product(z, u.cwiseAbs2())).factor);
  const Matrix slopes = product(root.transpose(), x);
  const Vector sums = product(root.transpose(), u);
  EXPECT_LT(least_squares(slopes, sums).norm(), 1e-6);
  EXPECT_NEAR(fit.parameters[1].se,
              std::sqrt(whiten(product(slopes.transpose(), slopes)).inverse()(1, 1)), 1e-8);
  EXPECT_NEAR(fit.tests.at(0).statistic, sums.squaredNorm(), 1e-4);
  EXPECT_EQ(fit.tests.at(0).df, 1);
}

TEST(Gmm, TheGradientOfEachCriterionMatchesFiniteDifferences) {
  const Table data = with(instrumented(), "group", "floor(4*x3)");
  const Moments moments =
      config::parse_model(
          R"j({"family": "custom", "parameters": ["k", "b"], "data": {"cluster": "group"},
      "let": {"u": "y - exp(k + b*w)"}, "moments": ["u", "x1*u*x2", "u^2*x1", "x3"]})j",
          "model")
          ->moments(data);
  EXPECT_EQ(moments.blocks.size(), 3);
  const Groups units(moments.problem.sample, true);
  optimise::Counts counts;
  gmm::Criterion criterion(moments, units, counts);
  const Vector at = to_vector({0.1, 0.2});
  for (const std::optional<Matrix>& factor :
       {std::optional<Matrix>(), std::optional<Matrix>(Matrix::Identity(4, 4))}) {
    criterion.factor = factor;
    expect_jacobian(
        [&](const Vector& moved) { return Vector::Constant(1, criterion.at(moved, false).value); },
        at, criterion.at(at, false).gradient.transpose());
  }
}

TEST(Gmm, FrequenciesBoundsAndTiesAreWhatTheyStandFor) {
  const Table data = with(instrumented(), "f", "1 + d");
  std::vector<std::size_t> repeated = first_integers(data.rows());
  for (std::size_t row = 0; row < data.rows(); ++row) {
    if (data.numbers("d")[row] == 1) repeated.push_back(row);
  }
  const auto expect_same = [&](const std::string& more, const Table& rows, const std::string& other,
                               const std::string& weighting) {
    const std::string method = fmt::format(R"("weighting": "{}")", weighting);
    const Estimate one = estimate_of(fit_to(data, linear_moments(more), method, "custom"), "k");
    const Estimate wanted = estimate_of(fit_to(rows, other, method, "custom"), "k");
    EXPECT_NEAR(one.estimate, wanted.estimate, 1e-5) << more;
    EXPECT_NEAR(one.se, wanted.se, 1e-5) << more;
  };
  expect_same(R"(, "data": {"weight": "f"})", data.select(repeated), linear_moments(),
              "continuous");
  expect_same(R"(, "bounds": {"b": [-1, 0.1]})", data, linear_moments(R"(, "fixed": {"b": 0.1})"),
              "two_step");
  expect_same(
      R"(, "equal": [["k", "b"]])", data,
      R"j("parameters": ["k"], "moments": [{"residual": "y - k*(1 + w)", "instruments": [1, "x1", "x2"]}])j",
      "iterated");
  EXPECT_EQ(fit_to(data, linear_moments(R"(, "bounds": {"b": [-1, 0.1]})"), "", "custom").status,
            Status::boundary);
}

TEST(Gmm, TooFewOrDependentMomentsAreNamed) {
  const auto fit_of = [data = instrumented()](const std::string& moments) {
    return fit_to(data,
                  R"("parameters": ["k", "b"], "let": {"u": "y - k - b*w"}, "moments": )" + moments,
                  "", "custom");
  };
  EXPECT_THAT(complaint([&] { fit_of(R"(["u*x1"])"); }),
              HasSubstr("1 moment (u*x1) for 2 free parameters (k, b)"));
  EXPECT_THAT(complaint([&] { fit_of(R"j(["u", "u*x1", "u*x2", "u*(x1 - x2)"])j"); }),
              HasSubstr("linearly dependent: u*x1, u*x2, u*(x1 - x2)"));
  EXPECT_THAT(fit_of(R"(["u", "x1", "x2"])").message, HasSubstr("do not identify k, b"));
}

}  // namespace
}  // namespace covlab::testing
