// The estimators `mcmc`, `gibbs` and `misc`: their keys.
#include "estimation/estimators.hpp"

#include "estimation/bayes/options.hpp"
#include "estimation/bayes/sparse_covariance/partition.hpp"
#include "estimation/ml/likelihood_keys.hpp"
#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/prior/penalised.hpp"
#include "models/heterogeneity/hierarchy.hpp"

namespace covlab {
namespace {

using json::above_zero;
using json::Section;

constexpr double most_iterations = 1e9;
constexpr double most_kept_numbers = 2e8;

constexpr int hamiltonian_burn_in = 300;
constexpr int usual_cap = 5000;
constexpr double nodes_a_second = 100;
// About so many iterations of a structure's Gibbs chain are kept before the burn-in is taken off.
constexpr int most_path_draws = 3000;

/// A value that stands for itself, though it was once the default and so is not recorded.
std::optional<double> read_width(const Section& section, const std::string& key, double earlier,
                                 Method& method) {
  if (!section.has(key)) return {};
  const double value = section.number(key, above_zero, earlier);
  if (value == earlier) method.later_settings.emplace("prior." + key, exact_text(value));
  return value;
}

bayes::PriorOptions read_prior(const Section& owner, bool is_hamiltonian, Method& method) {
  using Type = bayes::PriorOptions::Type;
  const Section section =
      owner.section("prior", {"type", "df", "scale", "eta", "mean_sd", "shares"});
  const auto size = static_cast<double>(method.model->structure().random.size());
  bayes::PriorOptions prior;
  prior.type = static_cast<Type>(
      section.choice("type", {"huang_wand", "inverse_wishart", "lkj"}, is_hamiltonian ? 2 : 0));
  if (prior.type == Type::inverse_wishart) {
    prior.df = section.number("df", {.low = size - 1, .open = true}, size + 3);
    prior.scale = section.number("scale", above_zero, prior.df);
    prior.has_usual_df = !section.has("df");
    prior.has_usual_scale = !section.has("scale");
  } else {
    prior.df = section.number("df", above_zero, prior.df);
    prior.scale = read_width(section, "scale", 10, method);
  }
  if (prior.type != Type::lkj) section.forbid({"eta"}, R"(applies only with "type": "lkj")");
  prior.eta = section.number("eta", above_zero, prior.eta);
  prior.mean_sd = read_width(section, "mean_sd", 100, method);
  prior.shares = section.number("shares", above_zero, prior.shares);
  return prior;
}

/// For chains that stop when they have mixed.
void read_open_length(const Section& section, bayes::SamplerOptions& options) {
  options.iterations =
      static_cast<int>(section.integer("max_iterations", {8, most_iterations}, usual_cap));
  options.until = {
      section.number("r_hat", {.low = 1, .open = true}, bayes::strict_limits.r_hat),
      section.number("effective_size", above_zero, bayes::strict_limits.effective_size)};
}

bayes::SamplerOptions read_chains(const Section& section, bool is_mcmc, Method& method) {
  bayes::SamplerOptions options;
  options.is_hamiltonian = is_mcmc ? section.choice("sampler", {"hmc"}, 0) == 0
                                   : section.choice("sampler", {"gibbs", "hmc"}, 0) == 1;
  const Names open_keys{"max_iterations", "r_hat", "effective_size"};
  if (!options.is_hamiltonian) {
    section.forbid(joined(open_keys, {"acceptance"}), R"(applies only with "sampler": "hmc")");
    options.iterations =
        static_cast<int>(section.integer("iterations", {8, most_iterations}, options.iterations));
  } else if (section.has("iterations")) {
    section.forbid(open_keys, R"(applies only without "iterations", which fixes the length)");
    options.iterations = static_cast<int>(section.integer("iterations", {8, most_iterations}));
  } else {
    read_open_length(section, options);
  }
  const int half = options.iterations / 2;
  options.burn_in = static_cast<int>(
      section.integer("burn_in", {0, options.iterations - 4.0},
                      options.is_hamiltonian ? std::min(half, hamiltonian_burn_in) : half));
  const int after = options.iterations - options.burn_in;
  options.thin = static_cast<int>(section.integer("thin", {1, std::floor(after / 4.0)},
                                                  options.until ? 1 : (after + 1999) / 2000));
  options.chains = static_cast<int>(section.integer("chains", {1, 64}, options.chains));
  options.acceptance = section.number("acceptance", {0.5, 1, true}, options.acceptance);
  const auto reported = static_cast<double>(method.model->outline({}).size());
  if (reported * options.chains * options.kept() > most_kept_numbers) {
    reject(R"({}: the draws kept would not fit in memory. Raise "thin".)", section.place());
  }
  options.prior = read_prior(section, options.is_hamiltonian, method);
  options.inference = method.inference;
  record_level(method);
  return options;
}

bayes::SamplerOptions read_path_chain(const Section& section,
                                      const bayes::SamplerOptions& sampler) {
  bayes::SamplerOptions path = sampler;
  path.chains = 1;
  if (sampler.until && !section.has("path_iterations")) {
    path.burn_in = sampler.burn_in / 2;
    path.until = {.r_hat = 1.1, .effective_size = 50};  // with room inside what misc.cpp passes
    return path;
  }
  path.until.reset();
  path.iterations =
      static_cast<int>(sampler.until ? section.integer("path_iterations", {6, most_iterations})
                                     : section.integer("path_iterations", {4, most_iterations},
                                                       sampler.iterations / 2));
  path.burn_in = std::min(path.iterations / 3, path.iterations - 4);
  if (sampler.is_hamiltonian) path.burn_in = std::min(path.burn_in, sampler.burn_in);
  path.thin = std::max(1, path.iterations / most_path_draws);
  return path;
}

bayes::MiscOptions read_misc(const Section& section, const bayes::SamplerOptions& sampler) {
  using Selection = bayes::MiscOptions::Selection;
  bayes::MiscOptions options;
  options.selection =
      static_cast<Selection>(section.choice("selection", {"validation", "wald_bic", "one_se"}, 0));
  options.validation = section.number("validation", {0, 1, true}, options.validation);
  options.by_blocks = section.choice("sparsity", {"elements", "blocks"}, 0) == 1;
  if (options.by_blocks) section.forbid({"select_random"}, R"(needs "sparsity": "elements")");
  options.select_random = section.flag("select_random");
  options.shares_budget = section.choice("budget", {"joint", "each"}, 0) == 0;
  options.draws = section.power_of_two("draws", options.draws);
  options.path = read_path_chain(section, sampler);
  const double nodes =
      std::ceil(nodes_a_second * section.number("solver_seconds", above_zero,
                                                options.solver_nodes / nodes_a_second));
  options.solver_nodes = static_cast<int>(
      section.integer("solver_nodes", {0, most_iterations}, std::min(nodes, most_iterations)));
  return options;
}

/// For a mixed logit. `title` begins the description.
bayes::SamplerOptions read_sampler(const Section& section, std::string_view title, bool is_mcmc,
                                   Method& method) {
  if (const std::string why = method.model->structure().unsampled; !why.empty())
    throw InputError(why);
  bayes::SamplerOptions sampler = read_chains(section, is_mcmc, method);
  method.description = fmt::format(
      "{}{}, {} of {}{} iterations, {} prior", title,
      sampler.is_hamiltonian ? "Hamiltonian Monte Carlo" : "Gibbs sampling",
      counted(sampler.chains, "chain"), sampler.until ? "at most " : "", sampler.iterations,
      std::array{"Huang-Wand", "inverse Wishart", "LKJ"}.at(static_cast<int>(sampler.prior.type)));
  return sampler;
}

template <bool is_mcmc>
void read_people_method(const Section& section, Method& method) {
  const bayes::SamplerOptions sampler = read_sampler(section, "", is_mcmc, method);
  method.fit = [model = method.model, sampler](const Table& data, Random& random,
                                               const FitContext& context) {
    return bayes::fit_by_sampling(*model, data, context.in(sampler), random, context.detailed);
  };
  method.estimated = [model = method.model](const Table& data) {
    return free_names(model->hierarchy(data).stated.estimands.quantities());
  };
  method.unidentified = [model = method.model](const Table& data) {
    return unidentified_parameters(model->bind(data, {}));
  };
}

/// A mixed logit's people are drawn with its parameters, unless a key asks to integrate them out.
void read_mcmc_method(const Section& section, Method& method) {
  const Structure structure = method.model->structure();
  const auto is_given = [&](const std::string& key) { return section.has(key); };
  if (contains(method.model->offers(), Offer::posterior) && structure.unsampled.empty() &&
      std::ranges::none_of(joined(likelihood_keys, {"log_prior"}), is_given)) {
    read_people_method<true>(section, method);
    return;
  }
  if (structure.has_sampling_weights || !structure.data.cluster.empty())
    reject(
        R"({}: a posterior cannot allow for a "sampling_weight" or a "cluster". Set it to null in the method's "model", or use "ml".)",
        section.place());
  if (section.has("log_prior")) section.forbid({"prior"}, "and 'log_prior' both give the prior");
  const bayes::SamplerOptions sampler = read_chains(section, true, method);
  if (sampler.prior.type != bayes::PriorOptions::Type::lkj)
    section.at("prior").find("type")->mismatch(
        R"("lkj", since the others are for a mixed logit's people; write any other as "log_prior")");
  const LikelihoodOptions likelihood = read_likelihood_options(section, false);
  (void)method.model->outline(likelihood);
  const std::optional<StatedPrior> prior = read_log_prior(section);
  method.description =
      fmt::format("Hamiltonian Monte Carlo, {} of {}{} iterations, {}",
                  counted(sampler.chains, "chain"), sampler.until ? "at most " : "",
                  sampler.iterations, prior ? prior->description : "default priors");
  method.fit = [model = method.model, sampler, likelihood, prior](const Table& data, Random& random,
                                                                  const FitContext& context) {
    LikelihoodOptions own = likelihood;
    if (own.mixing.is_randomised()) own.mixing.stream = random();
    return bayes::fit_by_mcmc(*model, data, context.in(sampler), own, prior, random,
                              context.detailed);
  };
  method.estimated = [model = method.model, likelihood, prior](const Table& data) {
    const Problem problem = model->bind(data, likelihood);
    if (prior) (void)log_prior_of(problem, *prior);
    return free_names(problem.estimands.quantities());
  };
  method.unidentified = [model = method.model, likelihood, prior](const Table& data) {
    return prior ? Names() : unidentified_parameters(model->bind(data, likelihood));
  };
}

void read_misc_method(const Section& section, Method& method) {
  const bayes::SamplerOptions sampler = read_sampler(section, "MISC over ", false, method);
  const bayes::MiscOptions misc = read_misc(section, sampler);
  method.fit = [model = method.model, sampler, misc](const Table& data, Random& random,
                                                     const FitContext& context) {
    bayes::MiscOptions own = misc;
    own.path = context.in(misc.path);
    return bayes::fit_by_misc(*model, data, context.in(sampler), own, random, context.detailed);
  };
  const Structure structure = method.model->structure();
  if (structure.random.empty())
    reject(R"({}: "misc" chooses a covariance, and the model has no "random" coefficients.)",
           section.place());
  if (misc.selection != bayes::MiscOptions::Selection::wald_bic &&
      std::ssize(structure.random) > bayes::most_exact_coefficients)
    bayes::require_integer_solver();
  if (!structure.fixed_covariance.empty())
    reject(
        "{}: \"misc\" chooses the covariance itself, so the model cannot hold {}. Remove that from "
        "\"fixed\".",
        section.place(), join_some(structure.fixed_covariance));
  if (misc.select_random && structure.classes > 1 && !sampler.is_hamiltonian)
    section.forbid({"select_random"}, R"(needs "sampler": "hmc" in a model with classes)");
  // It sets the model's blocks aside.
  method.unidentified = [model = method.model](const Table& data) {
    const Hierarchy hierarchy = model->hierarchy(data);
    return unidentified_parameters(hierarchy.bind(hierarchy.pooled.sample.table(), {}));
  };
  method.estimated = [model = method.model](const Table& data) {
    return free_names(model->hierarchy(data).patterned({}).estimands.quantities());
  };
}

}  // namespace

BuiltInEstimator gibbs_estimator() {
  return {.name = "gibbs",
          .needs = Offer::posterior,
          .keys = {"iterations", "burn_in", "thin", "chains", "prior", "sampler", "max_iterations",
                   "r_hat", "effective_size", "acceptance"},
          .read = read_people_method<false>};
}

BuiltInEstimator mcmc_estimator() {
  return {.name = "mcmc",
          .needs = Offer::likelihood,
          .keys = joined(joined(gibbs_estimator().keys, likelihood_keys), {"log_prior"}),
          .read = read_mcmc_method};
}

BuiltInEstimator misc_estimator() {
  const Names own{"validation",     "sparsity",     "select_random", "draws", "path_iterations",
                  "solver_seconds", "solver_nodes", "selection",     "budget"};
  return {.name = "misc",
          .needs = Offer::posterior,
          .keys = joined(gibbs_estimator().keys, own),
          .read = read_misc_method};
}

}  // namespace covlab
