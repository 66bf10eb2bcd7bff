#include <nlohmann/json.hpp>

#include "estimation/fit_json.hpp"
#include "study/store/manifest.hpp"

namespace covlab {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Target, key, method, measure, parameter, test, level, value,
                                   is_share, is_whole, is_geometric)

std::optional<Manifest> read_manifest(const Path& folder) {
  const Path path = folder / "manifest.json";
  if (!is_present(path)) return {};
  try {
    const auto json = nlohmann::json::parse(read_file(path));
    if (json.at("format") != run_format) {
      reject("{} has format {}, and this covlab reads format {}. Use a newer covlab.",
             path.string(), json.at("format").dump(), run_format);
    }
    Manifest manifest;
    json.at("title").get_to(manifest.title);
    json.at("description").get_to(manifest.description);
    json.at("seed").get_to(manifest.seed);
    json.at("settings").get_to(manifest.settings);
    json.at("keep").get_to(manifest.keep);
    json.at("reference").get_to(manifest.reference);
    json.at("program").get_to(manifest.program);
    json.at("config_path").get_to(manifest.config_path);
    json.at("config").get_to(manifest.config);
    json.at("versions").get_to(manifest.versions);
    json.at("machine").get_to(manifest.machine);
    // The first release did not write these.
    const auto optional = [](const nlohmann::json& object, const char* key, auto& value) {
      if (object.contains(key)) object.at(key).get_to(value);
    };
    optional(json, "level", manifest.level);
    optional(json, "test_levels", manifest.test_levels);
    optional(json, "tables", manifest.tables);
    optional(json, "constants", manifest.constants);
    optional(json, "focus", manifest.focus);
    if (json.contains("target")) manifest.target = json.at("target").get<Target>();
    optional(json, "scores", manifest.scores);
    optional(json, "warnings", manifest.warnings);
    optional(json, "later_versions", manifest.later_versions);
    for (const auto& method : json.at("methods")) {
      manifest.methods.push_back(
          {method.at("name"), method.at("description"), method.at("settings")});
      if (method.contains("later_settings"))
        manifest.methods.back().later_settings = method["later_settings"].get<Settings>();
      optional(method, "keep", manifest.methods.back().keep);
      optional(method, "events", manifest.methods.back().events);
      optional(method, "entry", manifest.methods.back().entry);
      optional(method, "varied", manifest.methods.back().varied);
      if (method.contains("editions")) {
        const auto& stated = method["editions"];
        manifest.methods.back().editions = {
            stated.at("number"), stated.at("keeps_fits"), stated.at("is_mixed"),
            stated.value("shards", 1), stated.at("earlier").get<std::map<std::string, bool>>()};
      }
    }
    for (const auto& design : json.at("designs")) {
      auto& entry = manifest.designs.emplace_back(Manifest::DesignEntry{design.at("key")});
      design.at("varied").get_to(entry.varied);
      design.at("settings").get_to(entry.settings);
      design.at("truth").get_to(entry.truth);
      design.at("facts").get_to(entry.facts);
      design.at("replications").get_to(entry.replications);
      optional(design, "methods", entry.planned);
      optional(design, "method_settings", entry.method_settings);
      optional(design, "stated", entry.stated);
      if (design.contains("labels")) entry.labels = design["labels"].get<Values>();
      const nlohmann::json truths = design.value("method_truths", nlohmann::json::object());
      for (const auto& [name, own] : truths.items()) {
        for (const auto& [key, value] : own.items())
          entry.method_truths[name][key] = value.is_null() ? missing : value.get<double>();
      }
    }
    if (!manifest.designs.empty() && contains(names_of(manifest.methods), manifest.reference))
      return manifest;
    reject("{} lacks its designs or methods. Restore it, or choose another folder.", path.string());
  } catch (const nlohmann::json::exception& error) {
    reject("{} is not the manifest of a covlab run ({}). Restore it, or choose another folder.",
           path.string(), error.what());
  }
}

std::string manifest_as_json(const Manifest& manifest) {
  Json json{{"format", run_format},
            {"title", manifest.title},
            {"description", manifest.description},
            {"seed", manifest.seed},
            {"versions", manifest.versions},
            {"later_versions", manifest.later_versions},
            {"machine", manifest.machine},
            {"program", manifest.program},
            {"config_path", manifest.config_path},
            {"config", manifest.config},
            {"keep", manifest.keep},
            {"reference", manifest.reference},
            {"focus", manifest.focus},
            {"scores", manifest.scores},
            {"level", manifest.level},
            {"test_levels", manifest.test_levels},
            {"tables", manifest.tables},
            {"constants", manifest.constants},
            {"warnings", manifest.warnings},
            {"settings", manifest.settings}};
  if (manifest.target) json["target"] = nlohmann::json(*manifest.target);
  for (const auto& method : manifest.methods) {
    json["methods"].push_back({{"name", method.name},
                               {"description", method.description},
                               {"settings", method.settings},
                               {"keep", method.keep},
                               {"events", method.events},
                               {"entry", method.entry},
                               {"varied", method.varied}});
    if (method.later_settings) json["methods"].back()["later_settings"] = *method.later_settings;
    if (const Editions& own = method.editions; own.number > 0) {
      json["methods"].back()["editions"] = {{"number", own.number},
                                            {"keeps_fits", own.keeps_fits},
                                            {"is_mixed", own.is_mixed},
                                            {"shards", own.shards},
                                            {"earlier", own.earlier}};
    }
  }
  for (const auto& design : manifest.designs) {
    json["designs"].push_back({{"key", design.key},
                               {"replications", design.replications},
                               {"varied", design.varied},
                               {"settings", design.settings},
                               {"truth", design.truth},
                               {"facts", design.facts},
                               {"methods", design.planned},
                               {"method_settings", design.method_settings},
                               {"method_truths", design.method_truths},
                               {"stated", design.stated}});
    if (design.labels) json["designs"].back()["labels"] = *design.labels;
  }
  return dump(json, 1) + "\n";
}

void write_manifest(const Path& folder, const Manifest& manifest) {
  write_file(folder / "manifest.json", manifest_as_json(manifest));
  sync_folder_of(folder / "manifest.json");
}

}  // namespace covlab
