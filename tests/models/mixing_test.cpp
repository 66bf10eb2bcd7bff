// The integral over people: its points, its error and its Hessian.
#include <numbers>
#include <set>

#include "estimation/ml/search/accuracy.hpp"
#include "models/heterogeneity/mixing/points.hpp"
#include "normal/scalar.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using mixing::PointRule;
using ::testing::HasSubstr;

const std::string three_ways =
    R"j("parameters": ["a", "b", "c", "e"], "data": {"person": "person"}, "outcomes": [
    {"name": "m", "type": "nominal", "alternatives": [{"name": 1, "utility": "b*x1 - exp(e)*x4"},
      {"name": 2, "utility": "a + b*x2"}, {"name": 3, "utility": "c + b*x3"}]}])j";
const std::string means = R"("a": 0.3, "b": 1, "c": -0.2, "e": -0.5)";

TEST(Points, GaussHermiteRulesHaveTheNormalMoments) {
  for (const int nodes : {3, 4, 25, 202, mixing::most_hermite_nodes}) {
    const mixing::Grid& grid = mixing::grid_of({PointRule::Kind::hermite, nodes}, 1);
    const Eigen::ArrayXd weights = grid.log_weights.array().exp();
    EXPECT_NEAR(weights.sum(), 1, 1e-13) << nodes;
    EXPECT_NEAR((weights * grid.points.array().square()).sum(), 1, 1e-13) << nodes;
    EXPECT_NEAR((weights * grid.points.array().pow(4)).sum(), 3, 1e-12) << nodes;
  }
  const mixing::Grid& grid = mixing::grid_of({PointRule::Kind::hermite, 16}, 3);
  EXPECT_LT(grid.points.rows(), 16 * 16 * 16);
  EXPECT_NEAR((grid.log_weights + 0.5 * grid.points.rowwise().sum()).array().exp().sum(),
              std::exp(0.375), 1e-7);
}

TEST(Points, EachPersonTakesTheNextStretchOfTheHaltonSequences) {
  const std::vector people{0, 1};
  Matrix points;
  Vector log_weights;
  mixing::Points({PointRule::Kind::halton, 3}, 2, people, 1).fill(1, points, log_weights);
  // Elements 101 and 104: 1100101 and 1101000 in base 2, 10202 and 10212 in base 3.
  EXPECT_NEAR(normal::cdf(points(0, 0)), 83.0 / 128, 1e-11);
  EXPECT_NEAR(normal::cdf(points(1, 0)), 11.0 / 128, 1e-11);
  EXPECT_NEAR(normal::cdf(points(0, 1)), 181.0 / 243, 1e-11);
  EXPECT_NEAR(normal::cdf(points(1, 1)), 208.0 / 243, 1e-11);
}

/// One person's uniform numbers, a row for each draw.
Matrix uniforms_of(const PointRule& rule, int person) {
  Matrix points;
  Vector log_weights;
  mixing::Points(rule, 3, {person}, rule.count).fill(0, points, log_weights);
  return points.unaryExpr([](double z) { return normal::cdf(z); });
}

TEST(Points, StratifiedDrawsPutOneInEachStratumAndDifferByPersonAndStream) {
  using Kind = PointRule::Kind;
  for (const auto& [kind, count, dimension] :
       {std::tuple(Kind::latin_hypercube, 50, 0), std::tuple(Kind::latin_hypercube, 50, 2),
        std::tuple(Kind::scrambled_sobol, 64, 2), std::tuple(Kind::scrambled_halton, 64, 0),
        std::tuple(Kind::scrambled_halton, 81, 1)}) {
    const Matrix draws = uniforms_of({kind, count, 7}, 4);
    std::set<int> strata;
    for (const double u : draws.col(dimension)) strata.insert(static_cast<int>(u * count));
    EXPECT_EQ(std::ssize(strata), count) << static_cast<int>(kind) << " in " << dimension;
    EXPECT_GT((draws - uniforms_of({kind, count, 7}, 5)).norm(), 1);
    EXPECT_GT((draws - uniforms_of({kind, count, 8}, 4)).norm(), 1);
  }
}

TEST(Points, RandomisedDrawsAreUnbiasedAndAntitheticOnesComeInPairs) {
  using Kind = PointRule::Kind;
  constexpr int people = 2000;
  for (const Kind kind : {Kind::pseudo_random, Kind::latin_hypercube, Kind::scrambled_halton,
                          Kind::scrambled_sobol}) {
    double sum = 0;
    for (int person = 0; person < people; ++person)
      sum += uniforms_of({kind, 5, 1}, person).rowwise().prod().mean();
    // The product of three uniforms has the mean 1/8 and the standard deviation 0.146.
    EXPECT_NEAR(sum / people, 0.125, 4 * 0.146 / std::sqrt(5 * people)) << static_cast<int>(kind);
    const Matrix pairs = uniforms_of({kind, 6, 1, true}, 3);
    for (Index r = 0; r < 6; r += 2)
      EXPECT_LT(((pairs.row(r) + pairs.row(r + 1)).array() - 1).abs().maxCoeff(), 1e-10);
  }
}

TEST(Mixing, EveryRuleIsWithinTheErrorThatItReports) {
  const auto example = [](const std::string& method) {
    return Example(
        three_ways + R"(, "random": ["a", "b", "e"])",
        means +
            R"j(, "sd(a)": 1, "sd(b)": 0.8, "sd(e)": 0.5, "corr(a,b)": 0.4, "corr(a,e)": 0, "corr(b,e)": -0.3)j",
        150, R"("estimator": "ml", )" + method, "mixed_logit");
  };
  const auto accuracy_of = [&](const std::string& method) {
    const Example one = example(method);
    const Problem problem = one.bind();
    return Accuracy(problem, one.true_values(problem), {});
  };
  const double exact = accuracy_of(R"("mixing": "quadrature", "draws": 21)").usual.value;
  for (const auto& [method, most] :
       std::map<std::string, double>{{R"("mixing": "auto")", 0.005},
                                     {R"("mixing": "importance")", 0.03},
                                     {R"("mixing": "importance", "draws": 100)", 0.3},
                                     {R"("mixing": "halton", "draws": 77)", 3},
                                     {R"("mixing": "sobol", "draws": 300)", 1},
                                     {R"("mixing": "random", "draws": 300)", 4},
                                     {R"("mixing": "random", "draws": 300, "antithetic": true)", 4},
                                     {R"("mixing": "mlhs", "draws": 300)", 3},
                                     {R"("mixing": "scrambled_halton", "draws": 300)", 1},
                                     {R"("mixing": "scrambled_sobol", "draws": 256)", 1}}) {
    const Accuracy found = accuracy_of(method);
    EXPECT_LT(found.error, most) << method;
    EXPECT_NEAR(found.usual.value, exact, 3.5 * found.error) << method;
  }
}

/// A random scale makes some people's integrands far from log-concave.
TEST(Mixing, ImportanceSamplingSuitsEveryPersonUnderARandomScale) {
  const Names names{"a", "b", "c", "e", "f", "h", "k", "s"};
  std::string truth = R"("s": -2)";
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] != "s") truth += fmt::format(R"(, "{}": 0.3)", names[i]);
    truth += fmt::format(R"j(, "sd({})": {})j", names[i], names[i] == "s" ? 0.6 : 1);
    for (std::size_t j = 0; j < i; ++j)
      truth += fmt::format(R"j(, "corr({},{})": {})j", names[j], names[i],
                           (i + j) % 2 == 0 ? 0.3 : -0.3);
  }
  const std::string model = fmt::format(
      R"j("parameters": {0}, "random": {0}, "data": {{"person": "person"}}, "outcomes": [
      {{"name": "m", "type": "nominal", "alternatives": [{{"name": 1, "utility": "0"}},
        {{"name": 2, "utility": "exp(-s)*(a + b*d + c*av + e*x1 + f*x2)"}},
        {{"name": 3, "utility": "exp(-s)*(a + h*d + k*av + e*x3 + f*x4)"}}]}}])j",
      R"(["a", "b", "c", "e", "f", "h", "k", "s"])");
  const auto values_by = [&](const std::string& method) -> Vector {
    const Example one(model, truth, 200, R"("estimator": "ml", )" + method, "mixed_logit");
    const Problem problem = one.bind();
    return problem.likelihood->evaluate(one.true_values(problem), Want::values, {}).unit_values;
  };
  const Vector plain = values_by(R"("mixing": "sobol", "draws": 16384)");
  const Vector placed = values_by(R"("mixing": "importance", "draws": 256)");
  ASSERT_EQ(placed.size(), plain.size());
  EXPECT_LT((placed - plain).cwiseAbs().maxCoeff(), 1);
  EXPECT_LT((placed - plain).cwiseAbs().mean(), 0.15);
}

TEST(Mixing, TheScoresAndTheHessianMatchFiniteDifferencesUnderEveryRule) {
  const std::string spread =
      R"j(, "sd(a)": 1, "sd(e)": 0.5, "corr(a,e)": 0.4, "sd(e|within)": 0.4)j";
  const std::string random = R"(, "random": ["a", "e"], "within": ["e"])";
  for (const auto& [family, method] : std::vector<std::pair<std::string, std::string>>{
           {"mixed_logit", R"("mixing": "quadrature", "draws": 5, "within_draws": 3)"},
           {"mixed_logit", R"("mixing_tolerance": 1e-5)"},
           {"mixed_logit", R"("mixing": "importance", "draws": 19, "within_draws": 3)"},
           {"mixed_logit", R"("mixing": "halton", "draws": 7, "within_draws": 5)"},
           {"probit", R"("mixing": "sobol", "draws": 9, "within_draws": 3)"}}) {
    const Example one(
        three_ways + random,
        means + spread + (family == "probit" ? R"j(, "sd(m.3)": 1.2, "corr(m.2,m.3)": 0.4)j" : ""),
        25, R"("estimator": "ml", )" + method, family);
    const Problem problem = one.bind();
    const Vector truth = one.true_values(problem);
    expect_scores(problem, truth);
    ASSERT_EQ(problem.likelihood->has_hessian(), !problem.likelihood->mixing()->adapts);
    if (!problem.likelihood->has_hessian()) continue;
    std::vector<int> free = first_integers(problem.parameters.size());
    std::erase_if(free, [&](int p) { return problem.parameters[p].fixed.has_value(); });
    const Rule rule = problem.likelihood->evaluate(truth, Want::values, {}).rule;
    const auto gradient = [&](const Vector& values) -> Vector {
      Vector moved = truth;
      moved(free) = values;
      return problem.likelihood->evaluate(moved, Want::gradient, rule).gradient(free);
    };
    expect_jacobian(gradient, truth(free),
                    submatrix(problem.likelihood->hessian(truth, rule).value(), free), 1e-4);
  }
}

/// The fused kernel has its own second derivatives, and the search has its own coordinates.
TEST(Mixing, TheLogitsDerivativesInASignedFactorMatchFiniteDifferences) {
  for (const std::string method :
       {R"("mixing": "halton", "draws": 11)", R"("mixing": "importance", "draws": 16)"}) {
    const Example one(three_ways + R"(, "random": ["a", "e"])",
                      means + R"j(, "sd(a)": 1, "sd(e)": 0.5, "corr(a,e)": 0.4)j", 25,
                      R"("estimator": "ml", )" + method, "mixed_logit");
    const Problem problem = one.bind();
    Vector x = one.true_values(problem);
    x[problem.parameters.position("sd(a)")] = -0.8;
    x[problem.parameters.position("corr(a,e)")] = 1.3;
    const Likelihood& likelihood = *problem.likelihood;
    const Evaluation at =
        likelihood.evaluate(x, Want::scores, {.form = {.direct = likelihood.mixing()->sd}});
    expect_jacobian(
        [&](const Vector& moved) {
          return likelihood.evaluate(moved, Want::values, at.rule).unit_values;
        },
        x, at.scores, 2e-5);
    if (!likelihood.has_hessian()) continue;
    expect_jacobian(
        [&](const Vector& moved) {
          return likelihood.evaluate(moved, Want::gradient, at.rule).gradient;
        },
        x, likelihood.hessian(x, at.rule).value(), 2e-5);
  }
}

TEST(Mixing, TheLogitInSinglePrecisionAgreesWithDoubleToSixDigits) {
  const Example one(three_ways + R"(, "random": ["a", "e"])",
                    means + R"j(, "sd(a)": 1, "sd(e)": 0.5, "corr(a,e)": 0.4)j", 200,
                    R"("estimator": "ml", "mixing": "halton", "draws": 50)", "mixed_logit");
  const Problem problem = one.bind();
  const Vector x = one.true_values(problem);
  const Evaluation exact = problem.likelihood->evaluate(x, Want::scores, {});
  Rule rule = exact.rule;
  rule.in_single_precision = true;
  const Evaluation single = problem.likelihood->evaluate(x, Want::scores, rule);
  EXPECT_NE(single.value, exact.value);
  EXPECT_LT((single.unit_values - exact.unit_values).cwiseAbs().maxCoeff(), 1e-5);
  EXPECT_LT((single.scores - exact.scores).cwiseAbs().maxCoeff(), 1e-4);
}

TEST(Recentring, ARandomCoefficientsCovarianceGoesThereAndBackWithItsJacobian) {
  const Recentring map{
      .entries = {{0, 1, -3}, {0, 2, 2}, {1, 2, 0.5}},
      .groups = {{.members = {0, 1, 2}, .correlation = {6, 7, 8}, .sd = {3, 4, 5}}}};
  const Vector natural = to_vector({1, 2, 3, 0.5, 1.5, 2, 0.3, -0.2, 0.1});
  const Vector stated = map.stated(natural);
  EXPECT_NEAR(stated[4], std::sqrt(1.5 * 1.5 + 0.25 * 4 + 1.5 * 2 * 0.1), 1e-12);
  EXPECT_LT((map.natural(stated) - natural).norm(), 1e-10);
  expect_jacobian([&](const Vector& moved) { return map.stated(moved); }, natural,
                  map.jacobian(natural));
}

/// The one-way model of balanced groups has its estimates in closed form, and so has their
/// information.
TEST(Mixing, RowsThatPinAPersonDownGiveTheOneWayModelsClosedForm) {
  constexpr int people = 30;
  constexpr int menus = 8;
  for (const double noise : {0.5, 0.003}) {
    Random random("one way");
    Matrix y(menus, people);
    Column ids{"id"};
    for (Index n = 0; n < people; ++n) {
      const double own = 50 + random.normal();
      for (double& value : y.col(n)) value = own + noise * random.normal();
      ids.values.insert(ids.values.end(), menus, static_cast<double>(n));
    }
    Table data(y.size());
    data.set(ids);
    data.set({"y", {y.data(), y.data() + y.size()}});
    const Vector own_means = y.colwise().mean();
    const double within =
        (y.rowwise() - own_means.transpose()).squaredNorm() / (people * (menus - 1));
    const double of_means = (own_means.array() - y.mean()).square().mean();
    const double between = of_means - within / menus;

    const Fit fit = fit_to(
        data,
        R"("outcomes": [{"name": "y", "type": "continuous", "on": []}], "random": "y:const", "data": {"person": "id"})");
    ASSERT_EQ(fit.status, Status::converged) << fit.message;
    EXPECT_NEAR(estimate_of(fit, "y:const").estimate, y.mean(), 1e-4);
    EXPECT_NEAR(estimate_of(fit, "y:const").se / std::sqrt(of_means / people), 1, 2e-3);
    EXPECT_NEAR(estimate_of(fit, "sd(y:const)").estimate, std::sqrt(between), 1e-4);
    EXPECT_NEAR(fit.log_likelihood,
                -people / 2.0 *
                    (menus * (1 + std::log(2 * std::numbers::pi)) + (menus - 1) * std::log(within) +
                     std::log(menus * of_means)),
                1e-6);
    EXPECT_NEAR(fit.samples.at("people").numbers("y:const")[3],
                std::lerp(y.mean(), own_means[3], between / of_means), 1e-4);
  }
}

TEST(Mixing, AVarianceOfZeroIsABoundaryUnderRandomPointsToo) {
  const std::string model =
      R"("outcomes": [{"name": "y", "type": "binary", "on": ["x1"]}], "random": "y:const", "data": {"person": "person"})";
  int boundaries = 0;
  int others = 0;
  for (int people = 40; people < 50; ++people) {
    const Example one(model, R"j("y:const": 0.2, "y:x1": 0.7, "sd(y:const)": 0)j", people);
    const Fit fit = one.fit();
    const Fit sampled = fit_to(one.data, model, R"("mixing": "importance")");
    EXPECT_NEAR(sampled.log_likelihood, fit.log_likelihood, 0.01) << people;
    others += sampled.status != fit.status ? 1 : 0;
    if (fit.status != Status::boundary) continue;
    ++boundaries;
    EXPECT_THAT(fit.message, HasSubstr("sd(y:const) tends to 0"));
    EXPECT_NEAR(fit.log_likelihood,
                fit_to(one.data, model + R"j(, "fixed": {"sd(y:const)": 0})j").log_likelihood,
                1e-5);
  }
  EXPECT_GE(boundaries, 4);
  EXPECT_LE(others, 1);  // where the slope at 0 is within the noise
}

TEST(Mixing, PlainDrawsReachASingularCovarianceInFewSteps) {
  int boundaries = 0;
  for (int people = 80; people < 88; ++people) {
    const Fit fit =
        Example(
            three_ways + R"(, "random": ["a", "b", "c"])",
            means +
                R"j(, "sd(a)": 1, "sd(b)": 0.8, "sd(c)": 1, "corr(a,b)": 0.7, "corr(a,c)": 0.9, "corr(b,c)": 0.4)j",
            people, R"("estimator": "ml", "mixing": "halton", "draws": 50)", "mixed_logit")
            .fit();
    EXPECT_NE(fit.status, Status::not_converged) << people << ": " << fit.message;
    EXPECT_LT(fit.iterations, 100) << people;
    boundaries += fit.status == Status::boundary ? 1 : 0;
  }
  EXPECT_GE(boundaries, 3);
}

TEST(Mixing, TheRankTestSeesThroughTheNoiseOfRandomPoints) {
  const auto unidentified = [](const std::string& dummy) {
    const std::string model =
        fmt::format(R"j("parameters": ["a", "b", "c", "e"], "random": ["a", "b", "c", "e"],
        "blocks": [["b", "c"]], "data": {{"person": "person"}}, "outcomes": [{{"name": "m", "type": "nominal", "alternatives": [
        {{"name": 1, "utility": "(b + c*{0})*x1 + e*x4"}}, {{"name": 2, "utility": "a + (b + c*{0})*x2"}}]}}])j",
                    dummy);
    const Example one(
        model, means + R"j(, "sd(a)": 1, "sd(b)": 1, "sd(c)": 1, "sd(e)": 1, "corr(b,c)": 0)j", 200,
        "", "mixed_logit");
    return one.method().unidentified(one.data);
  };
  EXPECT_THAT(unidentified("(w > 0)"), ::testing::IsSupersetOf({"sd(c)", "corr(b,c)"}));
  EXPECT_THAT(unidentified("d"), ::testing::IsEmpty());
}

}  // namespace
}  // namespace covlab::testing
