// The usual rivals, against their textbook formulas.
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

Matrix columns_of(const Table& table, const Names& formulas, const Values& values = {}) {
  Matrix all(table.rows(), formulas.size());
  for (Index k = 0; k < all.cols(); ++k)
    all.col(k) = to_vector(Expression::parse(formulas[k], "test").evaluate(table, values));
  return all;
}

Matrix inverse_of(const Matrix& matrix) { return whiten(matrix).inverse(); }

const std::string heckman = R"j("parameters": ["g0", "g1", "g2", "k", "b"], "outcomes": [
    {"name": "s", "type": "binary", "mean": "g0 + g1*x1 + g2*x2"},
    {"name": "y", "type": "continuous", "mean": "k + b*x1", "observed_if": "s == 1"}])j";
const std::string heckman_truth =
    R"j("g0": 0.2, "g1": 0.6, "g2": 0.8, "k": 1, "b": 1, "sd(y)": 2, "corr(s,y)": 0.6)j";

TEST(TwoSteps, AreHeckmansWithGreenesErrors) {
  const Example example(heckman, heckman_truth, 400, R"("estimator": "two_step")");
  const Fit fit = example.fit();
  const Fit probit = fit_to(example.data, R"("parameters": ["g0", "g1", "g2"],
      "outcomes": [{"name": "s", "type": "binary", "mean": "g0 + g1*x1 + g2*x2"}])");
  Values first;
  for (const Estimate& one : probit.parameters) first[one.name] = one.estimate;
  std::vector<std::size_t> rows = first_integers(example.data.rows());
  std::erase_if(rows, [&](std::size_t row) { return example.data.numbers("s")[row] == 0; });
  const Table seen = example.data.select(rows);
  const std::string index = "(g0 + g1*x1 + g2*x2)";
  const std::string mills = "(phi" + index + "/Phi" + index + ")";
  const Matrix x = columns_of(seen, {"1", "x1", mills}, first);
  const Vector delta = columns_of(seen, {mills + "*(" + mills + " + " + index + ")"}, first);
  const Vector y = to_vector(seen.numbers("y"));
  const Vector b = least_squares(x, y);
  const double variance =
      (y - x * b).squaredNorm() / static_cast<double>(y.size()) + b[2] * b[2] * delta.mean();
  const Matrix link = cross_product(x, delta, columns_of(seen, {"1", "x1", "x2"}));
  const Matrix middle =
      outer_product(x, variance - b[2] * b[2] * delta.array()) +
      b[2] * b[2] * congruent(to_vector(probit.covariance).reshaped(3, 3), link.transpose());
  const Matrix corrected = congruent(middle, inverse_of(x.transpose() * x));
  EXPECT_NEAR(estimate_of(fit, "b").estimate, b[1], 1e-5);
  EXPECT_NEAR(estimate_of(fit, "b").se, std::sqrt(corrected(1, 1)), 1e-5);
  EXPECT_NEAR(estimate_of(fit, "k").se, std::sqrt(corrected(0, 0)), 1e-5);
  EXPECT_NEAR(estimate_of(fit, "corr(s,y)").estimate, b[2] / std::sqrt(variance), 1e-5);
}

TEST(TwoSteps, PutACorrelationBeyondOneAtTheBoundary) {
  const Example example(heckman, heckman_truth, 400, R"("estimator": "two_step")");
  const std::string index = "(0.2 + 0.6*x1 + 0.8*x2)";
  const Fit fit = example.fit(with(example.data, "y", "y/100 + phi" + index + "/Phi" + index));
  EXPECT_EQ(fit.status, Status::boundary);
  EXPECT_EQ(estimate_of(fit, "corr(s,y)").estimate, 1);
  EXPECT_GT(estimate_of(fit, "b").se, 0);
}

TEST(TwoStageLeastSquares, HasItsClosedForm) {
  const std::string model =
      R"j("outcomes": [{"name": "t", "type": "binary", "on": ["x1", "x2", "x3"]},
      {"name": "y", "type": "continuous", "on": ["t", "x1"]}])j";
  const Example example(model,
                        R"j("t:const": 0, "t:x1": 0.4, "t:x2": 0.7, "t:x3": 0.5, "y:const": 0,
      "y:t": 1, "y:x1": 1, "sd(y)": 1, "corr(t,y)": 0.5)j",
                        200, R"("estimator": "2sls")");
  const Matrix x = columns_of(example.data, {"1", "t", "x1"});
  const Matrix z = columns_of(example.data, {"1", "x1", "x2", "x3"});
  const Vector y = to_vector(example.data.numbers("y"));
  const Matrix fitted = z * inverse_of(z.transpose() * z) * z.transpose() * x;
  const Vector b = least_squares(fitted, y);
  const Vector squares = (y - x * b).cwiseAbs2();
  const Matrix bread = inverse_of(fitted.transpose() * fitted);
  const Fit fit = example.fit();
  EXPECT_EQ(names_of(fit.parameters), (Names{"y:const", "y:t", "y:x1", "sd(y)"}));
  EXPECT_NEAR(estimate_of(fit, "y:t").estimate, b[1], 1e-10);
  EXPECT_NEAR(estimate_of(fit, "y:t").se, std::sqrt(squares.sum() / 197 * bread(1, 1)), 1e-10);
  EXPECT_EQ(estimate_of(fit, "y:t").df, 197);
  const Fit robust = fit_to(example.data, model, R"("estimator": "2sls", "se": "sandwich")");
  EXPECT_NEAR(estimate_of(robust, "y:t").se,
              std::sqrt(congruent(outer_product(fitted, squares), bread)(1, 1) * 200 / 197), 1e-10);
  EXPECT_NEAR(estimate_of(fit_to(example.data, model, R"("estimator": "ols")"), "y:t").estimate,
              least_squares(x, y)(1), 1e-10);
}

TEST(LeastSquares, SaysWhatItCannotFit) {
  const Table data = Example(heckman, heckman_truth, 100).data;
  const auto message = [&](const std::string& outcomes, const std::string& estimator) {
    return complaint([&] {
      (void)fit_to(data, R"("outcomes": [)" + outcomes + "]",
                   R"("estimator": ")" + estimator + '"');
    });
  };
  const std::string system = R"({"name": "x2", "type": "continuous", "on": ["x1"]},
                                {"name": "x3", "type": "continuous", "on": ["x2", "x1"]})";
  EXPECT_THAT(message(system, "2sls"), HasSubstr("too few instruments"));
  EXPECT_THAT(message(system, "two_step"), HasSubstr("Use \"2sls\""));
  EXPECT_THAT(message(R"({"name": "s", "type": "binary", "on": ["x1"]})", "ols"),
              HasSubstr("linear probability model"));
}

}  // namespace
}  // namespace covlab::testing
