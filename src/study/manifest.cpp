#include "study/manifest.hpp"

#include <set>

#include "base/versions.hpp"
#include "normal/orthant.hpp"

namespace covlab {
namespace {

void compare_settings(const Settings& stored, const Settings& wanted, const std::string& prefix,
                      Names& changes) {
  std::set<std::string> paths;
  for (const Settings* settings : {&stored, &wanted}) {
    for (const auto& [path, value] : *settings) paths.insert(path);
  }
  for (const std::string& path : paths) {
    const auto value = [&](const Settings& settings) {
      return settings.contains(path) ? settings.at(path) : "not set";
    };
    if (value(stored) == value(wanted)) continue;
    changes.push_back(fmt::format("{}{} is {} there and {} here", prefix, path,
                                  shortened(value(stored), 100), shortened(value(wanted), 100)));
  }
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
  text.push_back(study.dgp ? study.dgp_description : join(study.model->describe(), " "));
  if (first.errors.kind != ErrorShape::Kind::normal) {
    text.back() +=
        first.errors.kind == ErrorShape::Kind::student_t
            ? " The data are drawn with Student-t errors of the same covariance instead."
            : " The data are drawn with skew-normal errors of the same covariance instead.";
  }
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

Manifest manifest_of(const Study& study) {
  Manifest manifest;
  for (const Design& design : study.designs) {
    const DataSource source(study, design);
    manifest.designs.push_back({design.key(), design.varied, design.settings, source.truth(),
                                study.replications, source.facts()});
  }
  for (const Method& method : study.methods) {
    manifest.methods.push_back(
        {method.name, method.description, method.settings, method.later_settings});
  }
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
    } else {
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
