// Priors on a likelihood, against closed forms and finite differences.
#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/prior/firth.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

const std::string jeffreys = R"("log_prior": "jeffreys")";

std::string logit_in(const std::string& index) {
  return fmt::format(
      R"j("parameters": ["k", "b"], "let": {{"p": "logistic({})"}}, "log_likelihood": "log_dbinom(y, 1, p)",
                        "outcomes": [{{"name": "y", "draw": "bernoulli(p)"}}])j",
      index);
}

TEST(Firth, ATwoByTwoTableGetsHalfAddedToEachCellEvenWhenOneIsEmpty) {
  Table data(9);
  data.set({"d", {0, 0, 0, 0, 0, 1, 1, 1, 1}});
  data.set({"y", {0, 0, 0, 1, 1, 1, 1, 1, 1}});
  // The second is the same index, but not as a linear formula, so it has no closed form.
  for (const std::string index : {"k + b*d", "log(exp(k + b*d) + 0*sin(k)^2 + 1e-300*b^2)"}) {
    const Fit fit = fit_to(data, logit_in(index), jeffreys, "custom");
    ASSERT_EQ(fit.status, Status::converged) << fit.message;
    EXPECT_NEAR(estimate_of(fit, "k").estimate, std::log(2.5 / 3.5), 1e-4);
    EXPECT_NEAR(estimate_of(fit, "b").estimate, std::log(4.5 / 0.5) - std::log(2.5 / 3.5), 2e-4);
    const double p = 2.5 / 6;
    EXPECT_NEAR(fit.statistics.at("log_prior"), std::log(5 * p * (1 - p) * 4 * 0.9 * 0.1) / 2,
                1e-3);
    EXPECT_NEAR(fit.log_likelihood, 2 * std::log(p) + 3 * std::log(1 - p) + 4 * std::log(0.9),
                1e-3);
  }
  EXPECT_EQ(fit_to(data, logit_in("k + b*d"), "", "custom").status, Status::not_converged);
}

TEST(Firth, OnlyALinearIndexHasTheClosedForm) {
  const auto has_it = [](const std::string& index) {
    return with_jeffreys_by_index(
               Example(logit_in(index), R"("k": 0.2, "b": 0.7)", 40, "", "custom").bind()) !=
           nullptr;
  };
  EXPECT_TRUE(has_it("x2 - (k + b*log(1 + x1^2))/2"));
  EXPECT_TRUE(has_it("tanh(k + b*x1)"));
  for (const std::string index :
       {"k + exp(b)*x1", "k*b*x1 + k", "k + b*(x1 > k)", "k + b*(x1 - x1 + 1)"})
    EXPECT_FALSE(has_it(index)) << index;
}

TEST(Priors, TheirSlopesAndTheClosedFormsHessianMatchFiniteDifferences) {
  const std::string system =
      R"("outcomes": [{"name": "t", "type": "binary", "on": ["x1"]}, {"name": "y", "type": "continuous", "on": ["x2"]}],
                                "report": ["covariance"])";
  const std::string truth =
      R"j("t:const": 0.2, "t:x1": 0.7, "y:const": 1, "y:x2": 1, "sd(y)": 1.5, "corr(t,y)": 0.3)j";
  for (const Example& one :
       {Example(logit_in("k + b*x1 + x2"), R"("k": 0.2, "b": 0.7)", 30, jeffreys, "custom"),
        Example(system, truth, 200, jeffreys),
        Example(system, truth, 50,
                R"j("log_prior": "log_dgamma(sd(y), 2, 1) - (cov(t,y) - t:x1)^2")j")}) {
    const Problem plain = one.bind();
    MaximumLikelihood options;
    Settings ignored;
    const json::Node method = json::parse_json(one.config.text, "config").find("methods")->items[0];
    options.prior = read_log_prior(json::Section(method, json::keys_of(method), ignored));
    const Problem problem = problem_for(*one.method().model, one.data, options);
    const Vector at = one.true_values(plain);
    const Matrix moves = problem.parameters.free_moves();
    const auto after = [&](const Vector& z) {
      return problem.likelihood->evaluate(at + product(moves, z), Want::gradient, {});
    };
    const Vector none = Vector::Zero(moves.cols());
    expect_jacobian([&](const Vector& z) { return Vector::Constant(1, after(z).value); }, none,
                    product(after(none).gradient.transpose(), moves), 1e-4, 1e-4);
    if (problem.likelihood->has_hessian())
      expect_jacobian([&](const Vector& z) { return after(z).gradient; }, none,
                      problem.likelihood->hessian(at, {}).value(), 1e-4, 1e-4);
  }
}

TEST(Priors, ARidgeOnCollinearColumnsIsRidgeRegression) {
  const std::string model =
      R"j("outcomes": [{"name": "y", "type": "continuous", "on": ["x1", "twice"]}], "fixed": {"sd(y)": 1})j";
  Table data = Example(logit_in("k + b*x1"), R"("k": 0.2, "b": 0.7)", 40, "", "custom").data;
  data = with(with(data, "twice", "2*x1"), "y", "3 + x1 + x2");
  Matrix design = Matrix::Ones(40, 3);
  design.col(1) = to_vector(data.numbers("x1"));
  design.col(2) = 2 * design.col(1);
  Matrix information = product(design.transpose(), design);
  information.diagonal().tail(2).array() += 5;
  const Vector wanted =
      solve(information, product(design.transpose(), to_vector(data.numbers("y"))));
  const Fit fit = fit_to(data, model, R"("log_prior": {"ridge": 5})");
  ASSERT_EQ(fit.status, Status::converged) << fit.message;
  for (int k = 0; k < 3; ++k) {
    EXPECT_NEAR(fit.parameters[k].estimate, wanted[k], 1e-5);
    EXPECT_NEAR(fit.parameters[k].se, std::sqrt(whiten(information).inverse()(k, k)), 1e-5);
  }
  EXPECT_FALSE(fit.statistics.contains("aic"));
}

TEST(Priors, SeparationStaysAFaultWhereThePriorDoesNotReachIt) {
  const std::string model = R"("outcomes": [{"name": "y", "type": "binary", "on": ["x1", "d"]}])";
  const Table data = with(Example(logit_in("k + b*x1"), R"("k": 0, "b": 1)", 60, "", "custom").data,
                          "y", "max(y, d)");
  EXPECT_THAT(fit_to(data, model, R"j("log_prior": "-(y:x1)^2")j").message,
              HasSubstr("perfect prediction"));
  EXPECT_EQ(fit_to(data, model, R"j("log_prior": "log_dgamma(y:d, 2, 1)")j").status,
            Status::converged);
  EXPECT_THAT(fit_to(data, model, R"("estimator": "mcmc", "log_prior": 0)").message,
              HasSubstr("improper"));
}

}  // namespace
}  // namespace covlab::testing
