#include <numeric>

#include "base/parallel.hpp"
#include "data/csv.hpp"
#include "data/reader.hpp"
#include "estimation/bayes/diagnostics.hpp"
#include "estimation/bayes/hmc/density.hpp"
#include "estimation/bayes/posterior.hpp"
#include "estimation/bayes/relabel.hpp"

#include "normal/scalar.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using namespace bayes;

const std::string linear = "a*x + b*w + c*z";

/// A panel of unequal length, in which the third alternative is not always there.
config::Config panel_config(const std::string& keys, const std::string& truth, int people,
                            const std::string& method, const std::string& utility = linear,
                            std::uint64_t seed = 1) {
  return config::parse_config(fmt::format(R"({{
      "model": {{"family": "mixed_logit", "parameters": ["a", "b", "c"], {},
        "data": {{"person": "id", "situation": ["id", "task"], "alternative": "alt"}},
        "outcomes": [{{"name": "took", "type": "nominal", "utility": "{}",
                       "alternatives": [{{"name": 1}}, {{"name": 2}}, {{"name": 3, "available": "open"}}]}}]}},
      "methods": [{{"name": "m", {}}}],
      "study": {{"seed": {}, "replications": 1, "observations": {}, "menus": [3, 8, 5], "truth": {{{}}}, "covariates": [
        {{"names": ["x", "w", "z"], "distribution": "multivariate_normal", "correlation": 0, "by": "alternative"}},
        {{"name": "open", "distribution": "bernoulli", "p": 0.7}}]}}}})",
                                          keys, utility, method, seed, people, truth),
                              "panel.json");
}

Table data_of(const config::Config& config) {
  return DataSource(*config.study, config.study->designs[0]).draw(1);
}

Fit fit_of(const config::Config& config) {
  Random random(std::to_string(config.study->seed));
  return run_method(config.methods[0], data_of(config), random, true);
}

/// Each person's, in the order of Sample::people(), when all have these coefficients.
Vector log_likelihoods_at(const Panel& panel, const Vector& coefficients) {
  Vector values(panel.ids.size());
  std::vector<mixed_logit::Lanes> inputs(coefficients.size());
  for (Index k = 0; k < coefficients.size(); ++k) inputs[k].of.fill(coefficients[k]);
  for (int n = 0; n < values.size(); ++n) {
    mixed_logit::Lanes out;
    panel.log_likelihood(n / mixed_logit::group_size, inputs.data(), out);
    values[panel.ids[n]] = out.of[n % mixed_logit::group_size];
  }
  return values;
}

TEST(Panel, ItsLikelihoodIsThePooledLogitsForAnyFormOfUtility) {
  for (const std::string& utility :
       Names{linear, "-exp(a)*(x + b*w) + z/(2 + c)",
             "a*(1 + x^2)^b + log(1 + exp(c*z))*(w > 0) - x/exp(a*w)"}) {
    const auto config =
        panel_config(R"("random": ["a"])", R"j("a": 0.5, "b": 0.3, "c": -0.4, "sd(a)": 0.5)j", 29,
                     R"("chains": 1)", utility);
    const Table data = data_of(config);
    const Posterior posterior(*config.methods[0].model, data);
    const Vector at = to_vector({0.7, -0.2, 0.9});
    EXPECT_NEAR(log_likelihoods_at(posterior.panel(posterior.everyone()), at).sum(),
                config.methods[0]
                    .model->hierarchy(data)
                    .pooled.likelihood->evaluate(at, Want::values, {})
                    .value,
                1e-7)
        << utility;
  }
}

TEST(Panel, TheSimulatedLikelihoodMatchesDirectIntegration) {
  const auto config = panel_config(
      R"("random": ["b"])", R"j("a": 0.5, "b": 1, "c": -0.4, "sd(b)": 1.5)j", 40, R"("chains": 1)");
  const Posterior posterior(*config.methods[0].model, data_of(config));
  const Panel panel = posterior.panel(posterior.everyone());
  Eigen::ArrayXd direct = Eigen::ArrayXd::Zero(40);
  for (int k = -35; k <= 35; ++k) {
    const Vector point = to_vector({0.5, 1 + 1.5 * 0.2 * k, -0.4});
    direct += 0.2 * (log_likelihoods_at(panel, point).array() + normal::log_density(0.2 * k)).exp();
  }
  const Vector simulated = posterior.log_likelihoods(256)(to_vector({0.5, 1, -0.4, 1.5}));
  EXPECT_LT((simulated.array() - direct.log()).abs().maxCoeff(), 1e-3);
}

/// Data of one class, and the model with these keys.
struct Bound {
  explicit Bound(const std::string& keys, const std::string& utility = linear)
      : posterior(
            *config::parse_config(
                 fmt::format(
                     R"({{"model": {{"family": "mixed_logit", "parameters": ["a", "b", "c"], {},
      "data": {{"person": "id", "situation": ["id", "task"], "alternative": "alt"}},
      "outcomes": [{{"name": "took", "type": "nominal", "utility": "{}",
                    "alternatives": [{{"name": 1}}, {{"name": 2}}, {{"name": 3, "available": "open"}}]}}]}}}})",
                     keys, utility),
                 "bound.json")
                 .methods[0]
                 .model,
            data_of(panel_config(R"("random": ["a"])",
                                 R"j("a": 0.5, "b": 0.3, "c": -0.4, "sd(a)": 0.5)j", 29,
                                 R"("chains": 1)", utility))),
        mixture(posterior.stated()) {}

  Posterior posterior;
  Mixture mixture;
};

TEST(Hmc, TheSlopesAreThoseOfTheDensity) {
  using Type = PriorOptions::Type;
  const std::string bent = "a*x + log(1 + exp(c*z))*(w > 0) - if(x > 0, x/exp(b*w/4), b*w)";
  const std::vector<std::tuple<std::string, std::string, Type>> cases{
      {R"("random": ["c", "a", "b"])", "-exp(a)*(x + b*w) + c*z", Type::lkj},
      {R"("random": ["a", "b", "c"], "blocks": [["a", "c"]])", bent, Type::huang_wand},
      {R"("random": ["b", "c"], "within": ["b", "c"])", bent, Type::inverse_wishart},
      {R"j("random": ["a", "b", "c"], "fixed": {"sd(a)": 1, "corr(b,c)": 0.3})j", linear,
       Type::lkj},
      {R"("random": ["b", "c"], "within": ["c"], "classes": {"count": 3, "parameters": ["a", "b"]})",
       linear, Type::lkj},
      {R"j("random": ["b"], "fixed": {"sd(b|class=1)": 0},
          "classes": {"count": 3, "parameters": ["b"], "on": ["id"]})j",
       linear, Type::huang_wand}};
  Random random("slopes");
  for (const auto& [keys, utility, type] : cases) {
    const Bound one(keys, utility);
    const SamplerOptions options{.prior = {.type = type, .df = 4, .scale = 2}};
    const auto panel = one.posterior.panel(one.posterior.everyone());
    const Prior prior = one.posterior.prior(options.prior, one.mixture);
    const ChainSetup setup = one.posterior.setup(panel, one.mixture, prior, options);
    Vector start(one.mixture.parameters.size());
    for (Index p = 0; p < start.size(); ++p) start[p] = one.mixture.parameters[p].neutral;
    Density density(setup, one.mixture.with_fixed(start));
    const Vector position =
        Vector::NullaryExpr(density.size(), [&] { return 0.3 * random.normal(); });
    const Coordinates& coordinates = density.coordinates();
    const Vector theta = position.head(coordinates.size());
    const Vector natural = coordinates.at(theta).value().natural;
    EXPECT_LT((coordinates.at(coordinates.of(natural)).value().natural - natural).norm(), 1e-9);
    Vector slopes;
    Vector unused;
    density.evaluate(position, slopes);
    for (Index k = 0; k < position.size(); k += k < theta.size() ? 1 : 7) {
      const Vector step = 1e-5 * Vector::Unit(position.size(), k);
      EXPECT_NEAR(
          slopes[k],
          (density.evaluate(position + step, unused) - density.evaluate(position - step, unused)) /
              2e-5,
          1e-4 * (1 + std::abs(slopes[k])))
          << keys << " " << k;
    }
  }
}

TEST(Classes, SwappedDrawsGetTheirLabelsBackThoughTheFirstParameterDoesNotTellThemApart) {
  const Bound one(R"("classes": {"count": 3, "parameters": ["a", "b"]})");
  const Classes& classes = one.mixture.classes.value();
  Random random("labels");
  Matrix draws = Matrix::Zero(400, one.mixture.parameters.size());
  Matrix swapped = draws;
  std::vector<int> order{1, 2, 0};
  for (Index d = 0; d < draws.rows(); ++d) {
    for (int c = 0; c < 3; ++c) {
      draws(d, classes.positions(c)[0]) = 0.5 * c + random.normal();
      draws(d, classes.positions(c)[1]) = -12.0 * c + random.normal();
      draws(d, classes.membership()[c]) = 1.0 / 3;
    }
    if (d % 70 == 69) std::next_permutation(order.begin(), order.end());
    swapped.row(d) = classes.reordered(draws.row(d), order, one.mixture.parameters);
  }
  relabel(one.mixture, swapped);
  EXPECT_EQ(swapped, draws);
}

const std::map<std::string, std::string> calibrated_priors{
    {"huang_wand", R"("df": 4, "scale": 0.8)"},
    {"inverse_wishart", R"("df": 9, "scale": 4)"},
    {"lkj", R"("df": 4, "scale": 0.8, "eta": 2)"}};

struct Calibration {
  std::string sampler, prior, model;

  friend std::ostream& operator<<(std::ostream& out, const Calibration& one) {
    return out << one.sampler << "_" << one.prior << "_" << one.model;
  }
};

/// The models' keys, and for each covariance matrix its suffix and blocks.
const std::map<std::string, std::pair<std::string, std::map<std::string, Blocks>>>
    calibrated_models{
        {"full", {R"("random": ["a", "b", "c"])", {{"", {{0, 1, 2}}}}}},
        {"blocked",
         {R"("random": ["a", "b", "c"], "blocks": [["a", "c"]])", {{"", {{0, 2}, {1}}}}}},
        {"single", {R"("random": ["b"])", {{"", {{1}}}}}},
        {"within",
         {R"("random": ["a", "b"], "within": ["a", "b"])",
          {{"", {{0, 1}}}, {"|within", {{0, 1}}}}}},
        {"classes",
         {R"("random": ["b"], "classes": {"count": 2, "parameters": ["a", "b"]})",
          {{"|class=1", {{1}}}, {"|class=2", {{1}}}}}}};

/// From sums of outer products, which need nothing from the samplers' own code.
Matrix draw_prior_block(int size, int declared, const std::string& prior, Random& random) {
  const auto wishart = [&](int rows, int columns) {
    const Matrix draws = Matrix::NullaryExpr(rows, columns, [&] { return random.normal(); });
    return product(draws.transpose(), draws);
  };
  if (prior == "inverse_wishart")
    return 4 * whiten(wishart(9 - declared + size, size), 0).inverse();
  Vector scales = Vector::NullaryExpr(size, [&] { return 2 * 0.8 * std::abs(random.normal()); });
  Matrix unscaled = wishart(4 + size - 1, size);
  if (prior == "huang_wand") {
    unscaled = whiten(unscaled, 0).inverse();
  } else {  // its correlations are LKJ(2)
    for (int k = 0; k < size; ++k) scales[k] /= std::sqrt(unscaled(k, k) * wishart(4, 1)(0));
  }
  return scales.asDiagonal() * unscaled * scales.asDiagonal();
}

Values draw_from_prior(const Calibration& one, Random& random) {
  const Names names{"a", "b", "c"};
  Values truth;
  for (const std::string& name :
       one.model == "classes" ? Names{"a|class=1", "a|class=2", "b|class=1", "b|class=2", "c"}
                              : names)
    truth[name] = 0.7 * random.normal();
  for (const auto& [suffix, blocks] : calibrated_models.at(one.model).second) {
    int declared = 0;
    for (const std::vector<int>& block : blocks) declared += static_cast<int>(block.size());
    for (const std::vector<int>& block : blocks) {
      const int size = static_cast<int>(block.size());
      const Matrix covariance = draw_prior_block(size, declared, one.prior, random);
      for (int j = 0; j < size; ++j) {
        for (int i = 0; i <= j; ++i)
          truth[fmt::format("cov({},{}{})", names[block[i]], names[block[j]], suffix)] =
              covariance(i, j);
      }
    }
  }
  if (one.model != "classes") return truth;
  std::vector<double> uniforms(7);  // their median is Beta(4, 4)
  for (double& uniform : uniforms) uniform = random.uniform();
  std::ranges::sort(uniforms);
  truth["share(1)"] = uniforms[3];
  truth["share(2)"] = 1 - uniforms[3];
  return truth;
}

/// With classes, what does not depend on their labels.
Values calibrated_quantities(const Calibration& one, const Values& values) {
  if (one.model != "classes") return values;
  Values all{{"c", values.at("c")}, {"shares", values.at("share(1)") * values.at("share(2)")}};
  for (const int c : {1, 2}) {
    for (const char* form : {"a|class={}", "b|class={}", "cov(b,b|class={})"})
      all[form] +=
          values.at(fmt::format("share({})", c)) * values.at(fmt::format(fmt::runtime(form), c));
  }
  return all;
}

class EveryPrior : public ::testing::TestWithParam<Calibration> {};
INSTANTIATE_TEST_SUITE_P(Samplers, EveryPrior,
                         ::testing::ValuesIn(std::vector<Calibration>{
                             {"gibbs", "huang_wand", "full"},
                             {"gibbs", "huang_wand", "single"},
                             {"gibbs", "inverse_wishart", "blocked"},
                             {"gibbs", "lkj", "blocked"},
                             {"gibbs", "huang_wand", "within"},
                             {"gibbs", "huang_wand", "classes"},
                             {"hmc", "lkj", "full"},
                             {"hmc", "huang_wand", "blocked"},
                             {"hmc", "inverse_wishart", "full"},
                             {"hmc", "lkj", "within"},
                             {"hmc", "lkj", "classes"}}),
                         ::testing::PrintToStringParamName());

/// Simulation-based calibration (Talts et al. 2018): when the truth is drawn from the prior, its
/// rank among the posterior draws is uniform.
TEST_P(EveryPrior, TheTruthsRankAmongTheDrawsIsUniform) {
  const Calibration& one = GetParam();
  constexpr int studies = 250;
  constexpr int bins = 5;
  const std::string method = fmt::format(
      R"("sampler": "{}", {}, "chains": 1, "prior": {{"mean_sd": 0.7, "type": "{}", {}}})",
      one.sampler,
      one.sampler == "hmc" ? R"("iterations": 176, "burn_in": 100, "thin": 4)"
                           : R"("iterations": 1250, "burn_in": 300, "thin": 50)",
      one.prior, calibrated_priors.at(one.prior));
  std::map<std::string, std::array<double, bins>> counts;
  Random random(one.sampler + one.prior + one.model);
  for (int study = 0; study < studies; ++study) {
    const Values truth = draw_from_prior(one, random);
    Names stated;
    for (const auto& [name, value] : truth)
      stated.push_back(fmt::format("\"{}\": {}", name, value));
    const Fit fit = fit_of(panel_config(calibrated_models.at(one.model).first, join(stated), 12,
                                        method, linear, study));
    ASSERT_NE(fit.status, Status::failed) << fit.message;
    const Table& draws = fit.samples.at("draws");
    ASSERT_EQ(draws.rows(), 19);
    const Values wanted = calibrated_quantities(one, truth);
    std::map<std::string, int> ranks;
    for (std::size_t row = 0; row < draws.rows(); ++row) {
      Values draw = truth;
      for (auto& [name, value] : draw) value = draws.numbers(name)[row];
      for (const auto& [name, value] : calibrated_quantities(one, draw))
        ranks[name] += value < wanted.at(name) ? 1 : 0;
    }
    for (const auto& [name, rank] : ranks) ++counts[name][rank * bins / 20];
  }
  for (const auto& [name, histogram] : counts) {
    double chi_squared = 0;
    for (const double count : histogram)
      chi_squared += std::pow(count - 1.0 * studies / bins, 2) * bins / studies;
    EXPECT_LT(chi_squared, 20) << name;  // p = 0.0005 on 4 degrees of freedom
  }
}

const std::string blocked_truth =
    R"j("a": 1, "b": -0.5, "c": 0.5, "sd(a)": 1, "sd(b)": 1, "corr(a,b)": 0.7, "sd(c)": 0)j";

TEST(Gibbs, ThreadsChangeNoDrawAndShortChainsAreNotConverged) {
  for (const char* method : {R"("iterations": 60, "chains": 1)", R"("iterations": 60, "chains": 3)",
                             R"("sampler": "hmc", "max_iterations": 24, "chains": 1)"}) {
    const auto config = panel_config(
        R"("random": ["a", "b"])",
        R"j("a": 1, "b": 0, "c": 1, "sd(a)": 1, "sd(b)": 1, "cov(a,b)": 0)j", 1500, method);
    set_threads(1);
    const Fit fit = fit_of(config);
    set_threads(3);
    EXPECT_EQ(to_csv(fit_of(config).samples.at("draws")), to_csv(fit.samples.at("draws")));
    EXPECT_EQ(fit.status, Status::not_converged);
    EXPECT_THAT(fit.message, ::testing::HasSubstr("R-hat"));
  }
}

TEST(Gibbs, ReportsDerivedQuantitiesPeoplesMeansAndPredictions) {
  const auto config = panel_config(
      R"j("random": ["a", "b"], "fixed": {"b": -0.5}, "derived": {"ratio": "a/c + `sd(a)`"})j",
      R"j("a": 1, "c": 0.5, "sd(a)": 1, "sd(b)": 1, "corr(a,b)": 0.7)j", 600,
      R"("iterations": 6000)");
  const Fit fit = fit_of(config);
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  expect_recovers(estimate_of(fit, "ratio"), 3, 0.35);
  expect_recovers(estimate_of(fit, "corr(a,b)"), 0.7, 0.1);
  EXPECT_EQ(estimate_of(fit, "b").estimate, -0.5);
  const Table data = data_of(config);
  const Table& people = fit.samples.at("people");
  ASSERT_EQ(people.rows(), 600);
  // The free mean is the people's, less its regression on how far theirs is from the fixed one.
  const double slope =
      estimate_of(fit, "cov(a,b)").estimate / estimate_of(fit, "cov(b,b)").estimate;
  EXPECT_NEAR(
      to_vector(people.numbers("a")).mean() - slope * (to_vector(people.numbers("b")).mean() + 0.5),
      estimate_of(fit, "a").estimate, 0.01);
  // Those who took more x have the larger coefficients.
  Vector taken = Vector::Zero(601);
  for (std::size_t row = 0; row < data.rows(); ++row)
    taken[static_cast<Index>(data.numbers("id")[row])] +=
        data.numbers("took")[row] * data.numbers("x")[row];
  Matrix both(600, 2);
  for (Index n = 0; n < 600; ++n)
    both.row(n) << people.numbers("a")[n], taken[static_cast<Index>(people.numbers("id")[n])];
  const Matrix moments = outer_product(both.rowwise() - both.colwise().mean(), Vector::Ones(600));
  EXPECT_GT(moments(0, 1) / std::sqrt(moments(0, 0) * moments(1, 1)), 0.6);

  const Table predicted = config.methods[0].model->predict(
      parse_table("id,task,alt,x,w,z,open\n1,1,1,3,0,0,0\n1,1,2,0,0,0,0\n", "new"),
      at_estimates(fit));
  double expected = 0;
  for (int k = -35; k <= 35; ++k) {
    const double a =
        estimate_of(fit, "a").estimate + std::sqrt(estimate_of(fit, "cov(a,a)").estimate) * 0.2 * k;
    expected += 0.2 * std::exp(normal::log_density(0.2 * k)) / (1 + std::exp(-3 * a));
  }
  EXPECT_NEAR(predicted.numbers("P(took=1)")[0], expected, 1e-3);
}

TEST(Gibbs, WithAHeldSdAndCorrelationItAgreesWithTheLikelihood) {
  const std::string keys =
      R"j("random": ["a", "b", "c"], "fixed": {"sd(a)": 1.1, "cov(a,c)": 0, "corr(b,c)": 0.3})j";
  const std::string truth =
      R"j("a": 0.5, "b": 1, "c": -0.4, "sd(b)": 1.2, "sd(c)": 1, "corr(a,b)": 0.5)j";
  const Fit sampled = fit_of(panel_config(keys, truth, 600, R"("iterations": 12000, "chains": 2)"));
  const Fit maximised = fit_of(
      panel_config(keys, truth, 600, R"("estimator": "ml", "mixing": "quadrature", "draws": 7)"));
  ASSERT_EQ(sampled.status, Status::converged) << sampled.message;
  ASSERT_EQ(names_of(sampled.parameters), names_of(maximised.parameters));
  for (std::size_t k = 0; k < sampled.parameters.size(); ++k) {
    const Estimate& known = maximised.parameters[k];
    EXPECT_EQ(sampled.parameters[k].fixed, known.fixed) << known.name;
    EXPECT_NEAR(sampled.parameters[k].estimate, known.estimate, known.fixed ? 0 : 0.4 * known.se)
        << known.name;
    if (!known.fixed) {
      EXPECT_NEAR(sampled.parameters[k].se / known.se, 1, 0.15) << known.name;
    }
  }
}

const std::string one_random = R"j("a": 1, "b": -0.5, "c": 0.5, "sd(b)": 1)j";

TEST(Hmc, ItRunsUntilItsDiagnosticsAreMet) {
  const auto fit_until = [](int size) {
    return fit_of(panel_config(R"("random": ["b"])", one_random, 100,
                               fmt::format(R"("sampler": "hmc", "effective_size": {})", size)));
  };
  const Fit shorter = fit_until(400);
  const Fit longer = fit_until(2000);
  EXPECT_EQ(shorter.status, Status::converged);
  EXPECT_LE(shorter.statistics.at("largest_r_hat"), 1.01);
  EXPECT_GE(shorter.statistics.at("least_effective_size"), 400);
  EXPECT_GE(longer.statistics.at("least_effective_size"), 2000);
  EXPECT_GT(longer.iterations, shorter.iterations);
}

TEST(Priors, TheDefaultsFollowTheUnitsAndAStatedOneThatMattersIsNamed) {
  const auto small = [](const std::string& method) {
    return fit_of(panel_config(R"("random": ["b"])",
                               R"j("a": 1000, "b": -500, "c": 0.5, "sd(b)": 1000)j", 100, method,
                               "(a*x + b*w)/1000 + c*z"));
  };
  for (const char* sampler : {R"("sampler": "hmc")", R"("iterations": 4000)"}) {
    const Fit scaled = small(sampler);
    const Fit likeliest = small(R"("estimator": "ml")");
    EXPECT_THAT(scaled.message, ::testing::Not(::testing::HasSubstr("prior")));
    for (const char* name : {"a", "b", "sd(b)"})
      EXPECT_NEAR(estimate_of(scaled, name).estimate, estimate_of(likeliest, name).estimate,
                  0.4 * estimate_of(likeliest, name).se)
          << name;
  }
  EXPECT_THAT(small(R"("sampler": "hmc", "prior": {"mean_sd": 100})").message,
              ::testing::HasSubstr("the prior moves a down"));
}

TEST(Priors, AScaleInAnExponentIsFoundThoughPricesAreInThousands) {
  const Fit fit =
      fit_of(panel_config(R"("random": ["a"])", R"j("a": -7, "b": 800, "c": -500, "sd(a)": 0.4)j",
                          300, R"("iterations": 4000)", "exp(a)*(b*w + c*z - 1000*x)"));
  expect_recovers(estimate_of(fit, "b"), 800, 100);
  expect_recovers(estimate_of(fit, "a"), -7, 0.15);
}

TEST(Misc, EachRuleFindsTheBlocksAndAShortChainOnThePathIsNamed) {
  const auto fit_by = [](const std::string& keys) {
    return fit_of(panel_config(
        R"("random": ["a", "b", "c"], "blocks": [["a", "b"]])", blocked_truth, 600,
        R"("estimator": "misc", "select_random": true, "sampler": "hmc", "chains": 2, "r_hat": 1.04,
           "effective_size": 120, "burn_in": 150, )" +
            keys));
  };
  const Fit by_wald = fit_by(R"("selection": "wald_bic")");
  EXPECT_EQ(by_wald.status, Status::converged) << by_wald.message;
  EXPECT_EQ(by_wald.notes.at("partition"), "{a,b}");
  EXPECT_TRUE(estimate_of(by_wald, "sd(c)").fixed);
  const Fit hasty = fit_by(R"("selection": "one_se", "path_iterations": 30)");
  EXPECT_EQ(hasty.status, Status::not_converged);
  EXPECT_THAT(hasty.message, ::testing::HasSubstr("raise path_iterations"));
  const Table& path = hasty.tables.at("path");
  const int chosen = index_of(path.numbers("chosen"), 1.0);
  for (int k = 0; k <= chosen; ++k)
    EXPECT_EQ(path.numbers("difference")[k] >= -path.numbers("se")[k], k == chosen);
}

TEST(Misc, FindsTheBlocksAndWhichCoefficientsAreRandom) {
  const Fit fit = fit_of(panel_config(
      R"("random": ["a", "b", "c"], "blocks": [["a", "b"]])", blocked_truth, 1800,
      R"("estimator": "misc", "select_random": true, "iterations": 3000, "chains": 2, "draws": 512)"));
  const Table& path = fit.tables.at("path");
  const Names& structures = path.column("blocks").labels;
  EXPECT_EQ(structures.front(), "{}");
  EXPECT_EQ(structures.back(), "{1,2,3}");
  const int truth = index_of(structures, "{1,2}");
  ASSERT_GE(truth, 0);
  EXPECT_GE(path.numbers("difference")[truth], -2 * path.numbers("se")[truth]);
  EXPECT_LT(path.numbers("difference")[truth - 1], -3 * path.numbers("se")[truth - 1]);
  const int chosen = index_of(path.numbers("chosen"), 1.0);
  EXPECT_EQ(path.numbers("validation")[chosen], std::ranges::max(path.numbers("validation")));
  EXPECT_EQ(estimate_of(fit, "sd(c)").fixed, !contains(structures[chosen], '3'));
  expect_recovers(estimate_of(fit, "corr(a,b)"), 0.7, 0.1);
}

TEST(Diagnostics, AnAutoregressionHasItsKnownEffectiveSizeAndAWiderChainRaisesRHat) {
  Random random("chains");
  Matrix chains(20000, 4);
  double x = 0;
  for (double& draw : chains.reshaped()) draw = x = 0.8 * x + 0.6 * random.normal();
  EXPECT_NEAR(diagnose(chains).bulk / (80000 * 0.2 / 1.8), 1, 0.1);
  EXPECT_NEAR(diagnose(chains).r_hat, 1, 0.002);
  chains.col(0) *= 3;
  EXPECT_GT(diagnose(chains).r_hat, 1.1);
}

}  // namespace
}  // namespace covlab::testing
