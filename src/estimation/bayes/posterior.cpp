#include "estimation/bayes/posterior.hpp"

#include "base/parallel.hpp"
#include "base/quantile.hpp"
#include "estimation/bayes/diagnostics.hpp"
#include "estimation/likelihood/approach.hpp"
#include "estimation/listing.hpp"

namespace covlab::bayes {
namespace {

constexpr double largest_r_hat = 1.05;
constexpr double least_effective_size = 100;
// An effect integrates over the population in every row, so it is computed at about so many draws.
constexpr Index draws_for_effects = 400;

/// The draws, which stand chain after chain, and those of them at which effects were computed.
struct Reported {
  Matrix draws;
  Index chains;
  Index stride;

  /// A column for each chain.
  [[nodiscard]] Matrix of(Index quantity, bool is_thinned) const {
    return draws.col(quantity).reshaped(draws.rows() / chains, chains)(
        Eigen::seq(0, Eigen::last, is_thinned ? stride : 1), Eigen::all);
  }

  [[nodiscard]] Matrix covariance() const {
    Matrix common(of(0, !draws.allFinite()).size(), draws.cols());
    for (Index q = 0; q < draws.cols(); ++q)
      common.col(q) = of(q, common.rows() < draws.rows()).reshaped();
    return covariance_of_draws(common);
  }
};

/// The diagonal matrix, changed to have the standard deviations and correlations that are `held`.
Matrix with_held(const Matrix& variances, const Matrix& held) {
  if (held.array().isNaN().all()) return variances;
  std::vector<Fixed> correlations;
  for (Index j = 0; j < held.rows(); ++j) {
    for (Index i = 0; i < j; ++i)
      correlations.push_back(std::isnan(held(i, j)) ? Fixed() : held(i, j));
  }
  const Vector sd =
      held.diagonal().array().isNaN().select(variances.diagonal().cwiseSqrt(), held.diagonal());
  return sd.asDiagonal() *
         complete_correlation(correlations, Matrix::Identity(sd.size(), sd.size())).value() *
         sd.asDiagonal();
}

Column column_of(const std::string& name, const Vector& values) {
  return {name, {values.begin(), values.end()}};
}

void describe(const Vector& draws, double level, Estimate& parameter) {
  if (!draws.allFinite()) return;
  parameter.estimate = draws.mean();
  parameter.se = std::sqrt((draws.array() - parameter.estimate).square().sum() /
                           static_cast<double>(draws.size() - 1));
  set_percentiles(flattened(draws), level, parameter);
}

/// Whether the sampler draws it. The other quantities are functions of those.
bool is_drawn(const Parameter& quantity) {
  return quantity.kind == Parameter::Kind::coefficient ||
         quantity.kind == Parameter::Kind::covariance;
}

/// Summarises the draws, and sets the status.
Table summarise(const Reported& reported, const std::vector<Parameter>& quantities, double level,
                Fit& fit) {
  Column names{"parameter"};
  Column r_hats{"r_hat"};
  Column sizes{"effective_size"};
  Mixed worst{0, infinity};
  std::array<std::string, 2> culprits;
  for (Index p = 0; p < reported.draws.cols(); ++p) {
    Estimate& parameter = fit.parameters.emplace_back(estimate_of(quantities[p], missing));
    if (parameter.fixed) continue;
    const Matrix own = reported.of(p, !reported.draws.col(p).allFinite());
    describe(own.reshaped(), level, parameter);
    const Mixed mixed = diagnose(own);
    names.values.push_back(static_cast<double>(names.labels.size()));
    names.labels.push_back(parameter.name);
    r_hats.values.push_back(mixed.r_hat);
    sizes.values.push_back(mixed.effective_size);
    if (!is_drawn(quantities[p])) continue;
    if (!(mixed.r_hat <= worst.r_hat))
      std::tie(worst.r_hat, culprits[0]) =
          std::pair(std::isnan(mixed.r_hat) ? infinity : mixed.r_hat, parameter.name);
    if (mixed.effective_size < worst.effective_size)
      std::tie(worst.effective_size, culprits[1]) = std::tie(mixed.effective_size, parameter.name);
  }
  fit.statistics["largest_r_hat"] = worst.r_hat;
  fit.statistics["least_effective_size"] = worst.effective_size;
  if (worst.r_hat > largest_r_hat || worst.effective_size < least_effective_size) {
    fit.status = Status::not_converged;
    fit.message = fmt::format(
        "the chains have not mixed: split R-hat is {:.3f} for {} (at most {} passes), and the "
        "effective "
        "sample size {:.0f} for {} (at least {}); raise iterations",
        worst.r_hat, culprits[0], largest_r_hat, worst.effective_size, culprits[1],
        least_effective_size);
  }
  Table table(names.values.size());
  for (Column* column : {&names, &r_hats, &sizes}) table.set(std::move(*column));
  return table;
}

Table draws_table(const Matrix& draws, Index chains, const Fit& fit) {
  Table table(draws.rows());
  const Index length = draws.rows() / chains;
  Column chain{"chain"};
  for (Index c = 1; c <= chains; ++c)
    chain.values.insert(chain.values.end(), length, static_cast<double>(c));
  table.set(chain);
  for (Index p = 0; p < draws.cols(); ++p) {
    if (!fit.parameters[p].fixed) table.set(column_of(fit.parameters[p].name, draws.col(p)));
  }
  return table;
}

}  // namespace

Posterior::Posterior(const Model& model, const Table& data)
    : hierarchy_(model.hierarchy(data)), pooled_(hierarchy_.pooled.start) {
  const Problem& problem = hierarchy_.pooled;
  problem.require_identified(problem);
  Objective objective(problem);
  const ThetaPoint best = approach_maximum(objective, problem.transform.inverse(problem.start),
                                           {.target = 1e-2, .max_iterations = 200})
                              .point;
  if (!best.valid())
    throw std::runtime_error(
        "the likelihood is not finite at the starting values; give others in \"start\"");
  if (!problem.likelihood->separation(best.at.natural)) pooled_ = best.at.natural;
  information_ = problem.likelihood->evaluate(pooled_, Want::information, {}).information;
  for (int k = 0; k < pooled_.size(); ++k) {
    if (problem.parameters[k].fixed) fixed_.push_back(k);
  }
  held_.setConstant(pooled_.size(), pooled_.size(), missing);
  for (const std::vector<int>& block : random().blocks) {
    std::vector<int> at;
    for (const int k : block) at.push_back(index_of(random().positions, k));
    held_(block, block) = submatrix(hierarchy_.held, at);
  }
}

std::vector<int> Posterior::everyone() const {
  return first_integers(static_cast<int>(rows().people_count()));
}

Panel Posterior::panel(const std::vector<int>& people) const {
  return hierarchy_.panel(rows(), people);
}

std::function<Vector(const Mixing&)> Posterior::log_likelihoods(const std::vector<int>& people,
                                                                int draws) const {
  const std::set<int> wanted(people.begin(), people.end());
  Mask kept;
  for (const int person : rows().people()) kept.push_back(wanted.contains(person) ? 1 : 0);
  const MixingOptions mixing{.method = MixingOptions::Method::importance, .draws = draws};
  return [this,
          likelihood =
              hierarchy_
                  .bind(rows().table().select(marked(kept)), {.mixing = mixing, .recentres = false})
                  .likelihood,
          count = std::ssize(people)](const Mixing& population) -> Vector {
    const Vector natural =
        hierarchy_.natural(population.mean, submatrix(population.covariance, random().positions));
    const Vector values = likelihood->evaluate(natural, Want::values, {}).unit_values;
    return values.size() > 0 ? values : Vector::Constant(count, missing);
  };
}

Mixing Posterior::dispersed_start(Random& stream) const {
  Mixing start{pooled_, Matrix::Zero(pooled_.size(), pooled_.size())};
  for (const int k : random().positions) {
    // What moves one choice's log-likelihood by about a third.
    const double unit = std::sqrt(0.1 * rows().observations() / information_(k, k));
    const double sd =
        (std::isfinite(unit) ? std::min(unit, std::max(1.0, std::abs(pooled_[k]))) : 1) *
        std::exp(0.4 * stream.normal());
    start.covariance(k, k) = sd * sd;
    if (!contains(fixed_, k)) start.mean[k] += 0.3 * sd * stream.normal();
  }
  for (const std::vector<int>& block : random().blocks)
    start.covariance(block, block) =
        with_held(submatrix(start.covariance, block), submatrix(held_, block));
  return start;
}

std::vector<Draws> Posterior::sample(const Panel& panel, const Blocks& blocks,
                                     const GibbsOptions& options, std::uint64_t key,
                                     const std::optional<Mixing>& start) const {
  const double share =
      static_cast<double>(panel.ids.size()) / static_cast<double>(everyone().size());
  std::vector<Draws> chains(options.chains);
  parallel_for(chains.size(), [&](std::size_t c) {
    Random stream(fmt::format("{}/chain/{}", key, c));
    const ChainSetup setup{.panel = panel,
                           .random = random().positions,
                           .blocks = blocks,
                           .start = start ? *start : dispersed_start(stream),
                           .fixed = fixed_,
                           .held = held_,
                           .information = share * information_};
    chains[c] = run_chain(setup, options, stream);
  });
  return chains;
}

Mixing Posterior::mean_of(const std::vector<Draws>& chains) const {
  Mixing mean{Vector::Zero(pooled_.size()), Matrix::Zero(pooled_.size(), pooled_.size())};
  const std::vector<int>& at = random().positions;
  const auto count = static_cast<double>(chains.size());
  for (const Draws& chain : chains) {
    mean.mean += chain.means.colwise().mean().transpose() / count;
    for (int i = 0; i < random().size(); ++i) {
      for (int j = 0; j < random().size(); ++j) {
        mean.covariance(at[i], at[j]) += chain.covariances.col(triangle_index(i, j)).mean() / count;
      }
    }
  }
  return mean;
}

Table Posterior::person_means(const Panel& panel, const std::vector<Draws>& chains) const {
  const std::vector<int> owners = rows().people();
  std::vector<std::size_t> last_rows(panel.ids.size());
  for (std::size_t row = 0; row < owners.size(); ++row) last_rows[owners[row]] = row;
  Table table = rows().identify(last_rows);
  for (const int k : random().positions) {
    Vector means = Vector::Zero(std::ssize(last_rows));
    for (const Draws& chain : chains)
      means(panel.ids) += chain.person_means.col(k) / static_cast<double>(chains.size());
    table.set(column_of(hierarchy_.pooled.parameters[k].name, means));
  }
  return table;
}

Fit Posterior::fit(const Blocks& blocks, const GibbsOptions& options, std::uint64_t key,
                   bool detailed) const {
  const Panel all = panel(everyone());
  const std::vector<Draws> chains = sample(all, blocks, options, key);
  const ReportedDraws reported = hierarchy_.reported(blocks);
  const Index length = chains[0].means.rows();
  Matrix means(length * options.chains, chains[0].means.cols());
  Matrix covariances(means.rows(), chains[0].covariances.cols());
  std::vector<Index> chosen;
  const Index stride =
      std::max<Index>(1, length / std::max<Index>(4, draws_for_effects / options.chains));
  double acceptance = 0;
  for (int c = 0; c < options.chains; ++c) {
    means.middleRows(c * length, length) = chains[c].means;
    covariances.middleRows(c * length, length) = chains[c].covariances;
    for (Index draw = 0; draw < length; draw += stride) chosen.push_back(c * length + draw);
    acceptance += chains[c].acceptance / options.chains;
  }
  Fit result;
  const Reported kept{reported.values(means, covariances, chosen), options.chains, stride};
  Table diagnostics = summarise(kept, reported.quantities, options.inference.level, result);
  if (detailed || options.inference.is_tested) result.covariance = flattened(kept.covariance());
  result.iterations = options.iterations;
  result.statistics["acceptance"] = acceptance;
  result.statistics["people"] = static_cast<double>(all.ids.size());
  rows().describe(detailed, result);
  if (!detailed) return result;
  result.notes["inference"] = "posterior";
  result.levels = hierarchy_.pooled.levels;
  for (const std::string& remark : hierarchy_.pooled.remarks)
    result.message += (result.message.empty() ? "" : "; ") + remark;
  result.tables["diagnostics"] = std::move(diagnostics);
  result.samples["draws"] = draws_table(kept.draws, options.chains, result);
  result.samples["people"] = person_means(all, chains);
  return result;
}

Fit fit_by_gibbs(const Model& model, const Table& data, const GibbsOptions& options, Random& random,
                 bool detailed) {
  const Posterior posterior(model, data);
  return posterior.fit(posterior.random().blocks, options, random(), detailed);
}

}  // namespace covlab::bayes
