#include "estimation/inference/simulated_null.hpp"

#include "estimation/inference/ratio_test.hpp"
#include "estimation/inference/score_test.hpp"
#include "estimation/inference/wald_test.hpp"
#include "estimation/resampling/errors.hpp"
#include "estimation/resampling/outcomes.hpp"

namespace covlab {
namespace {

using Statistic = std::function<double(Random&)>;

// Statistics that differ by less than this share are ties, as when all multipliers are 1.
constexpr double tie = 1e-6;

/// Of a likelihood ratio or a score test. The ratio need not be χ², so the models need not have the
/// same classes.
double statistic_of(const Hypothesis& hypothesis, const Table& data, const Fit& null,
                    const Fit& full) {
  const Method& method = *hypothesis.unrestricted;
  const TestedFit narrow{null, hypothesis.restricted->name, hypothesis.restricted->model};
  const TestedFit wide{full, method.name, method.model};
  if (hypothesis.kind == Hypothesis::Kind::score)
    return score_test(method, data, narrow, wide).statistic;
  require_maximum(narrow);
  require_maximum(wide);
  require_same_events(narrow, wide);
  return std::max(0.0, 2 * (full.log_likelihood - null.log_likelihood));
}

/// The share of the statistics that are beyond the test's, with that one among them. A tie counts
/// half.
SimulatedTest with_simulated_p(HypothesisTest test, const Resampling& options, Random& random,
                               const Statistic& simulated) {
  int made = 0;
  double beyond = 0;
  const auto take = [&](std::size_t, Random& stream) -> Vector {
    try {
      return Vector::Constant(1, simulated(stream));
    } catch (const InputError&) {
      return Vector::Constant(1, missing);
    }
  };
  for (const Vector& one : for_each_resample(options.count, random, take)) {
    made += std::isnan(one[0]) ? 0 : 1;
    const bool is_tie = std::abs(one[0] - test.statistic) < tie * (1 + test.statistic);
    beyond += is_tie ? 0.5 : static_cast<double>(one[0] > test.statistic);
  }
  if (made == 0) reject("all {} resamples under the null failed", options.count);
  test.p = (1.0 + beyond) / (1 + made);
  test.message +=
      fmt::format(", by the {} under the null with {} resamples", options.title(), options.count);
  if (made < options.count)
    test.message += fmt::format(", of which {} failed and are left out", options.count - made);
  return {test, options.count - made};
}

}  // namespace

SimulatedTest simulated_test(const Hypothesis& hypothesis, const Table& table, const Fit& null,
                             Random& random, const FitContext& context) {
  const Resampling& options = hypothesis.resample.value();
  const Method& method = *hypothesis.unrestricted;
  const Method& restricted = *hypothesis.restricted;
  if (!is_optimum(null))
    reject("the fit of the null's model has status {}: {}", name_of(null.status), null.message);
  const SourceRows data(table, method.basis.get());
  const FitContext plain{.labels = context.labels, .labelling = context.labelling};
  const Solution solution = solve_marked(method, data.table(), random, plain);
  if (hypothesis.kind == Hypothesis::Kind::wald) {
    const WaldTest wald(hypothesis.restrictions);
    HypothesisTest test = wald.of(solution.fit);
    test.message = "Wald";
    const auto refit =
        outcome_refitter(options, method, solution, data, restricted.basis.get(), null, plain);
    return with_simulated_p(test, options, random, [&](Random& stream) {
      const Fit fit = refit(stream);
      return is_optimum(fit) ? wald.statistic(fit) : missing;
    });
  }
  const HypothesisTest test{
      .name = "",
      .statistic = statistic_of(hypothesis, table, null, solution.fit),
      .message = hypothesis.kind == Hypothesis::Kind::ratio ? "likelihood ratio" : "score"};
  const auto draw =
      outcome_resampler(options, restricted.basis.get(), null, rows_for(options, data, solution));
  return with_simulated_p(test, options, random, [&](Random& stream) {
    const Table drawn = draw(stream);
    const Fit narrow = refit_marked(restricted, drawn, stream, {});
    return statistic_of(hypothesis, drawn, narrow, refit_marked(method, drawn, stream, {}));
  });
}

}  // namespace covlab
