#include "config/designs.hpp"

#include "config/changes.hpp"
#include "config/true_model.hpp"
#include "study/store/manifest.hpp"

namespace covlab::config {
namespace {

/// How many rows the people have, in turn; empty when the study is no panel.
std::vector<int> read_menus(const Section& study) {
  constexpr Range allowed{1, 10000};
  if (!study.has("menus")) return {};
  if (study.at("menus").type != Node::Type::list)
    return {static_cast<int>(study.integer("menus", allowed))};
  const std::vector<double> stated = study.numbers("menus", allowed);
  std::vector<int> menus(stated.begin(), stated.end());
  if (menus.empty() || !std::equal(menus.begin(), menus.end(), stated.begin()))
    study.at("menus").mismatch("a list of whole numbers");
  return menus;
}

std::size_t rows_of_panel(const Section& study, std::size_t people, const std::vector<int>& menus) {
  std::size_t rows = 0;
  for (std::size_t k = 0; k < menus.size(); ++k)
    rows += menus[k] * ((people + menus.size() - 1 - k) / menus.size());
  if (static_cast<double>(rows) > most_observations) {
    reject("{}: the people would have {} rows, and the limit is {}. Use fewer.",
           study.at("menus").place, rows, most_observations);
  }
  return rows;
}

/// A name stands for a design's changes to the model, which are too long to print.
Labels labels_of(const std::vector<Node>& changes) {
  const bool is_named = std::any_of(changes.begin(), changes.end(),
                                    [](const Node& change) { return change.key == "name"; });
  Labels labels;
  for (const Node& change : changes) {
    if (is_structural(change) && (is_named || change.key == "methods")) continue;
    labels.emplace_back(change.key, change.type == Node::Type::text ? change.text : change.dump());
  }
  return labels;
}

Design read_design(const Node& base, const std::vector<Node>& changes, Variants& variants,
                   CovariateReader& covariates) {
  Node study = changed_study(base, changes, variants);
  const Variant& variant = variants.under(study);
  Design design;
  design.varied = labels_of(changes);
  design.model = variant.truth;
  design.true_models = variant.true_models;
  design.methods = variant.methods;
  design.settings = changes_between(variants.base().settings, variant.settings);
  if (const Node* constants = study.find("constants")) {
    for (const std::string& name : keys_of(*constants))
      design.settings["constants." + name] = exact_text(variant.constants.at(name));
    study.erase("constants");
  }
  Settings ignored;
  design.planned = Section(study, keys_of(study), ignored).names("methods");
  const Section section(study, keys_of(study), design.settings, "", variant.constants);
  design.observations = section.integer("observations", {1, most_observations});
  design.truth = {section.assignments("truth"),
                  section.has("truth") ? section.at("truth").place : study.place};
  if (variant.truth && !section.has("dgp"))
    design.stated = take_only_reported(design.truth.values, *variant.truth, *variant.methods);
  for (const Assignment& value : design.stated)
    design.settings.erase("truth." + parameter_key(value.name));
  const Section holdout = Section(study, keys_of(study), ignored, "", variant.constants)
                              .section("holdout", holdout_keys);
  design.holdout = {static_cast<std::size_t>(holdout.integer("observations", {1, most_observations},
                                                             design.observations)),
                    variant.scores};
  const std::vector<int> menus = read_menus(section);
  for (std::size_t* rows : {&design.observations, &design.holdout.observations}) {
    if (!menus.empty()) *rows = rows_of_panel(section, *rows, menus);
  }
  design.covariates = covariates.read(study.find("covariates"), menus,
                                      variant.truth ? variant.truth->structure() : Structure(),
                                      variant.constants, design.settings);
  if (section.has("dgp"))
    section.forbid({"errors", "true_model"}, "applies only when the model draws the data");
  design.errors = read_error_shape(section);
  design.options = section.section("dgp", dgp_keys).options("options");
  return design;
}

}  // namespace

std::vector<Design> read_designs(const Node& study, Variants& variants,
                                 CovariateReader& covariates) {
  Node base = study;
  std::erase_if(base.items,
                [](const Node& item) { return item.key == "vary" || item.key == "designs"; });
  std::vector<Design> designs;
  std::map<std::string, std::size_t> numbers;
  for (const std::vector<Node>& changes : list_changes(study)) {
    designs.push_back(read_design(base, changes, variants, covariates));
    const auto [first, is_new] = numbers.try_emplace(designs.back().key(), designs.size());
    if (is_new || !covariates.opens_files()) continue;
    reject(
        "{}: designs {} and {} have the same values, so they would have the same data. Remove one.",
        study.place, first->second, designs.size());
  }
  return designs;
}

}  // namespace covlab::config
