#include <numeric>

#include "base/parallel.hpp"
#include "data/csv.hpp"
#include "data/reader.hpp"
#include "estimation/bayes/diagnostics.hpp"
#include "estimation/bayes/partition.hpp"
#include "estimation/bayes/posterior.hpp"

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
  const Mixing mixing{to_vector({0.5, 1, -0.4}), to_vector({0, 2.25, 0}).asDiagonal()};
  EXPECT_LT((posterior.log_likelihoods(posterior.everyone(), 256)(mixing).array() - direct.log())
                .abs()
                .maxCoeff(),
            1e-3);
}

struct Calibration {
  std::string name, keys;
  Blocks blocks;
  bool huang_wand;
};

/// The inverse of a sum of `df` outer products, which needs nothing from the sampler's own code.
Matrix draw_prior_block(int size, int declared, bool huang_wand, Random& random) {
  const int df = huang_wand ? 4 + size - 1 : 9 - declared + size;
  Matrix draws(df, size);
  for (int k = 0; k < size; ++k) {
    const double scale = huang_wand ? 4 * std::pow(0.8 * random.normal(), 2) : 4;
    for (int i = 0; i < df; ++i) draws(i, k) = random.normal() / std::sqrt(scale);
  }
  return whiten(product(draws.transpose(), draws), 0).inverse();
}

class EveryPrior : public ::testing::TestWithParam<Calibration> {};
INSTANTIATE_TEST_SUITE_P(
    Gibbs, EveryPrior, ::testing::ValuesIn([] {
      std::vector<Calibration> all;
      for (const bool huang_wand : {true, false}) {
        const std::string prior = huang_wand ? "huang_wand_" : "inverse_wishart_";
        all.push_back({prior + "full", R"("random": ["a", "b", "c"])", {{0, 1, 2}}, huang_wand});
        all.push_back({prior + "blocked",
                       R"("random": ["a", "b", "c"], "blocks": [["a", "c"]])",
                       {{0, 2}, {1}},
                       huang_wand});
        all.push_back({prior + "single", R"("random": ["b"])", {{1}}, huang_wand});
      }
      return all;
    }()),
    [](const auto& one) { return one.param.name; });

/// Simulation-based calibration (Talts et al. 2018): when the truth is drawn from the prior, its
/// rank among the posterior draws is uniform.
TEST_P(EveryPrior, TheTruthsRankAmongTheDrawsIsUniform) {
  const Calibration& one = GetParam();
  constexpr int studies = 250;
  constexpr int bins = 5;
  const Names names{"a", "b", "c"};
  const std::string method = fmt::format(
      R"("iterations": 2400, "burn_in": 500, "thin": 100, "chains": 1, "prior": {{"mean_sd": 0.7, {}}})",
      one.huang_wand ? R"("df": 4, "scale": 0.8)"
                     : R"("type": "inverse_wishart", "df": 9, "scale": 4)");
  std::map<std::string, std::array<double, bins>> counts;
  Random random(one.name);
  for (int study = 0; study < studies; ++study) {
    Values truth;
    for (const std::string& name : names) truth[name] = 0.7 * random.normal();
    for (const std::vector<int>& block : one.blocks) {
      const int size = static_cast<int>(block.size());
      const Matrix covariance =
          draw_prior_block(size, one.name.ends_with("single") ? 1 : 3, one.huang_wand, random);
      for (int j = 0; j < size; ++j) {
        for (int i = 0; i <= j; ++i)
          truth[fmt::format("cov({},{})", names[block[i]], names[block[j]])] = covariance(i, j);
      }
    }
    Names stated;
    for (const auto& [name, value] : truth)
      stated.push_back(fmt::format("\"{}\": {}", name, value));
    const Fit fit = fit_of(panel_config(one.keys, join(stated), 12, method, linear, study));
    for (const auto& entry : truth) {
      const std::vector<double>& draws = fit.samples.at("draws").numbers(entry.first);
      ASSERT_EQ(draws.size(), 19);
      ++counts[entry.first][std::count_if(draws.begin(), draws.end(),
                                          [&](double draw) { return draw < entry.second; }) *
                            bins / 20];
    }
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
  for (const char* method :
       {R"("iterations": 60, "chains": 1)", R"("iterations": 60, "chains": 3)"}) {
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
  EXPECT_EQ(fit.notes.at("partition"), "{a,b}");
  EXPECT_TRUE(estimate_of(fit, "sd(c)").fixed);
  expect_recovers(estimate_of(fit, "corr(a,b)"), 0.7, 0.1);
}

TEST(Diagnostics, AnAutoregressionHasItsKnownEffectiveSizeAndAShiftRaisesRHat) {
  Random random("chains");
  Matrix chains(20000, 4);
  double x = 0;
  for (double& draw : chains.reshaped()) draw = x = 0.8 * x + 0.6 * random.normal();
  EXPECT_NEAR(diagnose(chains).effective_size / (80000 * 0.2 / 1.8), 1, 0.1);
  EXPECT_NEAR(diagnose(chains).r_hat, 1, 0.002);
  chains.topRows(10000).array() += 2;
  EXPECT_NEAR(diagnose(chains).r_hat, std::sqrt(1 + 8.0 / 7), 0.03);
}

Matrix random_covariance(int size, Random& random) {
  Matrix draws(size + 2, size);
  for (double& draw : draws.reshaped()) draw = random.normal();
  return product(draws.transpose(), draws);
}

/// Visits every labelling of the variables by block, with -1 for none.
void enumerate(std::vector<int>& labels, int size, int lowest, const std::function<void()>& visit) {
  if (std::ssize(labels) == size) return visit();
  const int next = labels.empty() ? 0 : 1 + *std::max_element(labels.begin(), labels.end());
  for (int label = lowest; label <= next; ++label) {
    labels.push_back(label);
    enumerate(labels, size, lowest, visit);
    labels.pop_back();
  }
}

const std::array<Sparsity, 3> sparsities{{{false, false}, {true, false}, {false, true}}};

TEST(Partition, TheDynamicProgrammeEqualsBruteForce) {
  Random random("partitions");
  for (int size = 1; size <= 8; ++size) {
    for (const Sparsity& sparsity : sparsities) {
      const Matrix covariance = random_covariance(size, random);
      const std::vector<Partition> found = best_partitions(covariance, sparsity);
      std::vector<double> best(found.size(), -infinity);
      std::vector<int> labels;
      enumerate(labels, size, sparsity.select_random ? -1 : 0, [&] {
        double kept = 0;
        int elements = 0;
        for (int k = 0; k < size * size; ++k) {
          if (labels[k / size] < 0 || labels[k / size] != labels[k % size]) continue;
          kept += covariance.data()[k] * covariance.data()[k];
          ++elements;
        }
        const int blocks = 1 + *std::max_element(labels.begin(), labels.end());
        for (int level = 0; level < std::ssize(best); ++level) {
          if (sparsity.by_blocks ? blocks >= level : elements <= level)
            best[level] = std::max(best[level], kept);
        }
      });
      for (std::size_t level = 0; level < best.size(); ++level) {
        double kept = best[level] == -infinity ? found[level].kept : 0;
        for (const std::vector<int>& block : found[level].blocks)
          kept += submatrix(covariance, block).squaredNorm();
        EXPECT_TRUE(kept == best[level] || std::abs(kept - best[level]) < 1e-9)
            << size << " " << level;
      }
    }
  }
}

TEST(Partition, CbcEqualsTheDynamicProgramme) {
  Random random("programmes");
  for (const int size : {2, 5, 8}) {
    for (const Sparsity& sparsity : sparsities) {
      const Matrix covariance = random_covariance(size, random);
      const std::vector<Partition> exact = best_partitions(covariance, sparsity);
      for (int level = 0; level < std::ssize(exact);
           level += size < 8 || sparsity.by_blocks ? 1 : 7) {
        if (exact[level].kept == -infinity) continue;
        const Partition found = solve_integer_programme(covariance, sparsity, level, 100);
        EXPECT_EQ(found.blocks, exact[level].blocks) << size << " " << level;
        EXPECT_EQ(found.gap, 0);
      }
    }
  }
}

TEST(Partition, BothMethodsFindPlantedBlocksAtTheirLargestSizes) {
  for (const int size : {most_exact_coefficients, most_exact_coefficients + 1}) {
    Matrix covariance(size, size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) covariance(i, j) = i % 3 == j % 3 ? 1 + 0.001 * i * j : 0.01;
    }
    const std::vector<int> first =
        size == 15 ? std::vector{0, 3, 6, 9, 12} : std::vector{0, 3, 6, 9, 12, 15};
    const Partition found = size == 15 ? best_partitions(covariance, {})[75]
                                       : solve_integer_programme(covariance, {}, 86, 100);
    ASSERT_EQ(found.blocks.size(), 3);
    EXPECT_EQ(found.blocks[0], first);
  }
}

TEST(Partition, CbcOutOfTimeGivesAValidAnswerAndItsGap) {
  Random random("hard");
  const Partition found = solve_integer_programme(random_covariance(22, random), {}, 150, 1e-3);
  EXPECT_LE(found.elements(), 150);
  EXPECT_GT(found.gap, 0);
}

}  // namespace
}  // namespace covlab::testing
