#include "config/designs.hpp"

#include "config/changes.hpp"
#include "config/population.hpp"
#include "config/true_model.hpp"
#include "study/store/manifest.hpp"

namespace covlab::config {
namespace {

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
  const Structure structure = variant.truth ? variant.truth->structure() : Structure();
  Structure of_files = structure;
  if (study.find("dgp") != nullptr)
    of_files.situation = of_files.outcome_columns = {};  // it gets them as they are
  const Names sizes{"observations", "cluster_sizes", "menus", "periods"};
  if (std::ranges::none_of(sizes, [&](const auto& key) { return study.find(key) != nullptr; })) {
    std::optional<std::size_t> size = covariates.size_of_file(study.find("covariates"), of_files);
    if (study.find("from") != nullptr && !covariates.opens_files()) size = most_observations;
    if (size) study.set("observations", number_node(static_cast<double>(*size), study.place));
  }
  const Section section(study, keys_of(study), design.settings, "", variant.constants);
  read_population(section,
                  Section(study, keys_of(study), ignored, "", variant.constants)
                      .section("holdout", holdout_keys),
                  structure, design);
  design.holdout.scores = variant.scores;
  design.truth = {section.assignments("truth"),
                  section.has("truth") ? section.at("truth").place : study.place};
  if (variant.truth && !section.has("dgp"))
    design.stated = take_only_reported(design.truth.values, *variant.truth, *variant.methods);
  for (const Assignment& value : design.stated)
    design.settings.erase("truth." + parameter_key(value.name));
  design.covariates = covariates.read(study.find("covariates"), design.layout, of_files,
                                      variant.constants, design.settings);
  design.doubts = covariates.doubts();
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
