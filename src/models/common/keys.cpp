#include "models/common/keys.hpp"

#include "base/components.hpp"
#include "formula/panel_term.hpp"

namespace covlab {
namespace {

using json::Node;
using json::Section;

std::string read_value(const Section& section, const std::string& key) {
  const Node& node = section.at(key);
  const bool is_constant = node.type == Node::Type::text && section.constants().contains(node.text);
  if (is_constant || node.type == Node::Type::number)
    return exact_text(section.number(key, json::any_number));
  if (node.type != Node::Type::boolean) return section.name(key);
  section.record(key, node.dump());
  return node.dump();
}

Effect read_effect(const Section& section, const ReadFormula& read) {
  Effect effect{.name = section.name("name"),
                .of = read(section, "of", false),
                .by = {section.name("by")},
                .alternative = section.name("alternative", ""),
                .place = section.place(),
                .where = section.optional_formula("where")};
  if (section.has("from") || section.has("to")) {
    section.forbid({"elasticity"}, "is a derivative, and takes no \"from\" and \"to\"");
    effect.values = {read_value(section, "from"), read_value(section, "to")};
  }
  if (!section.has("elasticity")) return effect;
  effect.measure = static_cast<Effect::Measure>(
      section.at("elasticity").type == Node::Type::boolean
          ? static_cast<int>(section.flag("elasticity"))
          : 1 + section.choice("elasticity", {"average", "aggregate"}));
  return effect;
}

Forms read_forms(const Section& model) {
  const Names known{"covariance", "cholesky", "differences", "loadings"};
  const Names wanted = model.names("report");
  for (const std::string& name : wanted) {
    if (contains(known, name)) continue;
    reject("{}: '{}' is not one of {}. {}", model.at("report").place, name, join(known),
           suggestion(name, known));
  }
  if (!contains(wanted, "differences"))
    model.forbid({"differences_from"}, R"(applies only with "report": ["differences"])");
  return {.covariance = contains(wanted, "covariance"),
          .cholesky = contains(wanted, "cholesky"),
          .differences = contains(wanted, "differences"),
          .loadings = contains(wanted, "loadings"),
          .bases = model.names("differences_from"),
          .place = wanted.empty() ? "" : model.at("report").place};
}

void hold_together(const Tie& tie, Assignments& fixed) {
  std::optional<Assignment> held;
  Names free = tie.names;
  for (const Assignment& one : fixed) {
    if (std::erase(free, parameter_key(one.name)) == 0) continue;
    if (held && held->value != one.value) {
      reject("{}: {} is fixed at {} and {} at {}, so they cannot be equal. Remove one.", tie.place,
             held->name, held->value, one.name, one.value);
    }
    held = one;
  }
  for (std::size_t k = 0; held && k < free.size(); ++k)
    fixed.push_back({free[k], held->value, tie.place});
}

}  // namespace

Names read_parameters(const Section& model) {
  Names names = model.names("parameters");
  for (const std::string& name : names) {
    if (model.constants().contains(name))
      reject("{}: '{}' is a constant too. Rename one.", model.at("parameters").place, name);
  }
  return names;
}

DataOptions read_data_options(const Section& data) {
  if (data.has("sampling_weight")) {
    data.forbid({"weight"}, "and 'sampling_weight' both weight the rows");
  } else {
    data.forbid({"stratum"}, "applies only with 'sampling_weight'");
  }
  return {.where = data.optional_formula("where"),
          .weight = data.name("weight", ""),
          .person = data.name("person", ""),
          .sampling_weight = data.name("sampling_weight", ""),
          .stratum = data.name("stratum", ""),
          .cluster = data.name("cluster", ""),
          .period = data.name("period", "")};
}

void read_reported(const Section& model, const ReadFormula& read, CommonSpec& spec) {
  const auto [formulas, names] = own_keys(model, "derived");
  for (const std::string& name : names) spec.derived.push_back({name, read(formulas, name, true)});
  for (const Section& item : model.sections(
           "effects", {"name", "of", "by", "from", "to", "elasticity", "alternative", "where"}))
    spec.effects.push_back(read_effect(item, read));
  for (Effect& effect : spec.effects) {
    if (!spec.data.period.empty()) effect.by[0] = usual_spelling(effect.by[0]);
  }
  spec.averages_population = model.choice("averages", {"sample", "population"}, 0) == 1;
  spec.forms = read_forms(model);
}

void require_absorbable(const CommonSpec& spec, bool is_panel) {
  const auto& [column, constants, place] = spec.absorbed;
  if (constants.empty()) return;
  if (is_panel || !spec.random.empty() || spec.classes.count > 1)
    reject(
        R"({}: "absorb" needs rows that are independent given the constants, so it takes no random coefficients, classes or serial errors. Remove one.)",
        place);
  Names named = joined(joined(names_of(spec.fixed), names_of(spec.start)), spec.reported_columns());
  for (const Tie& tie : spec.equal) named = joined(named, tie.names);
  if (const auto one = std::ranges::find_first_of(named, constants); one != named.end())
    reject(
        "{}: '{}' has a value for each {}, and is not reported, so nothing else can name it. "
        "Remove that.",
        place, *one, column);
  if (!spec.effects.empty())
    reject(
        R"({}: an effect depends on the constants of "absorb", which few rows determine. Remove it; `covlab predict` gives each row's probability.)",
        spec.effects[0].place);
}

void read_equal(const Section& model, CommonSpec& spec) {
  if (!model.has("equal")) return;
  std::vector<Tie> stated;
  for (const Node& list : model.at("equal").as_list()) {
    if (list.type != Node::Type::list || list.items.size() < 2)
      list.mismatch(R"(a list of two parameters or more, as in "equal": [["a", "b"]])");
    Tie& tie = stated.emplace_back(Tie{{}, list.place});
    for (const Node& item : list.items) tie.names.push_back(parameter_key(item.as_name()));
  }
  const auto share = [&](int a, int b) {
    const Names& one = stated[a].names;
    return std::find_first_of(one.begin(), one.end(), stated[b].names.begin(),
                              stated[b].names.end()) != one.end();
  };
  for (const std::vector<int>& linked :
       connected_components(static_cast<int>(stated.size()), share)) {
    Tie& tie = spec.equal.emplace_back(Tie{{}, stated[linked[0]].place});
    for (const int k : linked) {
      for (const std::string& name : stated[k].names) add_once(tie.names, name);
    }
    std::sort(tie.names.begin(), tie.names.end());
    for (const std::string& name : tie.names) model.record("equal." + name, tie.names[0]);
    hold_together(tie, spec.fixed);
  }
}

}  // namespace covlab
