#include "config/methods.hpp"

#include "base/hash.hpp"
#include "config/bayes.hpp"
#include "config/families.hpp"
#include "estimation/maximum_likelihood.hpp"
#include "study/external.hpp"

namespace covlab::config {
namespace {

const Names likelihood_keys{"name",           "estimator",   "model",     "parameterization",
                            "lambda",         "integration", "points",    "se",
                            "resamples",      "sensitivity", "optimizer", "tolerances",
                            "max_iterations", "convergence", "starts",    "time_limit"};
const Names integration_names{"auto", "quadrature", "ghk", "solow_joe"};

OptimizerOptions read_optimizer(const Section& section) {
  OptimizerOptions options;
  options.plain_bfgs = section.choice("optimizer", {"preconditioned", "bfgs"}, 0) == 1;
  if (!options.plain_bfgs)
    section.forbid({"tolerances"}, R"(applies only with "optimizer": "bfgs")");
  const Section tolerances = section.section("tolerances", {"gradient", "function", "parameter"});
  options.tolerances = {tolerances.number("gradient", zero_or_more, options.tolerances.gradient),
                        tolerances.number("function", zero_or_more, options.tolerances.function),
                        tolerances.number("parameter", zero_or_more, options.tolerances.parameter)};
  options.max_iterations =
      static_cast<int>(section.integer("max_iterations", {0, 1e6}, options.max_iterations));
  options.convergence = section.number("convergence", above_zero, options.convergence);
  return options;
}

MaximumLikelihood read_likelihood(const Section& section, bool pairwise) {
  MaximumLikelihood options;
  options.likelihood.pairwise = pairwise;
  auto& [parameterization, lambda] = options.likelihood.covariance;
  parameterization =
      parameterization_names()[section.choice("parameterization", parameterization_names(), 0)];
  if (parameterization != "spherical" && parameterization != "radial") {
    section.forbid({"lambda"}, "applies only to the parameterizations spherical and radial");
  }
  lambda = section.number("lambda", above_zero, 1);
  auto& [method, points] = options.likelihood.integration;
  method = static_cast<normal::Integration>(section.choice("integration", integration_names, 0));
  points = section.power_of_two("points", points);
  const Errors usual = pairwise ? Errors::sandwich : Errors::hessian;
  options.errors = static_cast<Errors>(section.choice("se", error_names, static_cast<int>(usual)));
  if (pairwise && (options.errors == Errors::hessian || options.errors == Errors::opg)) {
    section.at("se").mismatch("valid for a composite likelihood; use \"sandwich\" or \"cluster\"");
  }
  if (options.errors != Errors::bootstrap)
    section.forbid({"resamples"}, R"(applies only with "se": "bootstrap")");
  options.resamples = static_cast<int>(section.integer("resamples", {2, 1e5}, options.resamples));
  if (!pairwise) section.forbid({"sensitivity"}, "applies only to the estimator pairwise");
  options.sensitivity_from_pairs = section.choice("sensitivity", {"hessian", "pairs"}, 0) == 1;
  options.optimizer = read_optimizer(section);
  options.starts = static_cast<int>(section.integer("starts", {1, 1000}, 1));
  return options;
}

std::string describe(const MaximumLikelihood& options) {
  const CovarianceOptions& covariance = options.likelihood.covariance;
  Names parts{options.likelihood.pairwise ? "Pairwise composite likelihood" : "Maximum likelihood",
              covariance.parameterization + " parameterization"};
  if (covariance.parameterization == "spherical" || covariance.lambda != 1) {
    parts.back() += fmt::format(" with λ = {}", covariance.lambda);
  }
  if (options.likelihood.integration.method != normal::Integration::automatic) {
    parts.push_back(integration_names[static_cast<int>(options.likelihood.integration.method)] +
                    " integration");
  }
  if (options.optimizer.plain_bfgs) {
    parts.push_back(
        fmt::format("plain BFGS to a gradient of {:g}", options.optimizer.tolerances.gradient));
  }
  parts.push_back(
      (options.errors == Errors::none ? "no" : error_names[static_cast<int>(options.errors)]) +
      " standard errors");
  return join(parts);
}

Names joined(Names keys, const Names& more) {
  keys.insert(keys.end(), more.begin(), more.end());
  return keys;
}

void read_maximum_likelihood(const Section& section, bool pairwise, Method& method) {
  section.only(likelihood_keys, "a likelihood estimator");
  const MaximumLikelihood options = read_likelihood(section, pairwise);
  try {
    (void)method.model->outline(options.likelihood);
  } catch (const InputError& error) {
    reject("method '{}': {}", method.name, error.what());
  }
  method.likelihood = options;
  method.description = describe(options);
  method.fit = [fitted = method.model, options](const Table& data, Random& random, bool detailed) {
    return fit_by_likelihood(*fitted, data, options, random, detailed);
  };
}

/// `estimator` is empty when the config leaves it to the model's family.
void read_builtin(const Node& node, const Section& section, const Node* model,
                  std::string estimator, Method& method) {
  method.model = read_model(model_of(node, model), method.settings);
  const bool is_mixed = method.model->structure().random_coefficients > 0;
  const std::string usual = is_mixed ? "gibbs" : "ml";
  if (estimator.empty()) estimator = usual;
  if (estimator == usual) method.settings.erase("estimator");
  if (is_mixed != (estimator == "gibbs" || estimator == "misc")) {
    section.at("estimator")
        .mismatch(is_mixed ? "an estimator of a mixed logit; use gibbs or misc"
                           : "an estimator of this family; use ml");
  }
  if (is_mixed) {
    const Names keys = joined({"name", "estimator", "model", "time_limit"}, gibbs_keys);
    section.only(estimator == "misc" ? joined(keys, misc_keys) : keys,
                 "the estimator " + estimator);
    read_bayes(section, estimator == "misc", method);
  } else {
    read_maximum_likelihood(section, estimator == "pairwise", method);
  }
  if (section.has("model"))
    method.description += "; the model is changed by " + shortened(section.at("model").dump(), 160);
}

}  // namespace

Node model_of(const Node& method, const Node* model) {
  const Node* patch = method.find("model");
  if (model == nullptr && patch == nullptr) {
    reject("{}: there is no \"model\" for this method to fit. Add one at the top of the file.",
           method.place);
  }
  if (patch == nullptr) return *model;
  (void)patch->as_object();
  return merge_patch(model != nullptr ? *model : Node(), *patch);
}

Command read_command(const Section& section, const Path& folder) {
  const Node& list = section.at("command");
  if (list.type != Node::Type::list || list.items.empty()) {
    list.mismatch(
        R"(a program and its arguments, such as ["Rscript", "rival.R"]; no shell is used)");
  }
  Command command{{}, folder};
  for (const Node& item : list.items) {
    const std::string word = item.type == Node::Type::text ? item.text : item.as_name();
    std::error_code unknown;
    const bool is_file = std::filesystem::is_regular_file(folder / word, unknown) &&
                         (!command.arguments.empty() || contains(word, '/'));
    section.record(
        fmt::format("command[{}]", command.arguments.size()),
        is_file ? "a file with the checksum " + fingerprint(read_file(folder / word)) : word);
    command.arguments.push_back(word);
  }
  return command;
}

Method read_method(const Node& method, const Node* model, const Path& folder) {
  Method result;
  const Section section(
      method,
      joined(joined(likelihood_keys, gibbs_keys), joined(misc_keys, {"command", "options"})),
      result.settings);
  result.name = section.name("name");
  const Names builtin{"ml", "pairwise", "gibbs", "misc"};
  Names estimators = joined(builtin, {"command"});
  for (const auto& [name, estimator] : registered_estimators()) add_once(estimators, name);
  std::string estimator = section.has("command") ? "command" : "";
  if (section.has("estimator")) estimator = estimators[section.choice("estimator", estimators)];
  if (estimator == "command") result.settings.erase("estimator");
  result.time_limit = section.number(
      "time_limit", above_zero, estimator == "command" ? default_command_limit : result.time_limit);
  if (estimator.empty() || contains(builtin, estimator)) {
    read_builtin(method, section, model, estimator, result);
    return result;
  }
  Estimator outside;
  if (estimator == "command") {
    section.only({"name", "estimator", "command", "options", "time_limit"}, "a command");
    const Command command = read_command(section, folder);
    result.command = command;
    result.description = "The program " + join(command.arguments, " ");
    outside = command_estimator(command);
  } else {
    section.only({"name", "estimator", "options", "time_limit"}, "the estimator " + estimator);
    result.description = "The estimator " + estimator;
    outside = registered_estimators().at(estimator);
  }
  if (section.has("options")) result.description += ", with " + section.at("options").dump();
  result.fit = [outside, options = section.values("options")](const Table& data, Random& random,
                                                              bool) {
    return outside({data, options, random});
  };
  return result;
}

}  // namespace covlab::config
