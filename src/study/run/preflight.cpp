#include "study/run/preflight.hpp"

#include "study/store/manifest.hpp"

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

/// Coefficients that have a true value by their name, though they measure something else.
void add_doubts(const Method& method, const Structure& dgp, const Values& truth, Names& doubts) {
  const Structure own = method.model->structure();
  for (const auto& [outcome, stated] : own.scales) {
    Names scored = stated.second;
    std::erase_if(scored, [&](const std::string& name) { return !truth.contains(name); });
    if (scored.empty() || !dgp.scales.contains(outcome) ||
        dgp.scales.at(outcome).first == stated.first)
      continue;
    add_once(
        doubts,
        fmt::format(
            "{}: {} of {} are on the scale of {}, and their true values on that of {}, so "
            "their bias and coverage mean little. Compare ratios in \"derived\", or \"effects\"",
            method.name, join_some(scored), outcome, stated.first, dgp.scales.at(outcome).first));
  }
  for (const auto& [latent, loadings] : own.loadings) {
    const auto first = truth.find(loadings[0]);
    const bool has_same_sign_rule =
        dgp.loadings.contains(latent) && dgp.loadings.at(latent)[0] == loadings[0];
    if (first == truth.end() || first->second >= 0 || has_same_sign_rule) continue;
    add_once(doubts,
             fmt::format("{}: unless a loading is fixed, it signs {} so that {} is positive, "
                         "but that is negative in the truth. List the outcomes in the same order",
                         method.name, latent, loadings[0]));
  }
}

/// A DGP from outside gets the design's true values, options and covariates, but no constant.
Names idle_constants(const Study& study) {
  Names doubts;
  const Design& first = study.designs[0];
  for (const Design& design : study.designs) {
    const Settings changes = changes_between(first.settings, design.settings);
    const auto is_constant = [](const auto& change) {
      return change.first.starts_with("constants.");
    };
    const auto is_same = [](const Method& one, const Method& other) {
      return one.settings == other.settings;
    };
    if (changes.empty() || !std::all_of(changes.begin(), changes.end(), is_constant) ||
        !std::equal(first.methods->begin(), first.methods->end(), design.methods->begin(), is_same))
      continue;
    const std::string& key = changes.begin()->first;
    add_once(doubts,
             fmt::format(
                 "the constant {0} varies, but the DGP is not given it. Vary options.{0} instead",
                 key.substr(key.find('.') + 1)));
  }
  return doubts;
}

}  // namespace

Names require_runnable(const Study& study) {
  require_program(study.dgp_command, "study.dgp");
  for (const Method& method : study.methods)
    require_program(method.command, "method '" + method.name + "'");
  if (study.dgp)
    return idle_constants(study);  // its data may fail in one replication and not in the next
  Names doubts;
  for (const Design& design : study.designs) {
    const DataSource source(study, design);
    const Table data = source.draw(1);
    const auto estimated = estimated_by(*design.methods, data);
    (void)source.truth_in(data);
    if (const Structure dgp = design.model->structure();
        !dgp.random.empty() && dgp.person.empty() && design.settings.contains("menus") &&
        design.settings.at("menus") != "1") {
      add_once(
          doubts,
          std::string(
              R"(the study has "menus", but each row draws its own random coefficients. For a )"
              R"(panel, give the model "data": {"person": "person"})"));
    }
    for (const Method& method : *design.methods) {
      if (method.model) add_doubts(method, design.model->structure(), source.truth(), doubts);
    }
    if (!study.until || study.until->parameter.empty() || !estimated) continue;
    const std::string& wanted = study.until->parameter;
    if (std::ranges::none_of(*estimated, std::bind_front(is_same_parameter, wanted))) {
      reject("study.until.parameter: no method estimates '{}'. {}", wanted,
             suggestion(wanted, *estimated));
    }
  }
  return doubts;
}

}  // namespace covlab
