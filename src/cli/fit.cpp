// `fit` and `profile`, and the commands that use a saved fit: `coefficients`, `predict` and
// `lrtest`.
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "config/covariates.hpp"

#include "estimation/after_fit/typed_predictions.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "estimation/inference/tested_fits.hpp"
#include "estimation/inference/wald_test.hpp"
#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/reply.hpp"
#include "json/section.hpp"
#include "models/families.hpp"
#include "readers/reader.hpp"
#include "report/profile.hpp"
#include "report/publish.hpp"
#include "report/save_fit.hpp"
#include "report/tables/fit_table.hpp"
#include "report/tables/grid.hpp"
#include "study/external/workers.hpp"
#include "study/truth/true_values.hpp"

namespace covlab::cli {
namespace {

/// As that design has it, if one is replayed, and with the tests of --test.
Method chosen_method(const config::Config& config, const Arguments& arguments) {
  const int position = config.find_method(arguments.method);
  Method method = config.methods[position];
  if (arguments.replication) {
    const Method& own = (*chosen_design(config.study.value(), arguments).methods)[position];
    if (!own.fit)
      reject("that design does not run the method '{}'. Choose another with --method.", own.name);
    method = own;
  }
  for (const std::string& null : arguments.tests) {
    const Expression stated =
        json::expression_of(json::text_node(null, "--test"), config.constants);
    method.tests.push_back({.name = null, .restrictions = restrictions_in({stated, "--test"})});
  }
  return method;
}

}  // namespace

int fit(const Arguments& arguments) {
  const bool replays = arguments.replication.has_value();
  if (replays != arguments.data.empty() || (!replays && arguments.design)) {
    reject(
        "give either a data file, or --replication (and --design) to fit one of the study's data "
        "sets.");
  }
  const config::Config config =
      replays ? read_study_config(arguments)
              : config::read_config_for(arguments.file, arguments.method, arguments.import.level);
  const Method method = chosen_method(config, arguments);
  require_program(method.command, "method '" + method.name + "'");
  if (arguments.evaluate && !method.likelihood)
    reject("--evaluate: the method '{}' has no likelihood. Choose another with --method.",
           method.name);

  show_what_workers_print();
  Table data;
  std::optional<DataSource> source;
  Fits::Context context;
  if (replays) {
    source.emplace(*config.study, chosen_design(*config.study, arguments));
    data = source->draw(*arguments.replication);
    context = std::bind_front(&TrueValues::context_for,
                              TrueValues(chosen_design(*config.study, arguments), *source));
  } else {
    std::vector models{method.model};
    for (const Hypothesis& test : method.tests) {
      if (test.restricted) models.push_back(test.restricted->model);
    }
    data = read_data(arguments.data, arguments, use_by(models));
  }
  Fits fits(
      data,
      [&](const Method& one) {
        return source ? source->stream_for(one, *arguments.replication)
                      : Random(fmt::format("{}/fit", arguments.seed.value_or(1)));
      },
      context);
  catch_signals();
  show_long_tasks();
  if (!arguments.out.empty()) make_folder(arguments.out);
  SavedFit saved{arguments.evaluate
                     ? evaluate_at_start(method.model->bind(data, method.likelihood->likelihood),
                                         *method.likelihood)
                     : fits.tested(method, true),
                 method.name, method.model_text};
  if (std::error_code unknown;
      !arguments.out.empty() && std::filesystem::is_regular_file(arguments.data, unknown)) {
    saved.data_file = std::filesystem::proximate(arguments.data, arguments.out, unknown).string();
    saved.read_options = config::as_json(arguments.reading);
  }
  const Fit& result = saved.fit;
  // Printed first, so that a folder that cannot be written does not lose the fit.
  print(arguments.json ? to_json_text(saved) : fit_as_text(result, method));
  if (!arguments.out.empty())
    save_fit(arguments.out, saved, method, {arguments.file, arguments.data});
  if (arguments.json && !result.message.empty() && !arguments.evaluate)
    warn(printable(result.message));
  if (result.notes.contains(rounded_note))
    warn(fmt::format("{}: {}", printable(method.name), rounded_warning));
  if (result.notes.contains(assumed_note))
    warn(printable(method.name + ": " + result.notes.at(assumed_note)));
  for (const HypothesisTest& test : result.tests) {
    if (std::isnan(test.p) && contains(arguments.tests, test.name))
      reject("--test \"{}\": {}", test.name, test.message);
  }
  return result.status == Status::failed ||
                 (result.status == Status::not_converged && !arguments.evaluate)
             ? 1
             : 0;
}

SavedFit read_estimates(const std::string& folder) {
  SavedFit saved = read_saved_fit(folder);
  if (saved.fit.status == Status::failed)
    reject("{} holds a failed fit, so there is nothing to predict from. Fit a model with --out.",
           folder);
  if (saved.fit.status == Status::not_converged)
    warn("the saved fit is no maximum: " + printable(saved.fit.message));
  return saved;
}

std::shared_ptr<const Model> model_of(const SavedFit& saved, const std::string& folder) {
  if (saved.model.empty())
    reject(
        "{} holds the fit of an estimator from outside, so there is nothing to predict from. Fit a "
        "model with --out.",
        folder);
  return config::parse_model(saved.model, (Path(folder) / "fit.json").string());
}

int coefficients(const Arguments& arguments) {
  const Fit fit = read_saved_fit(arguments.file).fit;
  const std::optional<double>& level = arguments.import.level;
  print(coefficients_as_csv(level ? at_level(fit, *level) : fit));
  return 0;
}

int predict(const Arguments& arguments) {
  const SavedFit saved = read_estimates(arguments.file);
  const auto model = model_of(saved, arguments.file);
  PredictOptions options = at_estimates(saved.fit, arguments.joint);
  options.formulas = arguments.formulas;
  options.refines = saved.refines_predictions;
  options.by_row = model->structure().predicts_by_row;
  ColumnUse use = use_by({model});
  if (!options.formulas.empty()) use.read.reset();
  const PredictionForm form{
      static_cast<PredictionForm::Type>(index_of(PredictionForm::type_names, arguments.type)),
      static_cast<PredictionForm::Interval>(
          index_of(PredictionForm::interval_names, arguments.interval)),
      arguments.import.level.value_or(level_of(saved.fit))};
  if (arguments.import.level && form.interval == PredictionForm::Interval::none)
    reject("--level applies only with --interval. Add that.");
  deliver_data(
      predictions_of(*model, read_data(arguments.data, arguments, use), saved.fit, options, form),
      arguments);
  return 0;
}

int profile(const Arguments& arguments) {
  const config::Config config =
      config::read_config_for(arguments.file, arguments.method, arguments.import.level);
  const int position = config.find_method(arguments.method);
  const Table data = read_data(arguments.data, arguments, use_by({config.methods[position].model}));
  if (!arguments.out.empty()) make_folder(arguments.out);
  catch_signals();
  show_long_tasks();
  const Profile result = profile_likelihood(
      config.methods[position],
      [&](const std::string& parameter, double value) {
        return model_holding(config.methods[position].model_text, {{parameter, value}});
      },
      data, arguments.profile);
  for (const std::string& doubt : result.doubts()) warn(printable(doubt));
  print(profile_as_text(result));
  if (arguments.out.empty()) return 0;
  require_no_input(Path(arguments.out) / "profile.csv");
  write_file(Path(arguments.out) / "profile.csv", profile_as_csv(result));
  write_file(Path(arguments.out) / "profile.svg", profile_as_svg(result));
  return 0;
}

int lrtest(const Arguments& arguments) {
  const auto read = [](const std::string& folder) -> TestedFit {
    const SavedFit saved = read_saved_fit(folder);
    return {saved.fit, folder, saved.model.empty() ? nullptr : model_of(saved, folder)};
  };
  const TestedFit first = read(arguments.file);
  const TestedFit second = read(arguments.data);
  const auto [statistic, distribution, cautions] = likelihood_ratio_test(first, second);
  for (const std::string& caution : cautions) warn(printable(caution));
  const double p = distribution.p_value(statistic);
  if (arguments.json) {
    print(fmt::format(
        R"({{"statistic": {}, "df": {}, "p": {}, "design_effect": {}, "on_boundary": {}}})"
        "\n",
        statistic, distribution.degrees_of_freedom, p, distribution.design_effect,
        distribution.on_boundary));
    return 0;
  }
  print(to_text({{{"Fit", "Log-likelihood"},
                  {arguments.file, rounded_text(first.fit.log_likelihood, 4)},
                  {arguments.data, rounded_text(second.fit.log_likelihood, 4)}}}));
  print(fmt::format("\nLikelihood ratio: chi2({}) = {:.4f}, p = {:.4g}\n",
                    distribution.degrees_of_freedom, statistic, p));
  if (!distribution.description().empty()) print(wrapped(distribution.description()));
  return 0;
}

}  // namespace covlab::cli
