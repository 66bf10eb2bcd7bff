#include "estimation/bayes/summary.hpp"

#include "base/quantile.hpp"
#include "estimation/listing.hpp"
#include "estimation/method.hpp"
#include "models/problem.hpp"

namespace covlab::bayes {
namespace {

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
        Eigen::seq(0, Eigen::indexing::last, is_thinned ? stride : 1), Eigen::indexing::all);
  }
  [[nodiscard]] Matrix of(Index quantity) const {
    return of(quantity, !draws.col(quantity).allFinite());
  }
  [[nodiscard]] Matrix covariance() const {
    Matrix common(of(0, !draws.allFinite()).size(), draws.cols());
    for (Index q = 0; q < draws.cols(); ++q)
      common.col(q) = of(q, common.rows() < draws.rows()).reshaped();
    return covariance_of_draws(common);
  }
};

Reported reported_of(const Estimands& estimands, const std::vector<int>& listed,
                     const Sampled& sampled) {
  const Index length = sampled.draws.rows() / sampled.chains;
  const Index stride =
      std::max<Index>(1, length / std::max<Index>(4, draws_for_effects / sampled.chains));
  std::vector<Index> chosen;
  for (int c = 0; c < sampled.chains; ++c) {
    for (Index draw = 0; draw < length; draw += stride) chosen.push_back(c * length + draw);
  }
  return {estimands.values(sampled.draws, chosen)(Eigen::indexing::all, listed), sampled.chains,
          stride};
}

Column column_of(const std::string& name, const Vector& values) {
  return {name, {values.begin(), values.end()}};
}

void describe(const Vector& draws, double level, Estimate& parameter) {
  if (!draws.allFinite()) return;
  parameter.estimate = draws.mean();
  if (draws.minCoeff() == draws.maxCoeff()) return;
  parameter.se = std::sqrt((draws.array() - parameter.estimate).square().sum() /
                           static_cast<double>(draws.size() - 1));
  set_percentiles(flattened(draws), level, parameter);
}

/// A posterior takes the rows as given, so its spread is not the error of what describes the
/// population.
void remark_on_averages(const Estimands& estimands, const std::vector<int>& listed,
                        const Vector& centre, Fit& fit) {
  const auto is_formula = [](const Parameter& one) { return one.kind == Parameter::Kind::derived; };
  if (std::ranges::none_of(estimands.quantities(), is_formula)) return;
  Linearised linear = estimands.linearised(centre);
  for (const auto& [q, influence] : linear.influence) {
    if (!contains(listed, q)) continue;
    Estimate& parameter = fit.parameters[index_of(listed, q)];
    parameter.se = parameter.lower = parameter.upper = missing;
    linear.remarks[q].emplace_back(
        R"(has no standard error, since a posterior takes the rows as given (use "estimator": "ml"))");
  }
  for (const std::string& remark : remarks_on(listed, estimands, linear, fit))
    add_remark(remark, fit);
}

Table diagnostics_table(const Reported& reported, const Fit& fit) {
  std::array<Column, 4> columns{
      {{"parameter"}, {"r_hat"}, {"effective_size"}, {"tail_effective_size"}}};
  for (Index p = 0; p < reported.draws.cols(); ++p) {
    if (fit.parameters[p].fixed) continue;
    const auto [r_hat, bulk, tail] = diagnose(reported.of(p));
    const std::array row{static_cast<double>(columns[0].labels.size()), r_hat, bulk, tail};
    for (std::size_t k = 0; k < row.size(); ++k) columns[k].values.push_back(row[k]);
    columns[0].labels.push_back(fit.parameters[p].name);
  }
  Table table(columns[0].values.size());
  for (Column& column : columns) table.set(std::move(column));
  return table;
}

Table draws_table(const Reported& reported, const Fit& fit) {
  Table table(reported.draws.rows());
  Column chain{"chain"};
  for (Index c = 1; c <= reported.chains; ++c)
    chain.values.insert(chain.values.end(), table.rows() / reported.chains, static_cast<double>(c));
  table.set(chain);
  for (Index p = 0; p < reported.draws.cols(); ++p) {
    if (!fit.parameters[p].fixed)
      table.set(column_of(fit.parameters[p].name, reported.draws.col(p)));
  }
  return table;
}

/// The means over the draws. The probabilities of the classes are those at the estimates, which
/// have one labelling.
Table people_table(const Posterior& posterior, const Mixture& mixture, const Panel& panel,
                   const Sampled& sampled) {
  const Hierarchy& hierarchy = posterior.hierarchy();
  Table table = posterior.rows().identify(posterior.rows().first_rows_of_people());
  std::vector<int> listed = mixture.components.empty()
                                ? std::vector<int>()
                                : mixture.components[0].covariance.random().positions;
  for (int k = 0; k < mixture.coefficients; ++k) {
    if (mixture.position(mixture.class_count() - 1, k) != k) add_once(listed, k);
  }
  for (const int k : listed) {
    Vector means(std::ssize(panel.ids));
    means(panel.ids) = sampled.person_means.col(k);
    table.set(column_of(hierarchy.pooled.parameters[k].name, means));
  }
  if (!mixture.classes) return table;
  const Problem problem = hierarchy.bind(posterior.rows().table(), {.recentres = false});
  const Vector centre = mixture.centre(sampled.draws);
  Vector natural = problem.start;
  for (int p = 0; p < problem.parameters.size(); ++p) {
    // Full matrices may split by class what the model's own blocks do not.
    const std::string& name = problem.parameters[p].name;
    const int own = mixture.parameters.position(name);
    natural[p] = centre[own >= 0 ? own : mixture.parameters.position(without_class(name))];
  }
  const Evaluation there = problem.likelihood->evaluate(natural, Want::values, {});
  if (!std::isfinite(there.value)) return table;
  const Table conditional = problem.people(problem, natural, there.rule);
  for (const Column& column : conditional.columns()) {
    if (column.name.starts_with("P(class=")) table.set(column);
  }
  return table;
}

void judge(const Sampled& sampled, const SamplerOptions& options, Fit& fit) {
  fit.statistics["largest_r_hat"] = sampled.worst.r_hat;
  fit.statistics["least_effective_size"] = sampled.worst.effective_size;
  if (!sampled.worst.meets(usual_limits)) {
    report_unmixed("the chains have", sampled.worst, usual_limits, options, length_key(options),
                   fit);
  } else if (sampled.worst.r_hat > strict_limits.r_hat) {
    add_remark(
        fmt::format("R-hat is {:.3f} for {}, which passes but is above {}: run longer before "
                    "you publish",
                    sampled.worst.r_hat, sampled.worst.of_r_hat, strict_limits.r_hat),
        fit);
  }
  if (!options.is_hamiltonian) return;
  fit.statistics["divergences"] = sampled.divergences;
  if (sampled.divergences > 0)
    add_remark(fmt::format("{} of {} trajectories diverged, so a part of the posterior may be "
                           "missed: raise acceptance",
                           sampled.divergences, sampled.draws.rows() * options.thin),
               fit);
}

}  // namespace

void report_unmixed(std::string_view whose, const Worst& worst, const Mixed& limits,
                    const SamplerOptions& options, std::string_view key, Fit& fit) {
  fit.status = Status::not_converged;
  add_remark(fmt::format("{} not mixed: {}; {}raise {}", whose, worst.against(limits),
                         options.is_hamiltonian ? "" : R"(use "sampler": "hmc", or )", key),
             fit);
}

Fit posterior_fit(const Estimands& estimands, const Sampled& sampled, const Vector& centre,
                  const SamplerOptions& options, bool detailed) {
  const std::vector<Parameter> quantities = estimands.quantities();
  std::vector<int> listed = first_integers(estimands.size());
  std::erase_if(listed, [&](int q) { return !quantities[q].listed; });
  const Reported reported = reported_of(estimands, listed, sampled);
  Fit fit;
  for (const int q : listed) {
    const Index p = std::ssize(fit.parameters);
    Estimate& parameter = fit.parameters.emplace_back(estimate_of(quantities[q], missing));
    if (!parameter.fixed) describe(reported.of(p).reshaped(), options.inference.level, parameter);
  }
  judge(sampled, options, fit);
  remark_on_averages(estimands, listed, centre, fit);
  if (detailed || options.inference.is_tested) fit.covariance = flattened(reported.covariance());
  fit.iterations = sampled.iterations;
  fit.statistics["acceptance"] = sampled.acceptance;
  if (!detailed) return fit;
  fit.notes["inference"] = "posterior";
  fit.tables["diagnostics"] = diagnostics_table(reported, fit);
  fit.samples["draws"] = draws_table(reported, fit);
  return fit;
}

Fit sampled_fit(const Posterior& posterior, const Mixture& mixture, const SamplerOptions& options,
                std::uint64_t key, bool detailed, const std::optional<Vector>& start) {
  const Panel all = posterior.panel(posterior.everyone());
  const Sampled sampled = posterior.sample(all, mixture, options, key, start);
  Fit fit =
      posterior_fit(mixture.estimands, sampled, mixture.centre(sampled.draws), options, detailed);
  add_remark(remark_on_prior(posterior.prior(options.prior, mixture), mixture, sampled.draws,
                             sampled.chains),
             fit);
  fit.statistics["people"] = static_cast<double>(all.ids.size());
  posterior.rows().describe(detailed, fit);
  if (detailed || options.inference.predicts) fit.levels = posterior.hierarchy().pooled.levels;
  if (!detailed) return fit;
  for (const std::string& remark : posterior.hierarchy().pooled.remarks) add_remark(remark, fit);
  fit.samples["people"] = people_table(posterior, mixture, all, sampled);
  return fit;
}

Fit fit_by_sampling(const Model& model, const Table& data, const SamplerOptions& options,
                    Random& random, bool detailed) {
  const Posterior posterior(model, data);
  return sampled_fit(posterior, posterior.stated(), options, random(), detailed);
}

}  // namespace covlab::bayes
