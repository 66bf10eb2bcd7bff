#include "estimation/saved_fit.hpp"

#include <nlohmann/json.hpp>

#include "estimation/fit_json.hpp"
#include "estimation/method.hpp"
#include "models/model.hpp"
#include "os/versions.hpp"

namespace covlab {

std::string to_json_text(const SavedFit& saved) {
  Json json{{"format", fit_format}, {"covlab", version()}, {"method", saved.method}};
  json.update(to_json(saved.fit));
  json["refines_predictions"] = saved.refines_predictions;
  if (!saved.data_file.empty())
    json["data"] = {{"file", saved.data_file}, {"read", Json::parse(saved.read_options)}};
  json["model"] = saved.model.empty() ? Json() : Json::parse(saved.model);
  return dump(json, 2) + '\n';
}

SavedFit read_saved_fit(const Path& folder) {
  const Path path = folder / "fit.json";
  std::error_code unknown;
  if (!std::filesystem::exists(path, unknown)) {
    reject("{} has no fit.json. Give a folder made by `covlab fit --out`.", folder.string());
  }
  try {
    const Json json = Json::parse(read_file(path));
    if (json.at("format") != fit_format) {
      reject("it has format {}, and this covlab reads format {}", dump(json.at("format")),
             fit_format);
    }
    Fit fit = fit_from_json(json);
    if (json.contains("tables") && json["tables"].contains(absorbed_table))
      fit.tables[absorbed_table] = table_from_json(json["tables"][absorbed_table]);
    const Json data = json.value("data", Json::object());
    return {std::move(fit),
            json.at("method"),
            json.at("model").is_null() ? "" : dump(json.at("model")),
            json.value("refines_predictions", false),
            data.value("file", ""),
            dump(data.value("read", Json::object()))};
  } catch (const std::exception& error) {
    reject("{} cannot be read: {}. Fit again, or use a newer covlab.", path.string(), error.what());
  }
}

}  // namespace covlab
