// The formulas are those of Efron and Tibshirani (1993).
#include "estimation/resampling/errors.hpp"

#include "estimation/listing.hpp"
#include "estimation/resampling/rows.hpp"
#include "os/interrupt.hpp"
#include "os/parallel.hpp"
#include "os/progress.hpp"

namespace covlab {
namespace {

using Interval = Resampling::Interval;
using Type = Resampling::Type;

/// The estimates, and then their errors. It is empty for a resample that failed.
Vector estimates_in(const Fit& resampled, const Fit& fit) {
  const auto found = is_optimum(resampled) ? counterparts(fit, resampled) : std::nullopt;
  if (!found) return {};
  const Index size = std::ssize(*found);
  Vector both(2 * size);
  for (Index k = 0; k < size; ++k) {
    both[k] = (*found)[k]->estimate;
    both[size + k] = (*found)[k]->se;
  }
  return both;
}

/// What the resamples that did not fail say, with a column for each parameter.
struct Spread {
  Matrix estimates, errors;
  Vector mean;
  Matrix variance;
  double units = 0;  ///< that the jackknife has left out
};

Spread spread_of(const std::vector<Vector>& fits, const std::vector<double>& frequencies,
                 Index size) {
  std::vector<int> kept = first_integers(static_cast<int>(fits.size()));
  std::erase_if(kept, [&](int b) { return fits[b].size() == 0; });
  Matrix both(kept.size(), 2 * size);
  for (Index b = 0; b < both.rows(); ++b) both.row(b) = fits[kept[b]];
  Spread spread{both.leftCols(size), both.rightCols(size), {}, {}};
  if (kept.size() < 2) return spread;
  if (frequencies.empty()) {
    spread.mean = spread.estimates.colwise().mean();
    spread.variance = covariance_of_draws(spread.estimates);
    return spread;
  }
  const Vector weights = to_vector(frequencies)(kept);
  spread.units = weights.sum();
  spread.mean = product(spread.estimates.transpose(), weights) / spread.units;
  spread.variance = outer_product(spread.estimates.rowwise() - spread.mean.transpose(),
                                  weights * (spread.units - 1) / spread.units);
  return spread;
}

/// `own` is the parameter as the estimator gave it. False when that has no t interval.
bool set_interval(const Resampling& options, double level, const Spread& spread, Index k,
                  const Estimate& own, Estimate& parameter) {
  if (options.interval == Interval::percentile) {
    // The resamples are biased from the estimate as that is from the truth.
    const double shift = 2 * (parameter.estimate - own.estimate);
    set_percentiles(flattened(spread.estimates.col(k).array() + shift), level, parameter);
  } else if (options.interval == Interval::t && options.type == Type::jackknife) {
    parameter.df = spread.units - 1;
  } else if (options.interval == Interval::t) {
    std::vector<double> limits =
        flattened(own.estimate - own.se * (spread.estimates.col(k).array() - own.estimate) /
                                     spread.errors.col(k).array());
    std::erase_if(limits, [](double limit) { return !std::isfinite(limit); });
    if (2 * std::ssize(limits) < spread.estimates.rows()) return false;
    set_percentiles(limits, level, parameter);
  }
  return true;
}

void take_errors(const Resampling& options, double level, const Names& irregular, Spread& spread,
                 Fit& fit) {
  Names unstudentised;
  for (int k = 0; k < std::ssize(fit.parameters); ++k) {
    Estimate& parameter = fit.parameters[k];
    const Estimate own = parameter;
    parameter.se = parameter.lower = parameter.upper = parameter.df = missing;
    if (parameter.fixed || spread.variance.size() == 0) continue;
    const auto draws = spread.estimates.col(k);
    const bool has_moved = draws.allFinite() && draws.maxCoeff() > draws.minCoeff();
    const bool is_regular = has_moved && !contains(irregular, parameter.name);
    if (is_regular) {
      parameter.se = std::sqrt(spread.variance(k, k));
      const double bias = (spread.mean[k] - own.estimate) *
                          (options.type == Type::jackknife ? spread.units - 1 : 1);
      if (options.corrects_bias) parameter.estimate -= bias;
    } else {
      withhold_errors({k}, spread.variance);
    }
    // The percentiles of the pairs still describe a parameter at a boundary.
    const bool has_interval =
        is_regular ||
        (has_moved && options.interval == Interval::percentile && options.type != Type::wild);
    if (has_interval && !set_interval(options, level, spread, k, own, parameter))
      unstudentised.push_back(parameter.name);
  }
  if (!unstudentised.empty())
    add_remark(
        fmt::format(
            "the estimator gives no standard error to studentise {} by, so the interval is normal",
            join_some(unstudentised)),
        fit);
}

}  // namespace

std::vector<Vector> for_each_resample(std::size_t count, Random& random,
                                      const std::function<Vector(std::size_t, Random&)>& take) {
  const std::uint64_t key = random();
  std::vector<Vector> results(count);
  Task task("resamples", count);
  parallel_for(count, [&](std::size_t b) {
    check_interrupt();
    Random stream(fmt::format("{}/resample/{}", key, b));
    results[b] = take(b, stream);
    task.advance();
  });
  return results;
}

Resamples resamples_of_rows(const Resampling& options, const std::shared_ptr<const Sample>& sample,
                            const std::function<Fit(const Table&, Random&)>& refit) {
  const DataOptions& data = sample->options();
  if (!data.any_cluster().empty() && sample->cluster_count() < 2)
    reject("the {} resamples '{}', which has only one value. Remove it from model.data.",
           options.title(), data.any_cluster());
  if (options.type == Type::pairs) {
    return {static_cast<std::size_t>(options.count), [sample, refit](std::size_t, Random& random) {
              return refit(drawn_with_replacement(*sample, random), random);
            }};
  }
  if (!data.stratum.empty())
    reject(R"(the jackknife takes no "stratum". Use "pairs", which draws within strata.)");
  return {sample->cluster_count(),
          [sample, refit](std::size_t cluster, Random& random) {
            return refit(without_cluster(*sample, static_cast<int>(cluster)), random);
          },
          frequencies_of_clusters(*sample)};
}

void add_resampled_errors(const Resampling& options, const Resamples& resamples,
                          const Inference& inference, bool detailed, Random& random,
                          Solution& solution) {
  Fit& fit = solution.fit;
  const Names irregular = solution.irregular ? solution.irregular(fit) : Names();
  const auto is_open = [&](const Estimate& one) {
    return !one.fixed && !contains(irregular, one.name);
  };
  if (fit.status == Status::not_converged && std::ranges::none_of(fit.parameters, is_open)) return;
  Spread spread = spread_of(for_each_resample(resamples.count, random,
                                              [&](std::size_t b, Random& stream) {
                                                return estimates_in(resamples.fit(b, stream), fit);
                                              }),
                            resamples.frequencies, std::ssize(fit.parameters));
  take_errors(options, inference.level, irregular, spread, fit);
  fit.covariance =
      detailed || inference.is_tested ? flattened(spread.variance) : std::vector<double>();
  const std::size_t failed = resamples.count - spread.estimates.rows();
  fit.statistics["resamples"] = static_cast<double>(resamples.count);
  fit.statistics["failed_resamples"] = static_cast<double>(failed);
  if (failed > 0)
    add_remark(fmt::format("{} of {} {} resamples failed and are left out", failed, resamples.count,
                           options.type == Type::jackknife ? "jackknife" : "bootstrap"),
               fit);
  const auto has_error = [](const Estimate& one) { return !std::isnan(one.se); };
  if (options.type == Type::draws && failed == 0 && std::ranges::none_of(fit.parameters, has_error))
    add_remark(
        R"(other draws change nothing, since this method draws nothing at random; try "mixing": "scrambled_sobol")",
        fit);
  if (!detailed) return;
  fit.notes["resampling"] = options.title();
  fit.notes["intervals"] =
      std::array{"percentile", "t", "normal"}.at(static_cast<int>(options.interval));
}

}  // namespace covlab
