#include "study/run/preflight.hpp"

#include "estimation/ml/maximum_likelihood.hpp"
#include "study/holdout.hpp"
#include "study/store/manifest.hpp"
#include "study/truth/true_values.hpp"

namespace covlab {
namespace {

/// What the methods would estimate; nothing when one of them cannot say.
std::optional<Names> estimated_by(const std::vector<Method>& methods, const Table& data) {
  std::optional<Names> all = Names();
  for (const Method& method : methods) {
    if (!method.fit) continue;
    try {
      const Names own = method.estimated ? method.estimated(data) : Names();
      if (!method.estimated) all.reset();
      if (all) all = joined(*all, own);
    } catch (const InputError& error) {
      reject("method '{}': {}", method.name, error.what());
    }
  }
  return all;
}

/// What the model of a DGP or of a method does otherwise than its author is likely to think.
Names doubts_of_design(const Design& design) {
  Names doubts = design.doubts;
  const Structure dgp = design.model->structure();
  const bool has_menus = contains(design.layout.menus, 1) ? design.layout.menus.size() > 1
                                                          : !design.layout.columns.person.empty();
  if (has_menus && dgp.person.empty() && (!dgp.random.empty() || dgp.classes > 1)) {
    doubts.push_back(fmt::format(
        R"(the study has "{}", but each row draws its own {}. For a panel, give the model "data": {{"person": "person"}})",
        design.settings.contains("periods") ? "periods" : "menus",
        dgp.random.empty() ? "class" : "random coefficients"));
  }
  for (const Method& method : *design.methods) {
    if (!method.model || !method.model->structure().has_frequency_weights) continue;
    doubts.push_back(
        method.name +
        R"(: "weight" counts a row as so many observations, but the study draws each row once, so its errors are too small wherever a weight is above 1. Use "sampling_weight", or more rows)");
  }
  return doubts;
}

/// The error of what describes the population allows for other rows, which such a study never
/// draws.
Names doubts_of_held_covariates(const Study& study, const Design& design,
                                const DataSource& source) {
  const Names& averages = source.simulator().of_population;
  if (study.redraw_covariates || averages.empty() || design.sampling.size > 0 ||
      std::ranges::none_of(design.covariates, &Covariate::may_be_random))
    return {};
  return {fmt::format(
      R"(the errors of {} allow for the sampling of the rows, but the study holds its covariates, so they may be too large. Set "redraw_covariates": true)",
      join_some(averages))};
}

/// The constants that tell a design from the first though they leave its DGP as it is, each with
/// whether it changes any method.
std::map<std::string, bool> constants_alone(const Study& study) {
  std::map<std::string, bool> found;
  const Design& first = study.designs[0];
  const auto is_constant = [](const auto& change) {
    return change.first.starts_with("constants.");
  };
  const auto is_same = [](const Method& one, const Method& other) {
    return !one.fit || !other.fit || one.settings == other.settings;
  };
  for (const Design& design : study.designs) {
    const Settings changes = changes_between(first.settings, design.settings);
    if (changes.empty() || !std::ranges::all_of(changes, is_constant)) continue;
    const std::string& key = changes.begin()->first;
    found[key.substr(key.find('.') + 1)] =
        !std::equal(first.methods->begin(), first.methods->end(), design.methods->begin(), is_same);
  }
  return found;
}

Names doubts_of_constants(const Study& study) {
  Names doubts;
  for (const auto& [name, changes_a_method] : constants_alone(study)) {
    if (changes_a_method) {
      doubts.push_back(fmt::format(
          R"(the constant {} changes only methods, yet each of its values draws other data. To compare them on the same data, give the method a "vary")",
          name));
    } else if (study.dgp) {
      // A DGP from outside gets the design's true values, options and covariates, but no constant.
      doubts.push_back(fmt::format(
          "the constant {0} varies, but the DGP is not given it. Vary options.{0} instead", name));
    }
  }
  return doubts;
}

/// Throws InputError for a score that is sure to fail under every method.
void require_scores(const Design& design, const Table& data, const Table& holdout) {
  Names scored;
  Fit fit;
  for (const Method& method : *design.methods) {
    if (!method.fit) continue;
    if (!method.likelihood) return;  // only a fit could tell
    const MaximumLikelihood& options = *method.likelihood;
    fit = evaluate_at_start(method.model->bind(data, options.likelihood), options);
    if (fit.status == Status::failed) return;
    add_scores(design.holdout.scores, method, holdout, fit);
    for (const auto& [name, formula] : design.holdout.scores) {
      // A fault in the formula is told with its place. Any other may be of these estimates alone.
      if (!at_or(fit.notes, unscored_name(name)).starts_with(formula.place)) scored.push_back(name);
    }
  }
  for (const auto& [name, formula] : design.holdout.scores) {
    if (!contains(scored, name)) throw InputError(fit.notes.at(unscored_name(name)));
  }
}

void require_estimated(const std::string& wanted, const Names& estimated, std::string_view place) {
  if (std::ranges::any_of(estimated, std::bind_front(is_same_parameter, wanted))) return;
  reject("{}: no method estimates '{}'. {}", place, wanted, suggestion(wanted, estimated));
}

}  // namespace

Names require_runnable(const Study& study) {
  require_program(study.dgp_command, "study.dgp");
  for (const Method& method : study.methods)
    require_program(method.command, "method '" + method.name + "'");
  Names doubts = doubts_of_constants(study);
  if (study.dgp) return doubts;  // its data may fail in one replication and not in the next
  std::optional<Names> in_any_design = Names();
  for (const Design& design : study.designs) {
    const DataSource source(study, design);
    const Table data = source.draw(1);
    const auto estimated = estimated_by(*design.methods, data);
    if (source.simulator().truth_in) (void)source.simulator().truth_in({data}, {});
    if (!design.holdout.scores.empty()) require_scores(design, data, source.draw_holdout(1));
    for (const std::string& doubt :
         joined(doubts_of_design(design), TrueValues(design, source).doubts()))
      add_once(doubts, doubt);
    for (const std::string& doubt : doubts_of_held_covariates(study, design, source))
      add_once(doubts, doubt);
    if (!estimated) in_any_design.reset();
    if (in_any_design) in_any_design = joined(*in_any_design, *estimated);
    if (study.until && !study.until->parameter.empty() && estimated)
      require_estimated(study.until->parameter, *estimated, "study.until.parameter");
  }
  if (study.target && study.target->test.empty() && in_any_design)
    require_estimated(study.target->parameter, *in_any_design, "study.solve.parameter");
  for (const std::string& name : in_any_design ? study.focus : Names())
    require_estimated(name, *in_any_design, "study.focus");
  return doubts;
}

}  // namespace covlab
