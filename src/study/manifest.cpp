#include "study/manifest.hpp"

#include <set>

#include "base/hash.hpp"
#include "base/versions.hpp"
#include "normal/orthant.hpp"

namespace covlab {
namespace {

void compare_settings(const Settings& stored, const Settings& wanted, const std::string& prefix,
                      Names& changes) {
  for (const auto& [path, value] : changes_between(stored, wanted)) {
    changes.push_back(
        fmt::format("{}{} is {} there and {} here", prefix, path,
                    shortened(stored.contains(path) ? stored.at(path) : "not set", 100),
                    shortened(value, 100)));
  }
}

/// Of the methods that a design has in both.
void compare_methods_in_designs(const Manifest& stored, const Manifest& wanted, Names& changes) {
  std::map<std::string, const Manifest::DesignEntry*> by_key;
  for (const auto& design : stored.designs) by_key[design.key] = &design;
  for (int d = 0; d < std::ssize(wanted.designs); ++d) {
    const Manifest::DesignEntry& here = wanted.designs[d];
    if (!by_key.contains(here.key)) continue;
    const Manifest::DesignEntry& there = *by_key.at(here.key);
    for (const auto& method : stored.methods) {
      const Editions& now =
          wanted.methods[index_of(names_of(wanted.methods), method.name)].editions;
      const bool is_redone = now.number > method.editions.number && !now.keeps_fits;
      const auto runs = [&](const auto& design) {
        return design.planned.empty() || contains(design.planned, method.name);
      };
      const auto own = [&](const auto& design) {
        const auto found = design.method_settings.find(method.name);
        return found == design.method_settings.end() ? Settings() : found->second;
      };
      const std::string prefix = fmt::format("design {}, method '{}': ", d + 1, method.name);
      if (runs(there) && !runs(here)) changes.push_back(prefix + "it is run there but not here");
      if (runs(there) && runs(here) && !is_redone)
        compare_settings(own(there), own(here), prefix, changes);
    }
  }
}

std::string events_of(const Method& method) {
  if (!method.model) return "";
  const Structure structure = method.model->structure();
  Names parts;
  for (const auto& [outcome, type] : structure.types)
    parts.push_back(fmt::format("{} {} {}", outcome, type, structure.selections.at(outcome)));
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
  const Names& planned = designs[design].planned;
  return planned.empty() || contains(planned, methods[method].name);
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
  const auto truth = entry.truth.find(parameter_key(key));
  return truth == entry.truth.end() ? "" : exact_text(truth->second);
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

Differences compare(const Manifest& stored, const Manifest& wanted) {
  Differences result;
  compare_settings({{"seed", std::to_string(stored.seed)}}, {{"seed", std::to_string(wanted.seed)}},
                   "", result.changes);
  compare_settings(stored.settings, wanted.settings, "", result.changes);
  for (const auto& method : stored.methods) {
    const int same = index_of(names_of(wanted.methods), method.name);
    if (same < 0) {
      result.changes.push_back(fmt::format("the method '{}' is there but not here", method.name));
    } else if (wanted.methods[same].editions.number < method.editions.number) {
      result.changes.push_back(
          fmt::format("the method '{}' was redone there but not here", method.name));
    } else if (wanted.methods[same].editions.number == method.editions.number) {
      const Manifest::MethodEntry& other = wanted.methods[same];
      const std::string prefix = "method '" + method.name + "': ";
      compare_settings(method.settings, other.settings, prefix, result.changes);
      if (method.later_settings && other.later_settings)
        compare_settings(*method.later_settings, *other.later_settings, prefix, result.changes);
    }
  }
  for (const auto& method : wanted.methods) {
    if (!contains(names_of(stored.methods), method.name)) {
      result.additions.push_back(fmt::format("the method '{}' is new", method.name));
    }
  }
  if (result.changes.empty()) compare_methods_in_designs(stored, wanted, result.changes);
  const auto absent_from = [](const Manifest& one, const Manifest& other) {
    std::set<std::string> keys;
    for (const auto& design : other.designs) keys.insert(design.key);
    std::vector<std::size_t> absent;
    for (std::size_t d = 0; d < one.designs.size(); ++d) {
      if (!keys.contains(one.designs[d].key)) absent.push_back(d);
    }
    return absent;
  };
  const auto lost = absent_from(stored, wanted);
  const auto added = absent_from(wanted, stored);
  for (std::size_t k = 0; k < std::max(lost.size(), added.size()); ++k) {
    if (k >= lost.size()) {
      result.additions.push_back(fmt::format("design {} is new", added[k] + 1));
    } else if (k >= added.size()) {
      result.changes.push_back(fmt::format("design {} is there but not here", lost[k] + 1));
    } else {
      compare_settings(stored.designs[lost[k]].settings, wanted.designs[added[k]].settings,
                       fmt::format("design {}: ", lost[k] + 1), result.changes);
    }
  }
  return result;
}

std::string label_of(const Labels& varied) {
  Names parts;
  for (const auto& [name, value] : varied)
    parts.push_back(name == "name" ? value : name + " = " + value);
  return join(parts);
}

}  // namespace covlab
