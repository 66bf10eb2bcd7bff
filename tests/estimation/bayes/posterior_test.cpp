// The samplers' parts: each person's likelihood, the density's slopes, the classes' labels, and
// when the chains stop.
#include "estimation/bayes/posterior.hpp"

#include "estimation/bayes/hmc/density.hpp"
#include "estimation/bayes/relabel.hpp"
#include "normal/scalar.hpp"
#include "support/checks.hpp"
#include "support/panels.hpp"

namespace covlab::testing {
namespace {

using namespace bayes;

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
  relabel(one.mixture, {}, swapped);
  EXPECT_EQ(swapped, draws);
}

/// It creeps in one direction and accepts nothing, until it has had `needed` burn-ins. Then its
/// draws are independent.
class SlowToTune : public Chain {
 public:
  SlowToTune(const ChainSetup& setup, const std::string& key, int needed)
      : Chain(setup.options, key), setup_(setup), needed_(needed) {
    record.sums = setup.no_sums();
  }

 private:
  void step(int iteration) override {
    if (iteration == 0) --needed_;
    if (iteration >= setup_.options.burn_in && needed_ <= 0) record.acceptances += 0.8;
  }

  Vector keep() override {
    const double creep = needed_ > 0 ? 10 + static_cast<double>(record.draws.size()) : 0;
    return Vector::NullaryExpr(static_cast<Index>(setup_.mixture.parameters.size()),
                               [&] { return creep + stream_.uniform(); });
  }

  const ChainSetup& setup_;
  int needed_;
};

TEST(Chains, OneThatAcceptsTooLittleMakesAllBurnInAgainWithinTheCap) {
  const Bound one(R"("random": ["a"])", linear);
  const SamplerOptions options{
      .iterations = 2000, .burn_in = 100, .thin = 1, .until = usual_limits};
  const auto panel = one.posterior.panel(one.posterior.everyone());
  const Prior prior = one.posterior.prior(options.prior, one.mixture);
  const ChainSetup setup = one.posterior.setup(panel, one.mixture, prior, options);
  const auto run = [&](int needed) {
    std::vector<std::unique_ptr<Chain>> chains;
    chains.push_back(std::make_unique<SlowToTune>(setup, "first", 1));
    chains.push_back(std::make_unique<SlowToTune>(setup, "second", needed));
    return run_chains(setup, chains);
  };
  const Sampled at_once = run(1);
  const Sampled later = run(3);
  EXPECT_TRUE(later.worst.meets(usual_limits));
  EXPECT_LT(later.draws.maxCoeff(), 1);
  EXPECT_EQ(later.iterations, 3 * at_once.iterations);
  const Sampled never = run(100);
  EXPECT_FALSE(never.worst.meets(usual_limits));
  EXPECT_EQ(never.iterations, options.iterations);
}

}  // namespace
}  // namespace covlab::testing
