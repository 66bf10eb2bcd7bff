#include "config/formulas.hpp"

#include <nlohmann/json.hpp>

#include "config/methods.hpp"
#include "config/model_formula.hpp"
#include "models/common/keys.hpp"
#include "models/families.hpp"
#include "models/system/choice_keys.hpp"
#include "models/terms.hpp"

namespace covlab::config {
namespace {

using json::Node;
using Json = nlohmann::ordered_json;

const Names outcome_keys{"type",   "alternatives", "observed_if", "absorb",
                         "serial", "depth",        "shifts",      "thresholds"};
/// As mlogit and logitr abbreviate them.
const Texts short_shapes{{"n", "normal"},
                         {"ln", "lognormal"},
                         {"cn", "censored"},
                         {"u", "uniform"},
                         {"t", "triangular"}};

std::string type_of(const std::string& outcome, const Table& data) {
  const Column* column = data.find(outcome);
  if (column == nullptr) {
    const Term term = Term::read(outcome, "", {});
    return term.parts[0].formula.kind() >= Expression::Kind::less ? "binary" : "continuous";
  }
  if (column->is_text())
    return distinct_levels(*column, Mask(data.rows(), 1)).size() == 2 ? "binary" : "nominal";
  const auto is_mark = [](double value) { return value == 0 || value == 1 || std::isnan(value); };
  return std::ranges::all_of(column->values, is_mark) ? "binary" : "continuous";
}

/// In long data the parts are mlogit's: terms with one coefficient, those with one for each
/// alternative but the first, and those with one for each. Only the second has constants. In other
/// data it is the only one.
void add_choice_terms(const ModelFormula& formula, const Json& data, const std::string& place,
                      Json& outcome) {
  const bool is_long = data.contains("situation");
  std::vector<ModelFormula::Part> parts = formula.parts;
  if (parts.size() > (is_long ? 3 : 1) || !formula.person.empty())
    reject(R"({}: a choice has {}. Name its random coefficients in "random".)", place,
           is_long ? "three parts at most" : R"(one part, unless you name its "situation")");
  if (!is_long) parts.insert(parts.begin(), ModelFormula::Part());
  parts.resize(3, {{}, false});
  Names on = joined(parts[0].terms, formula.offsets);
  for (const std::string& term : parts[2].terms)
    on.push_back((outermost(term, "+-<>=!&|").empty() ? term : "(" + term + ")") + ":" +
                 data.value("alternative", systems::unnamed_alternative));
  const Names each = joined(parts[1].has_constant ? Names{"const"} : Names(), parts[1].terms);
  if (!on.empty() || each.empty()) outcome["on"] = on;
  if (!each.empty()) outcome["each"] = each;
}

void add_terms(const ModelFormula& formula, const Table& data, const std::string& place,
               Json& outcome, Json& model) {
  const ModelFormula::Part& part = formula.parts[0];
  if (formula.parts.size() > 1)
    reject(R"({}: only a choice has parts after a |. Name its "situation", or remove them.)",
           place);
  outcome["on"] = joined(part.terms, formula.offsets);
  for (const std::string& name : formula.random) {
    if (name != "const" && !contains(part.terms, name))
      reject("{}: '{}' is random, and not a term. Add it as one.", place, name);
    model["random"].push_back(formula.outcome + ":" + name);
  }
  if (!formula.person.empty()) model["data"]["person"] = formula.person;
  if (part.has_constant) return;
  for (const std::string& term : part.terms) {
    const Column* column = data.find(term);
    if (term.starts_with("factor(") || (column != nullptr && column->is_text()))
      reject("{}: the factor {} needs the constant. Keep that.", place, term);
  }
  if (outcome["type"] != "ordinal" && !outcome.contains("absorb"))
    model["fixed"][formula.outcome + ":const"] = 0;
}

/// An outcome's key has one value for all, or an object with one for some outcomes.
Json outcome_of(const ModelFormula& formula, const Json& keys, const Table& data, bool is_long) {
  Json outcome{{"name", formula.outcome},
               {"type", is_long ? "nominal" : type_of(formula.outcome, data)}};
  for (const auto& [key, value] : keys.items()) {
    if (!value.is_object()) {
      outcome[key] = value;
    } else if (value.contains(formula.outcome)) {
      outcome[key] = value[formula.outcome];
    }
  }
  // Any two texts will do, as in R.
  const Column* column = data.find(formula.outcome);
  if (outcome["type"] == "binary" && column != nullptr && column->is_text() &&
      binary_levels(*column) == Names{"0", "1"})
    outcome["levels"] = distinct_levels(*column, Mask(data.rows(), 1));
  return outcome;
}

}  // namespace

std::string from_formulas(const Path& path, const Table& data) {
  const Node root = json::parse_json(read_file(path), path.string());
  const Names of_data = joined(data_keys, {"situation", "alternative"});
  Names of_model = family_keys("");
  for (const char* key : {"data", "outcomes"}) std::erase(of_model, key);
  Settings ignored;
  const json::Section section(
      root,
      joined(joined(joined({"formula"}, of_data), joined(outcome_keys, of_model)), method_keys()),
      ignored);
  const bool is_long = section.has("situation");
  Json model{{"family", is_long ? "logit" : "probit"}, {"data", Json::object()}};
  Json method{{"name", section.name("estimator", "ml")}, {"estimator", "ml"}};
  Json of_outcomes = Json::object();
  for (const Node& member : root.items) {
    if (member.key == "formula" || !section.has(member.key)) continue;
    Json& owner = contains(of_data, member.key)        ? model["data"]
                  : contains(outcome_keys, member.key) ? of_outcomes
                  : contains(of_model, member.key)     ? model
                                                       : method;
    owner[member.key] = Json::parse(member.dump());
  }
  if (section.has("random") && !section.has("blocks") && !section.has("independent"))
    model["independent"] = true;
  if (section.has("random") && model["random"].is_object()) {
    for (Json& shape : model["random"]) {
      if (shape.is_string()) shape = at_or(short_shapes, shape.get<std::string>(), shape);
    }
  }
  Names columns = names_of(data.columns());
  for (const Json& ids : model["data"]) {
    for (const Json& id : ids) std::erase(columns, id.is_string() ? id.get<std::string>() : "");
  }
  Json outcomes = Json::array();
  Names names;
  for (const Node& item : section.at("formula").as_values()) {
    const ModelFormula formula(item.as_name(), columns, item.place);
    names.push_back(formula.outcome);
    if (!formula.person.empty())
      section.forbid({"random"}, "and the formula both give random terms");
    Json outcome = outcome_of(formula, of_outcomes, data, is_long && outcomes.empty());
    if (outcome["type"] == "nominal" || outcome["type"] == "ranked") {
      add_choice_terms(formula, model["data"], item.place, outcome);
    } else {
      add_terms(formula, data, item.place, outcome, model);
    }
    for (const std::string& term : formula.offsets)
      model["fixed"][formula.outcome + ":" + term] = 1;
    outcomes.push_back(outcome);
  }
  for (const std::string& key : outcome_keys) {
    const bool is_by_outcome = section.has(key) && section.at(key).type == Node::Type::object;
    if (is_by_outcome) (void)section.section(key, names);
  }
  model["outcomes"] = outcomes;
  if (model["data"].empty()) model.erase("data");
  return Json{{"model", model}, {"methods", Json::array({method})}}.dump(2);
}

}  // namespace covlab::config
