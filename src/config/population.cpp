#include "config/population.hpp"

#include <numeric>

#include "config/variants.hpp"

namespace covlab::config {
namespace {

constexpr double most_rows_of_person = 10000;

/// A number, or a list that is used in turn; empty without the key.
std::vector<int> read_sizes(const Section& study, const std::string& key, double most) {
  if (!study.has(key)) return {};
  if (study.at(key).type != Node::Type::list)
    return {static_cast<int>(study.integer(key, {1, most}))};
  const std::vector<double> stated = study.numbers(key, {1, most});
  std::vector<int> sizes(stated.begin(), stated.end());
  if (sizes.empty() || !std::equal(sizes.begin(), sizes.end(), stated.begin()))
    study.at(key).mismatch("a list of whole numbers");
  return sizes;
}

/// The sum of the first `count`, when the sizes are used in turn.
std::size_t total_of(std::size_t count, const std::vector<int>& sizes) {
  std::size_t total = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k)
    total += sizes[k] * ((count + sizes.size() - 1 - k) / sizes.size());
  return total;
}

void read_people(const Section& study, const DataOptions& model, PanelLayout& layout) {
  if (study.has("periods")) {
    study.forbid({"menus"}, "and 'periods' both give a person's rows");
  } else {
    study.forbid({"burn_in"}, "applies only with 'periods'");
  }
  layout.menus = read_sizes(study, study.has("periods") ? "periods" : "menus", most_rows_of_person);
  layout.numbers_periods = study.has("periods");
  layout.burn_in = static_cast<int>(study.integer("burn_in", {0, most_rows_of_person}, 0));
  const Node* covariates = study.has("covariates") ? &study.at("covariates") : nullptr;
  const bool are_from_file =
      covariates != nullptr && std::ranges::any_of(covariates->as_list(), resamples_people);
  if (are_from_file)
    study.forbid({"menus", "periods"}, "does not apply where people are resampled from a file");
  if (!layout.menus.empty() || are_from_file)
    layout.columns.person = or_else(model.person, "person");
  layout.columns.period = layout.numbers_periods ? or_else(model.period, "period") : model.period;
}

/// Returns the number of people, or of rows where there are none.
std::size_t read_clusters(const Section& study, const DataOptions& model, PanelLayout& layout) {
  std::vector<int>& sizes = layout.cluster_sizes =
      read_sizes(study, "cluster_sizes", most_observations);
  if (sizes.empty() && !study.has("clusters"))
    return study.integer("observations", {1, most_observations});
  layout.columns.cluster =
      or_else(model.cluster == layout.columns.person ? "" : model.cluster, "cluster");
  if (!sizes.empty()) {
    study.forbid({"observations"}, "and 'cluster_sizes' both give the size of the data");
    return total_of(study.integer("clusters", {1, most_observations}, sizes.size()), sizes);
  }
  const std::int64_t members = study.integer("observations", {1, most_observations});
  const std::int64_t count = study.integer("clusters", {1, static_cast<double>(members)});
  for (std::int64_t g = 0; g < count; ++g)
    sizes.push_back(static_cast<int>(members * (g + 1) / count - members * g / count));
  return members;
}

std::size_t rows_of(const Section& study, const PanelLayout& layout, std::size_t members) {
  const std::size_t rows = layout.menus.empty() ? members : total_of(members, layout.menus);
  const double drawn = static_cast<double>(rows) + static_cast<double>(members) * layout.burn_in;
  if (drawn <= most_observations) return rows;
  const Names keys{"periods", "menus", "cluster_sizes"};
  reject("{}: the people would have {:.0f} rows, and the limit is {}. Use fewer.",
         study.at(*std::ranges::find_if(keys, std::bind_front(&Section::has, &study))).place, drawn,
         most_observations);
}

/// In long data, the column that marks the chosen row; else empty.
std::string long_choice(const Structure& model) {
  for (const auto& [outcome, type] : model.types) {
    if (type == "nominal" && !model.situation.empty()) return outcome;
  }
  return "";
}

SamplingPlan read_sampling(const Section& study, const Structure& model, std::size_t members) {
  const Section section =
      study.section("sample", {"size", "probability", "by", "shares", "weight"});
  SamplingPlan plan{
      .size = static_cast<std::size_t>(section.integer("size", {1, static_cast<double>(members)})),
      .probability = section.optional_formula("probability"),
      .weight = section.name("weight", or_else(model.data.sampling_weight, "weight")),
      .stratum = or_else(model.data.stratum, "stratum"),
      .place = section.place()};
  if (!section.has("by") && !section.has("shares")) {
    plan.shares = {1};
    return plan;
  }
  plan.by = section.name("by");
  if (plan.by == long_choice(model)) plan.by = model.alternative;
  const auto [shares, levels] = own_keys(section, "shares");
  plan.levels = levels;
  for (const std::string& level : levels) plan.shares.push_back(shares.number(level, probability));
  require_sum_of_one(plan.shares, section.at("shares"));
  return plan;
}

}  // namespace

void read_population(const Section& study, const Section& holdout, const Structure& model,
                     Design& design) {
  PanelLayout& layout = design.layout;
  read_people(study, model.data, layout);
  const std::size_t members = read_clusters(study, model.data, layout);
  design.observations = rows_of(study, layout, members);
  design.holdout.observations =
      rows_of(study, layout, holdout.integer("observations", {1, most_observations}, members));
  if (study.has("sample")) design.sampling = read_sampling(study, model, members);
  design.sampling.situation = model.situation;
  design.sampling.choice = long_choice(model);
  design.sampling.panel = layout.columns;
  if (layout.columns.person.empty()) design.sampling.panel.person = model.data.person;
  const auto [formulas, columns] = own_keys(study, "missing");
  for (const std::string& name : columns)
    design.missing_cells.push_back({name, formulas.formula(name)});
}

}  // namespace covlab::config
