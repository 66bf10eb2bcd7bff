#include "estimation/saved_fit.hpp"

#include <boost/math/special_functions/gamma.hpp>
#include <nlohmann/json.hpp>

#include "base/versions.hpp"
#include "estimation/fit_json.hpp"
#include "estimation/method.hpp"

namespace covlab {
namespace {

Names free_keys(const Fit& fit) {
  Names keys;
  for (const Estimate& parameter : fit.parameters) {
    if (!parameter.fixed) keys.push_back(parameter_key(parameter.name));
  }
  return keys;
}

std::string note_of(const Fit& fit, const std::string& name) {
  return fit.notes.contains(name) ? fit.notes.at(name) : "";
}

void require_maximum(const Fit& fit, const std::string& name) {
  if (note_of(fit, "likelihood") == "composite") {
    reject(
        "{} has a composite likelihood, whose ratio is not χ². Compare the CLIC of composite fits "
        "instead.",
        name);
  }
  if ((fit.status != Status::converged && fit.status != Status::boundary) ||
      std::isnan(fit.log_likelihood)) {
    reject("{} has status {}, and the test needs a maximised log-likelihood. Fit it again.", name,
           name_of(fit.status));
  }
}

}  // namespace

std::string to_json_text(const SavedFit& saved) {
  Json json{{"format", fit_format}, {"covlab", version()}, {"method", saved.method}};
  json.update(to_json(saved.fit));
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
    return {fit_from_json(json), json.at("method"),
            json.at("model").is_null() ? "" : dump(json.at("model"))};
  } catch (const std::exception& error) {
    reject("{} cannot be read: {}. Fit again, or use a newer covlab.", path.string(), error.what());
  }
}

RatioTest likelihood_ratio_test(const SavedFit& first, const std::string& first_name,
                                const SavedFit& second, const std::string& second_name) {
  const Names narrow = free_keys(first.fit);
  const Names wide = free_keys(second.fit);
  if (narrow.size() > wide.size())
    return likelihood_ratio_test(second, second_name, first, first_name);
  require_maximum(first.fit, first_name);
  require_maximum(second.fit, second_name);
  if (note_of(first.fit, "sample") != note_of(second.fit, "sample") ||
      first.fit.observations != second.fit.observations) {
    reject(
        "{} and {} are not fits of the same outcomes in the same rows ({} and {} observations). "
        "Fit "
        "both to one sample; \"where\" can leave out the rows that only one can use.",
        first_name, second_name, first.fit.observations, second.fit.observations);
  }
  if (narrow.size() == wide.size()) {
    reject("{} and {} both have {}, so neither is nested in the other. Compare their AIC instead.",
           first_name, second_name, counted(wide.size(), "free parameter"));
  }
  RatioTest test{2 * (second.fit.log_likelihood - first.fit.log_likelihood),
                 static_cast<int>(wide.size() - narrow.size()), 1, ""};
  if (test.statistic > 0)
    test.p = boost::math::gamma_q(test.degrees_of_freedom / 2.0, test.statistic / 2);
  Names foreign = narrow;
  std::erase_if(foreign, [&](const std::string& key) { return contains(wide, key); });
  if (test.statistic < -0.01) {
    test.caution =
        "the larger model fits worse, so the models are not nested or its fit is a local maximum";
  } else if (!foreign.empty()) {
    test.caution =
        fmt::format("only the smaller model has {}; make sure that it is nested in the larger",
                    join_some(foreign));
  } else if (first.fit.status == Status::boundary || second.fit.status == Status::boundary) {
    test.caution = "a fit is at a boundary, where the χ² distribution need not hold";
  }
  return test;
}

}  // namespace covlab
