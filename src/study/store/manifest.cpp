#include "study/store/manifest.hpp"

#include "base/hash.hpp"
#include "normal/orthant.hpp"
#include "os/versions.hpp"

namespace covlab {
namespace {

std::string events_of(const Method& method) {
  if (!method.model) return "";
  const Structure structure = method.model->structure();
  Names parts;
  for (const auto& [outcome, selection] : structure.selections) {
    parts.push_back(fmt::format("{} {} {}", outcome,
                                structure.is_custom ? "custom" : structure.types.at(outcome),
                                selection));
  }
  for (const auto& [path, value] : method.settings) {
    if (path == "model.data.where" || path == "model.data.weight") parts.push_back(value);
  }
  return fingerprint(join(parts));
}

/// A discrete outcome's sd is 1 by convention. That is no truth for a method that takes the outcome
/// as continuous.
void drop_normalisations(const Model& dgp, const Model& fitted, Values& truth) {
  const Structure drawn = dgp.structure();
  for (const auto& [outcome, scale] : fitted.structure().scales) {
    if (drawn.scales.contains(outcome) && drawn.scales.at(outcome).first != scale.first)
      truth.erase("sd(" + outcome + ")");
  }
}

Manifest::DesignEntry entry_of(const Study& study, const Design& design) {
  const DataSource source(study, design);
  Manifest::DesignEntry entry{design.key(),       design.varied,  design.settings, source.truth(),
                              study.replications, source.facts(), design.planned};
  for (std::size_t m = 0; m < study.methods.size(); ++m) {
    const Method& method = (*design.methods)[m];
    const Settings changes = changes_between(study.methods[m].settings, method.settings);
    if (method.fit && !changes.empty()) entry.method_settings[method.name] = changes;
    if (method.model && !study.dgp) drop_normalisations(*design.model, *method.model, entry.truth);
  }
  return entry;
}

Names describe(const Study& study) {
  const Design& first = study.designs.front();
  Names text;
  std::string size = fmt::format("The study has {}", counted(study.designs.size(), "design"));
  Names varied;
  for (const Design& design : study.designs) {
    for (const auto& [name, value] : design.varied) {
      if (name != "name") add_once(varied, name);
    }
  }
  if (!varied.empty()) size += ", which differ in " + join(varied);
  if (!contains(varied, "observations"))
    size += fmt::format(". A data set has {}", counted(first.observations, "row"));
  text.push_back(fmt::format("{}. Every method fits the same data sets, drawn with seed {}.", size,
                             study.seed));
  const auto has_own_model = [&](const Design& design) { return design.model != first.model; };
  const bool differ = std::any_of(study.designs.begin(), study.designs.end(), has_own_model);
  text.push_back(study.dgp
                     ? study.dgp_description
                     : (differ ? "This is design 1. " : "") + join(first.model->describe(), " "));
  text.back() += first.errors.description();
  Names covariates;
  for (const Covariate& covariate : first.covariates) covariates.push_back(covariate.description);
  if (!covariates.empty()) {
    text.push_back(fmt::format("Covariates are drawn {}{}: {}.",
                               study.redraw_covariates ? "anew for each data set" : "once and held",
                               study.designs.size() > 1 ? ". In design 1" : "",
                               join(covariates, "; ")));
  }
  return text;
}

}  // namespace

bool Manifest::is_planned(int design, int method) const {
  return designs[design].runs(methods[method].name);
}

Names Manifest::varied_keys() const {
  Names keys;
  for (const DesignEntry& design : designs) {
    for (const auto& [key, value] : design.varied) add_once(keys, key);
  }
  return keys;
}

std::string Manifest::value_in(int design, const std::string& key) const {
  const DesignEntry& entry = designs[design];
  for (const auto& [name, value] : entry.varied) {
    if (name == key) return value;
  }
  if (entry.settings.contains(key)) return entry.settings.at(key);
  if (constants.contains(key)) return exact_text(constants.at(key));
  return exact_text(at_or(entry.truth, parameter_key(key), missing));
}

Settings changes_between(const Settings& base, const Settings& changed) {
  Settings changes;
  for (const auto& [path, value] : base) {
    if (!changed.contains(path)) changes[path] = "not set";
  }
  for (const auto& [path, value] : changed) {
    if (!base.contains(path) || base.at(path) != value) changes[path] = value;
  }
  return changes;
}

Manifest manifest_of(const Study& study) {
  Manifest manifest;
  for (const Design& design : study.designs) {
    try {
      manifest.designs.push_back(entry_of(study, design));
    } catch (const InputError& error) {
      if (design.varied.empty()) throw;
      reject("design {} ({}): {}", manifest.designs.size() + 1, shortened(label_of(design.varied)),
             error.what());
    }
  }
  for (const Method& method : study.methods) {
    manifest.methods.push_back({method.name, method.description, method.settings,
                                method.later_settings, method.keep, events_of(method)});
  }
  manifest.level = study.level;
  manifest.test_levels = study.test_levels;
  manifest.tables = study.tables;
  manifest.constants = study.constants;
  manifest.description = describe(study);
  manifest.seed = study.seed;
  manifest.settings = study.settings;
  manifest.keep = study.keep;
  manifest.reference = study.reference;
  manifest.versions = library_versions();
  manifest.machine = machine_facts();
  manifest.machine["instruction_set"] = normal::instruction_set();
  return manifest;
}

std::string label_of(const Labels& varied) {
  Names parts;
  for (const auto& [name, value] : varied)
    parts.push_back(name == "name" ? value : name + " = " + value);
  return join(parts);
}

}  // namespace covlab
