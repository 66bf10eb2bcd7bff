#include "config/methods.hpp"

#include <bit>

#include "base/hash.hpp"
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
  points = static_cast<int>(section.integer("points", {8, 1 << 20}, points));
  if (!std::has_single_bit(static_cast<unsigned>(points)))
    section.at("points").mismatch("a power of two, such as 512 or 1024");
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

void read_builtin(const Node& node, const Section& section, const Node* model, bool pairwise,
                  Method& method) {
  section.only(likelihood_keys, "a likelihood estimator");
  const MaximumLikelihood options = read_likelihood(section, pairwise);
  method.model = read_model(model_of(node, model), method.settings);
  try {
    (void)method.model->outline(options.likelihood);
  } catch (const InputError& error) {
    reject("method '{}': {}", method.name, error.what());
  }
  method.likelihood = options;
  method.description = describe(options);
  if (section.has("model"))
    method.description += "; the model is changed by " + shortened(section.at("model").dump(), 160);
  method.fit = [fitted = method.model, options](const Table& data, Random& random, bool detailed) {
    return fit_by_likelihood(*fitted, data, options, random, detailed);
  };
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
  Names keys = likelihood_keys;
  keys.insert(keys.end(), {"command", "options"});
  const Section section(method, keys, result.settings);
  result.name = section.name("name");
  Names estimators{"ml", "pairwise", "command"};
  for (const auto& [name, estimator] : registered_estimators()) add_once(estimators, name);
  const std::string estimator =
      estimators[section.choice("estimator", estimators, section.has("command") ? 2 : 0)];
  result.time_limit = section.number(
      "time_limit", above_zero, estimator == "command" ? default_command_limit : result.time_limit);
  if (estimator == "ml" || estimator == "pairwise") {
    read_builtin(method, section, model, estimator == "pairwise", result);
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
