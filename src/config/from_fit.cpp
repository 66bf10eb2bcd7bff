#include "config/from_fit.hpp"

#include "config/changes.hpp"
#include "parameters/parameters.hpp"

namespace covlab::config {
namespace {

using json::Node;

/// Whether the study, or any of its designs, gives the number of observations.
bool states_size(const Node& study) {
  const auto has_size = [](const std::vector<Node>& changes) {
    return std::ranges::any_of(changes, [](const Node& one) { return one.key == "observations"; });
  };
  return has_size(study.items) || std::ranges::any_of(list_changes(study), has_size);
}

}  // namespace

SourceFit::SourceFit(const Node& from, const Path& folder) : from_(from) {
  const Path own = folder / from.as_name();
  try {
    saved_ = read_saved_fit(own);
  } catch (const InputError& error) {
    reject("{}: {}", from.place, error.what());
  }
  if (saved_.fit.status == Status::failed)
    reject("{}: {} holds a failed fit, which has no estimates. Give another.", from.place,
           own.string());
  if (saved_.data_file.empty()) return;
  saved_.data_file = std::filesystem::absolute(own / saved_.data_file).string();
}

Node SourceFit::placed(std::string_view text) const {
  return json::parse_json(text, fmt::format("{} ({})", from_.place, from_.as_name()));
}

void SourceFit::add_model(Node& root) const {
  if (root.find("model") != nullptr) return;
  if (saved_.model.empty())
    reject(R"({}: that fit is of an estimator from outside. Give this file a "model".)",
           from_.place);
  root.set("model", placed(saved_.model));
  const Fit& fit = saved_.fit;
  if (root.find("methods") != nullptr || std::isnan(fit.log_likelihood) ||
      at_or(fit.notes, "inference") == "posterior")
    return;
  root.set("methods",
           placed(fmt::format(R"([{{"name": "{0}", "estimator": "{0}"}}])",
                              at_or(fit.notes, "likelihood") == "composite" ? "pairwise" : "ml")));
}

void SourceFit::add_covariates(const Structure& structure, Node& study) const {
  std::error_code unknown;
  if (saved_.data_file.empty() || !std::filesystem::exists(saved_.data_file, unknown))
    reject(R"({}: {}. Give the study "covariates", such as [{{"file": "data.csv"}}].)", from_.place,
           saved_.data_file.empty() ? "the fit does not say where its data are"
                                    : "the fit's data are no longer at " + saved_.data_file);
  Node file = json::object_with("file", json::text_node(saved_.data_file, from_.place));
  file.set("read", placed(saved_.read_options));
  if (states_size(study)) {
    file.set("resample", placed(structure.person.empty() ? "true" : R"("person")"));
    if (study.find("redraw_covariates") == nullptr) study.set("redraw_covariates", placed("true"));
  }
  study.set("covariates", json::empty_list(from_.place)).items.push_back(file);
}

Node SourceFit::completed(Node study, const Model* model) const {
  if (study.find("dgp") != nullptr) model = nullptr;
  const Structure structure = model != nullptr ? model->structure() : Structure();
  const Node* stated = study.find("truth");
  Node truth = stated != nullptr ? *stated : json::empty_object(from_.place);
  Names given;
  for (const Node& value : truth.as_object()) given.push_back(parameter_key(value.key));
  const Fit& fit = saved_.fit;
  for (const int k : model != nullptr ? parameters_of(*model, fit)
                                      : first_integers(static_cast<int>(fit.parameters.size()))) {
    const std::string key = parameter_key(fit.parameters[k].name);
    if (!contains(given, key) && !structure.fixed.contains(key))
      truth.set(fit.parameters[k].name, json::number_node(fit.parameters[k].estimate, from_.place));
  }
  study.set("truth", std::move(truth));
  if (study.find("covariates") == nullptr) add_covariates(structure, study);
  return study;
}

void SourceFit::add_to(Design& design) const {
  const Fit& fit = saved_.fit;
  design.truth.levels = fit.levels;
  if (fit.status != Status::converged)
    design.doubts.push_back(fmt::format("the truth is from a fit whose status is {}: {}",
                                        name_of(fit.status), fit.message));
  if (fit.statistics.contains("absorbed_constants"))
    design.doubts.emplace_back(
        "the fit's absorbed constants are not the true ones, which are 0 unless covariates give "
        "them; absorbed.csv has those of the fit");
}

}  // namespace covlab::config
