#include "config/covariates.hpp"

#include <cmath>
#include <numeric>

#include "config/variants.hpp"
#include "formula/panel_term.hpp"
#include "sample/panel.hpp"

namespace covlab::config {
namespace {

/// Every key that a covariate of some kind has.
Names covariate_keys() {
  Names keys{"name", "names", "distribution"};
  for (const Distribution& one : distributions()) {
    if (one.covariate.draw != nullptr) keys = joined(keys, names_of(one.arguments));
  }
  return joined(keys, {"levels", "components", "correlation", "expression", "file", "columns",
                       "resample", "by", "read", "sizes", "shuffle", "repeat"});
}

/// What "distribution" may be: one of the catalogue, or a way to make columns that is read here.
Names covariate_kinds() {
  Names kinds;
  for (const Distribution& one : distributions()) {
    if (one.covariate.draw != nullptr) kinds.push_back(one.name);
  }
  return joined(kinds, {"mixture", "categorical", "multivariate_normal", "index", "groups"});
}

std::string read_kind(const Section& section) {
  return covariate_kinds()[section.choice("distribution", covariate_kinds())];
}

/// `own` is the key that the section has besides the distribution's.
Variate read_variate(const Section& section, const std::string& own) {
  const std::string kind = read_kind(section);
  const auto takes = [&](Names keys) {
    keys.insert(keys.begin(), {own, "distribution"});
    if (own == "name") keys.emplace_back("by");
    section.only(keys, "the distribution " + kind);
  };
  for (const Distribution& one : distributions()) {
    if (one.name != kind || one.covariate.draw == nullptr) continue;
    takes(names_of(one.arguments));
    return variate_of(one, read_arguments(section, one.arguments));
  }
  if (kind != "mixture") section.at("distribution").mismatch("a distribution of one number");
  takes({"components"});
  std::vector<Variate> components;
  std::vector<double> weights;
  for (const Node& item : section.at("components").as_list())
    require_choice(item, "distribution", covariate_kinds());
  for (const Section& component :
       section.sections("components", joined(covariate_keys(), {"weight"}))) {
    components.push_back(read_variate(component, "weight"));
    weights.push_back(component.number("weight", probability));
  }
  require_sum_of_one(weights, section.at("components"));
  return mixture_of(components, weights);
}

/// A number for each of `size` things, or `fallback` for all.
std::vector<double> one_each(const Section& section, const std::string& key, Range range,
                             std::size_t size, double fallback) {
  if (!section.has(key) || section.at(key).type != Node::Type::list) {
    std::vector<double> same(size, section.number(key, range, fallback));
    return same;
  }
  std::vector<double> values = section.numbers(key, range);
  if (values.size() != size) section.at(key).mismatch("a list of " + counted(size, "number"));
  return values;
}

Covariate read_joint_normal(const Section& section) {
  section.only({"names", "distribution", "mean", "sd", "correlation", "by"},
               "the distribution multivariate_normal");
  const Names names = section.names("names");
  const std::size_t size = names.size();
  if (size == 0 || size > 1000) section.at("names").mismatch("a list of 1 to 1000 names");
  const Node stated = section.as_number(section.at("correlation"));
  std::vector<double> correlation;
  for (std::size_t i = 0; i < size; ++i) {
    if (stated.type != Node::Type::number &&
        (stated.as_list().size() != size || stated.items[i].as_list().size() != size)) {
      stated.mismatch(fmt::format("one number, or {0} lists of {0} numbers", size));
    }
    for (std::size_t j = 0; j < size; ++j) {
      const double common = i == j ? 1 : stated.number;
      correlation.push_back(stated.type == Node::Type::number
                                ? common
                                : section.as_number(stated.items[i].items[j]).as_number());
      if (j < i)
        section.record(fmt::format("correlation[{}][{}]", i, j), exact_text(correlation.back()));
    }
  }
  return joint_normal_covariates(names, one_each(section, "mean", any_number, size, 0),
                                 one_each(section, "sd", zero_or_more, size, 1), correlation,
                                 stated.place);
}

Covariate read_categorical(const Section& section, const std::string& kind) {
  const Names own = kind == "groups" ? Names{"sizes", "shuffle"} : Names();
  section.only(joined({"name", "distribution", "levels", "p", "by"}, own),
               "the distribution " + kind);
  const Names levels = section.names("levels");
  if (levels.empty()) section.at("levels").mismatch("a list of levels");
  const std::vector<double> p =
      one_each(section, "p", probability, levels.size(), 1.0 / static_cast<double>(levels.size()));
  if (section.has("p")) require_sum_of_one(p, section.at("p"));
  if (kind != "groups") return categorical_covariate(section.name("name"), levels, p);
  const bool has_sizes = section.has("sizes");
  if (has_sizes) section.forbid({"p"}, "and 'sizes' both give the groups' sizes");
  return grouped_covariate(
      section.name("name"), levels,
      has_sizes ? one_each(section, "sizes", zero_or_more, levels.size(), 0) : p, has_sizes,
      section.flag("shuffle"), section.place());
}

}  // namespace

bool resamples_people(const Node& covariate) {
  const Node* resample = covariate.find("resample");
  return resample != nullptr && resample->type == Node::Type::text && resample->text == "person";
}

void require_sum_of_one(const std::vector<double>& shares, const Node& node) {
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  if (std::abs(sum - 1) > 1e-3)
    reject("{}: the probabilities add up to {:g}. Make them add up to 1.", node.place, sum);
}

Names stated_names(const Node& covariate) {
  Names names;
  if (const Node* name = covariate.find("name")) names.push_back(name->as_name());
  for (const char* key : {"names", "columns"}) {
    if (const Node* list = covariate.find(key)) {
      for (const Node& item : list->as_values()) names.push_back(item.as_name());
    }
  }
  return names;
}

std::optional<std::size_t> CovariateReader::size_of_file(const Node* list, const Structure& model) {
  structure_ = model;
  for (const Node& item : list != nullptr ? list->as_list() : std::vector<Node>()) {
    if (item.find("file") == nullptr || item.find("by") != nullptr ||
        item.find("repeat") != nullptr)
      continue;
    if (!open_files_) return most_observations;
    Settings ignored;
    const Section section(item, covariate_keys(), ignored);
    const Table& table = *file_of(section, section.names("columns")).table;
    const Names ids = resamples_people(item) ? Names{or_else(model.person, "person")}
                                             : situation_in(section, table);
    if (ids.empty() || table.find(ids[0]) == nullptr || table.rows() == 0) return table.rows();
    return 1 + std::ranges::max(numbered_together(table, ids));
  }
  return {};
}

Covariate CovariateReader::read_one(const Section& section) {
  if (section.has("file")) return read_file_columns(section);
  if (section.has("expression")) {
    section.only({"name", "expression", "by"}, "a computed covariate");
    return computed_covariate(section.name("name"), section.formula("expression"));
  }
  const std::string kind = read_kind(section);
  if (kind == "multivariate_normal") return read_joint_normal(section);
  if (kind == "categorical" || kind == "groups") return read_categorical(section, kind);
  if (kind == "index") {
    section.only({"name", "distribution", "by"}, "an index");
    return index_covariate(section.name("name"));
  }
  return drawn_covariate(section.name("name"), read_variate(section, "name"));
}

/// The columns of `by`, which is not `menu`. The alternative is no column.
Names CovariateReader::read_groups(const Section& section, const Names& earlier) const {
  const std::map<std::string, std::pair<std::string, std::string>> levels{
      {"person", {layout_.columns.person, R"(people. Give it "menus" or "periods")"}},
      {"period", {layout_.columns.period, R"(periods. Give it "periods")"}},
      {"cluster", {layout_.columns.cluster, R"(clusters. Give it "clusters")"}}};
  Names groups;
  for (const Node& item : section.at("by").as_values()) {
    const std::string name = item.as_name();
    if (name == "alternative") continue;
    const std::string column = or_else(at_or(levels, name).first, name);
    if (contains(earlier, column) || (!opens_files() && !levels.contains(name))) {
      groups.push_back(column);
    } else if (levels.contains(name)) {
      if (opens_files()) reject("{}: the study has no {}.", item.place, levels.at(name).second);
    } else {
      Names known = joined({"person", "period", "cluster", "alternative"}, earlier);
      const bool is_list = section.at("by").type == Node::Type::list;
      if (!is_list) known.emplace_back("menu");
      reject("{}: '{}' is not {}person, period, cluster, alternative or an earlier covariate. {}",
             item.place, name, is_list ? "" : "menu, ",
             near_miss(name, known).value_or("Choose one of those."));
    }
  }
  section.record("by", section.at("by").type == Node::Type::list ? section.at("by").dump()
                                                                 : section.at("by").as_name());
  return groups;
}

Covariate CovariateReader::at_its_level(const Section& section, Covariate covariate,
                                        const Names& earlier) const {
  const bool was_long =
      is_long_ && contains(earlier, or_else(structure_.alternative, structure_.situation.back()));
  const bool is_list = section.has("by") && section.at("by").type == Node::Type::list;
  const std::string by = is_list ? "" : section.name("by", "menu");
  const bool is_by_alternative =
      by == "alternative" || (is_list && contains(section.names("by"), "alternative"));
  if (is_by_alternative && !was_long && structure_.alternatives.empty() && opens_files())
    reject(R"({}: the model has no alternatives. List or count them, or remove "by".)",
           section.at("by").place);
  Names groups = by == "menu" || by == "alternative" ? Names() : read_groups(section, earlier);
  if (was_long && is_by_alternative && !groups.empty()) groups.push_back(structure_.alternative);
  if (was_long && by == "menu" && !section.has("expression")) groups = structure_.situation;
  if (!groups.empty()) {
    covariate = by_group(std::move(covariate), groups);
  } else if (section.has("file") || (section.has("distribution") &&
                                     contains(Names{"index", "groups"}, read_kind(section)))) {
    covariate = layout_.held_in_burn_in(std::move(covariate));
  }
  if (section.has("expression")) {
    Names names = section.formula("expression").expression.names();
    std::erase_if(names, [&](const std::string& name) { return contains(earlier, name); });
    const DataOptions panel{.person = or_else(layout_.columns.person, structure_.person),
                            .period = layout_.columns.period};
    covariate = over_periods(std::move(covariate), panel_terms_in(names), panel,
                             section.at("expression").place);
  }
  return is_by_alternative && !was_long
             ? by_alternative(std::move(covariate), structure_.alternatives)
             : covariate;
}

std::vector<Covariate> CovariateReader::read(const Node* list, PanelLayout layout, Structure model,
                                             const Values& constants, Settings& settings) {
  structure_ = std::move(model);
  layout_ = std::move(layout);
  doubts_.clear();
  is_long_ = false;
  std::vector<Covariate> covariates;
  Names taken;
  const auto add = [&](const Covariate& covariate, const std::string& place) {
    for (const std::string& name : covariates.emplace_back(covariate).names) {
      if (contains(taken, name))
        reject("{}: two covariates are named '{}'. Rename one.", place, name);
      taken.push_back(name);
    }
  };
  const auto read_item = [&](const Node& item) {
    const Names stated = stated_names(item);
    require_choice(item, "distribution", covariate_kinds());
    const Section section(item, covariate_keys(), settings,
                          fmt::format("covariates[{}].", stated.empty() ? "" : stated[0]),
                          constants);
    add(at_its_level(section, read_one(section), taken), item.place);
    for (const std::string& name : covariates.back().names) {
      if (constants.contains(name))
        reject("{}: '{}' is a constant too. Rename one.", item.place, name);
    }
  };
  const std::vector<Node> items = list != nullptr ? list->as_list() : std::vector<Node>();
  for (const Covariate& covariate : layout_.people()) add(covariate, "the model's \"data\"");
  // People from a file decide how many rows there are, so they come first.
  for (const Node& item : items) {
    if (resamples_people(item)) read_item(item);
  }
  for (const Covariate& covariate : layout_.clusters()) add(covariate, "study.clusters");
  for (const Node& item : items) {
    if (!resamples_people(item)) read_item(item);
  }
  return covariates;
}

}  // namespace covlab::config
