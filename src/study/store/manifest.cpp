#include "study/store/manifest.hpp"

#include "base/hash.hpp"
#include "normal/orthant.hpp"
#include "os/versions.hpp"
#include "study/truth/true_values.hpp"

namespace covlab {
namespace {

/// A likelihood is a density in some outcomes, and a probability in the others. A custom model does
/// not say which, and is taken to agree with the built-in models of the study.
std::string events_of(const Method& method, const Study& study) {
  if (!method.model) return "";
  std::map<std::string, std::string> types;
  if (const auto& dgp = study.designs[0].model) types = dgp->structure().types;
  for (const Method& other : study.methods) {
    if (other.model) types.merge(other.model->structure().types);
  }
  const Structure own = method.model->structure();
  std::map<std::string, std::string> outcomes = own.selections;
  // One that lists no outcomes is of the only one that it reads.
  for (const auto& [name, type] : types) {
    if (own.selections.empty() && contains(own.columns, name)) outcomes[name];
  }
  if (own.selections.empty() && outcomes.size() > 1) outcomes.clear();
  Names parts;
  for (const auto& [name, selection] : outcomes) {
    const bool is_density = at_or(own.types, name, at_or(types, name)) == "continuous";
    parts.push_back(name + (is_density ? " density" : " probability"));
  }
  if (method.likelihood && method.likelihood->likelihood.pairwise && own.is_panel)
    parts.emplace_back("pairs of a person's rows");
  return fingerprint(join(parts));
}

Manifest::DesignEntry entry_of(const Study& study, const Design& design,
                               const Values& labels = {}) {
  const DataSource source(study, design);
  const TrueValues truth(design, source, labels);
  Manifest::DesignEntry entry{design.key(),       design.varied, design.settings, truth.common(),
                              study.replications, truth.facts(), design.planned};
  entry.method_truths = truth.of_methods();
  entry.stated = names_of(design.stated);
  entry.labels = labels;
  for (std::size_t m = 0; m < study.methods.size(); ++m) {
    const Method& method = (*design.methods)[m];
    const Settings changes = changes_between(study.methods[m].settings, method.settings);
    if (method.fit && !changes.empty()) entry.method_settings[method.name] = changes;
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
  const auto has_other_size = [&](const Design& design) {
    return design.observations != first.observations || design.sampling.size != first.sampling.size;
  };
  if (!contains(varied, "observations") && std::ranges::none_of(study.designs, has_other_size))
    size += ". A data set has " + first.size_in_words();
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

Names Manifest::method_keys() const {
  Names keys;
  for (const MethodEntry& method : methods) {
    for (const auto& [key, value] : method.varied) add_once(keys, key);
  }
  return keys;
}

Names Manifest::methods_named(const std::string& name) const {
  Names names;
  for (const MethodEntry& method : methods) {
    if (method.name == name || method.entry == name) names.push_back(method.name);
  }
  return names;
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
    Manifest::MethodEntry& entry = manifest.methods.emplace_back(Manifest::MethodEntry{
        method.name, method.description, method.settings, method.later_settings, method.keep});
    entry.events = events_of(method, study);
    entry.entry = method.entry;
    entry.varied = method.varied;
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
  manifest.focus = study.focus;
  manifest.target = study.target;
  manifest.scores = names_of(study.designs[0].holdout.scores);
  manifest.versions = library_versions();
  manifest.machine = machine_facts();
  manifest.machine["instruction_set"] = normal::instruction_set();
  return manifest;
}

void take_labels(const Path& folder, const Study& study, Manifest& wanted) {
  const std::optional<Manifest> stored = read_manifest(folder);
  if (!stored) return;
  std::map<std::string, const Manifest::DesignEntry*> by_key;
  for (const auto& design : stored->designs) by_key[design.key] = &design;
  for (std::size_t d = 0; d < wanted.designs.size(); ++d) {
    const Manifest::DesignEntry* before = at_or(by_key, wanted.designs[d].key, nullptr);
    if (before == nullptr) continue;
    const auto has_moved = [&, &now = wanted.designs[d].truth](const auto& value) {
      return std::abs(at_or(now, value.first, value.second) - value.second) > 1e-9;
    };
    // Such a folder's truth follows the conventions, as its fits do.
    const Values labels = before->labels.value_or(
        std::ranges::any_of(before->truth, has_moved) ? before->truth : Values());
    if (!labels.empty()) wanted.designs[d] = entry_of(study, study.designs[d], labels);
  }
}

std::string label_of(const Labels& varied) {
  Names parts;
  for (const auto& [name, value] : varied)
    parts.push_back(name == "name" ? value : name + " = " + value);
  return join(parts);
}

}  // namespace covlab
