// A design is the study's own values with some replaced, so one reader serves them all.
#include "config/designs.hpp"

namespace covlab::config {
namespace {

constexpr std::size_t most_designs = 10000;
constexpr double most_observations = 1e8;

/// The object under `key`, made if it is absent.
Node& member(Node& object, const std::string& key) {
  const Node* found = object.find(key);
  if (found != nullptr) (void)found->as_object();
  return object.set(
      key, found != nullptr ? *found : Node{Node::Type::object, 0, "", {}, key, object.place});
}

/// Sets "NAME" or "NAME.KEY" of a covariate; false when there is no such covariate.
bool change_covariate(Node& study, const Node& change) {
  if (study.find("covariates") == nullptr) return false;
  Node& list = study.set("covariates", *study.find("covariates"));
  (void)list.as_list();
  const std::size_t dot = change.key.rfind('.');
  for (Node& covariate : list.items) {
    const Names names = stated_names(covariate);
    if (contains(names, change.key) && change.type == Node::Type::object) {
      covariate = change;
      covariate.set("name", {Node::Type::text, 0, change.key});
      return true;
    }
    if (dot != std::string::npos && contains(names, change.key.substr(0, dot))) {
      covariate.set(change.key.substr(dot + 1), change);
      return true;
    }
  }
  return false;
}

void apply(Node& study, const Node& change, bool has_model) {
  const std::string& key = change.key;
  if (key == "observations" || key == "menus" || key == "errors") {
    study.set(key, change);
    return;
  }
  Names known{"observations", "errors"};
  for (const Node& stated : member(study, "truth").items) {
    known.push_back(stated.key);
    if (parameter_key(stated.key) != parameter_key(key)) continue;
    member(study, "truth").set(known.back(), change);
    return;
  }
  if (key.starts_with("errors.")) {
    member(study, "errors").set(key.substr(key.find('.') + 1), change);
  } else if (key.starts_with("options.") && study.find("dgp") != nullptr) {
    member(member(study, "dgp"), "options").set(key.substr(key.find('.') + 1), change);
  } else if (!change_covariate(study, change)) {
    // A true value may be given here alone; the model then checks its name.
    if (!has_model || suggestion(key, {"observations"}).starts_with("Did")) {
      reject("{}: '{}' is not something that can vary. {}", change.place, key,
             suggestion(key, known));
    }
    member(study, "truth").set(key, change);
  }
}

ErrorShape read_errors(const Section& study) {
  const Section section = study.section("errors", {"distribution", "df", "shape"});
  ErrorShape errors{static_cast<ErrorShape::Kind>(
      section.choice("distribution", {"normal", "student_t", "skew_normal"}, 0))};
  if (errors.kind == ErrorShape::Kind::student_t) {
    errors.df = section.number("df", {.low = 2, .open = true});
  } else {
    section.forbid({"df"}, "applies only to the distribution student_t");
  }
  if (errors.kind == ErrorShape::Kind::skew_normal) {
    errors.shape = section.number("shape", any_number);
  } else {
    section.forbid({"shape"}, "applies only to the distribution skew_normal");
  }
  return errors;
}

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

Design read_design(Node study, const std::vector<Node>& changes, bool has_model,
                   CovariateReader& covariates) {
  Design design;
  for (const Node& change : changes) {
    if (change.key != "name") apply(study, change, has_model);
    design.varied.emplace_back(change.key,
                               change.type == Node::Type::text ? change.text : change.dump());
  }
  Names keys;
  for (const Node& item : study.items) keys.push_back(item.key);
  const Section section(study, keys, design.settings);
  design.observations = section.integer("observations", {1, most_observations});
  design.truth = {section.assignments("truth"),
                  section.has("truth") ? section.at("truth").place : study.place};
  const std::vector<int> menus = read_menus(section);
  if (!menus.empty()) design.observations = rows_of_panel(section, design.observations, menus);
  design.covariates = covariates.read(study.find("covariates"), menus, design.settings);
  if (!has_model) section.forbid({"errors"}, "applies only when the model draws the data");
  design.errors = read_errors(section);
  design.options = section.section("dgp", dgp_keys).values("options");
  return design;
}

std::vector<std::vector<Node>> list_changes(const Node& study) {
  std::vector<std::vector<Node>> grid{{}};
  if (const Node* listed = study.find("designs")) {
    if (listed->as_list().empty() || listed->items.size() > most_designs) {
      listed->mismatch(fmt::format("a list of 1 to {} designs", most_designs));
    }
    grid.clear();
    for (const Node& item : listed->items) grid.push_back(item.as_object());
  }
  const Node* vary = study.find("vary");
  if (vary == nullptr) return grid;
  for (const Node& axis : vary->as_object()) {
    if (axis.as_list().empty()) axis.mismatch("a list of one value or more");
    if (grid.size() * axis.items.size() > most_designs) {
      reject("{}: the lists cross to more than {} designs. Shorten them, or split the study.",
             axis.place, most_designs);
    }
    std::vector<std::vector<Node>> crossed;
    for (const std::vector<Node>& changes : grid) {
      for (const Node& earlier : changes) {
        if (parameter_key(earlier.key) != parameter_key(axis.key)) continue;
        reject("{}: '{}' is also set at {}. Keep one.", axis.place, axis.key, earlier.place);
      }
      for (const Node& value : axis.items)
        crossed.emplace_back(changes).emplace_back(value).key = axis.key;
    }
    grid = std::move(crossed);
  }
  return grid;
}

}  // namespace

std::vector<Design> read_designs(const Node& study, bool has_model, CovariateReader& covariates) {
  Node base = study;
  std::erase_if(base.items,
                [](const Node& item) { return item.key == "vary" || item.key == "designs"; });
  std::vector<Design> designs;
  std::map<std::string, std::size_t> numbers;
  for (const std::vector<Node>& changes : list_changes(study)) {
    designs.push_back(read_design(base, changes, has_model, covariates));
    const auto [first, is_new] = numbers.try_emplace(designs.back().key(), designs.size());
    if (is_new || !covariates.opens_files()) continue;
    reject(
        "{}: designs {} and {} have the same values, so they would have the same data. Remove one.",
        study.place, first->second, designs.size());
  }
  return designs;
}

}  // namespace covlab::config
