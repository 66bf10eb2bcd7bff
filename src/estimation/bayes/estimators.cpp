// The estimators `gibbs` and `misc`: their keys.
#include "estimation/estimators.hpp"

#include "estimation/bayes/options.hpp"
#include "estimation/likelihood/maximum_likelihood.hpp"
#include "models/hierarchy.hpp"

namespace covlab {
namespace {

using json::above_zero;
using json::Section;

constexpr double most_iterations = 1e9;
constexpr double most_kept_numbers = 2e8;

bayes::Prior read_prior(const Section& method, double random_count) {
  const Section section = method.section("prior", {"type", "df", "scale", "mean_sd"});
  bayes::Prior prior;
  prior.huang_wand = section.choice("type", {"huang_wand", "inverse_wishart"}, 0) == 0;
  prior.df = prior.huang_wand
                 ? section.number("df", above_zero, prior.df)
                 : section.number("df", {.low = random_count - 1, .open = true}, random_count + 3);
  prior.scale = section.number("scale", above_zero, prior.huang_wand ? prior.scale : prior.df);
  prior.mean_sd = section.number("mean_sd", above_zero, prior.mean_sd);
  return prior;
}

bayes::GibbsOptions read_gibbs(const Section& section, const Model& model) {
  bayes::GibbsOptions options;
  options.iterations =
      static_cast<int>(section.integer("iterations", {8, most_iterations}, options.iterations));
  options.burn_in = static_cast<int>(
      section.integer("burn_in", {0, options.iterations - 4.0}, options.iterations / 2));
  const int after = options.iterations - options.burn_in;
  options.thin = static_cast<int>(
      section.integer("thin", {1, std::floor(after / 4.0)}, (after + 1999) / 2000));
  options.chains = static_cast<int>(section.integer("chains", {1, 64}, options.chains));
  const auto reported = static_cast<double>(model.outline({}).size());
  if (reported * options.chains * after / options.thin > most_kept_numbers) {
    section.at("thin").mismatch("large enough: the draws kept would not fit in memory");
  }
  options.prior = read_prior(section, static_cast<double>(model.structure().random.size()));
  return options;
}

bayes::MiscOptions read_misc(const Section& section, const bayes::GibbsOptions& gibbs) {
  bayes::MiscOptions options;
  options.validation = section.number("validation", {0, 1, true}, options.validation);
  options.by_blocks = section.choice("sparsity", {"elements", "blocks"}, 0) == 1;
  if (options.by_blocks) section.forbid({"select_random"}, R"(needs "sparsity": "elements")");
  options.select_random = section.flag("select_random");
  options.draws = section.power_of_two("draws", options.draws);
  options.path_iterations = static_cast<int>(
      section.integer("path_iterations", {4, most_iterations}, gibbs.iterations / 2));
  options.solver_seconds = section.number("solver_seconds", above_zero, options.solver_seconds);
  return options;
}

/// What both estimators have. `title` begins the description.
bayes::GibbsOptions read_sampler(const Section& section, std::string_view title, Method& method) {
  if (const std::string why = method.model->structure().unsampled; !why.empty())
    throw InputError(why);
  bayes::GibbsOptions gibbs = read_gibbs(section, *method.model);
  gibbs.inference = method.inference;
  record_level(method);
  method.description =
      fmt::format("{}, {} of {} iterations, {} prior", title, counted(gibbs.chains, "chain"),
                  gibbs.iterations, gibbs.prior.huang_wand ? "Huang-Wand" : "inverse Wishart");
  method.estimated = [model = method.model](const Table& data) {
    const Hierarchy hierarchy = model->hierarchy(data);
    return free_names(hierarchy.reported(hierarchy.random.blocks).quantities);
  };
  method.unidentified = [model = method.model](const Table& data) {
    return unidentified_parameters(model->bind(data, {}));
  };
  return gibbs;
}

void read_gibbs_method(const Section& section, Method& method) {
  const bayes::GibbsOptions gibbs = read_sampler(section, "Gibbs sampling", method);
  method.fit = [model = method.model, gibbs](const Table& data, Random& random, bool detailed) {
    return bayes::fit_by_gibbs(*model, data, gibbs, random, detailed);
  };
}

void read_misc_method(const Section& section, Method& method) {
  const bayes::GibbsOptions gibbs = read_sampler(section, "MISC over Gibbs sampling", method);
  method.fit = [model = method.model, gibbs, misc = read_misc(section, gibbs)](
                   const Table& data, Random& random, bool detailed) {
    return bayes::fit_by_misc(*model, data, gibbs, misc, random, detailed);
  };
  if (const Names held = method.model->structure().held_spread; !held.empty())
    reject(
        "{}: \"misc\" chooses the covariance itself, so the model cannot hold {}. Remove that from "
        "\"fixed\".",
        section.place(), join_some(held));
  // It sets the model's blocks aside.
  method.unidentified = [model = method.model](const Table& data) {
    const Hierarchy hierarchy = model->hierarchy(data);
    return unidentified_parameters(hierarchy.bind(hierarchy.pooled.sample.table(), {}));
  };
  method.estimated = [model = method.model](const Table& data) {
    const Hierarchy hierarchy = model->hierarchy(data);
    return free_names(hierarchy.reported({hierarchy.random.positions}).quantities);
  };
}

}  // namespace

BuiltInEstimator gibbs_estimator() {
  return {.name = "gibbs",
          .needs = Offer::posterior,
          .keys = {"iterations", "burn_in", "thin", "chains", "prior"},
          .read = read_gibbs_method};
}

BuiltInEstimator misc_estimator() {
  const Names own{"validation", "sparsity",        "select_random",
                  "draws",      "path_iterations", "solver_seconds"};
  return {.name = "misc",
          .needs = Offer::posterior,
          .keys = joined(gibbs_estimator().keys, own),
          .read = read_misc_method};
}

}  // namespace covlab
