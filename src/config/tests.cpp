#include "config/tests.hpp"

#include "config/patch.hpp"
#include "estimation/inference/wald_test.hpp"
#include "parameters/parameters.hpp"

namespace covlab::config {
namespace {

using Kind = Hypothesis::Kind;

const Names test_keys{"name", "type", "null", "against", "methods", "resample"};
const Names test_types{"wald", "lr", "score"};

std::vector<Formula> read_null(const Section& section) {
  const Node& null = section.at("null");
  std::vector<Formula> all;
  for (const Node& item : null.type == Node::Type::list ? null.items : std::vector{null})
    all = joined(all, restrictions_in(section.as_formula(item)));
  if (all.empty()) null.mismatch("an equation, or a list of them");
  return all;
}

/// Why the method cannot test these; or else empty.
std::string why_untestable(const Method& method, const std::vector<Formula>& restrictions) {
  if (!method.model) return "";
  const std::vector<Parameter> outline = method.model->outline({});
  bool has_free = false;
  for (const Formula& restriction : restrictions) {
    for (const std::string& name : restriction.expression.names()) {
      const auto own = std::find_if(outline.begin(), outline.end(), [&](const Parameter& one) {
        return is_same_parameter(one.name, name);
      });
      if (own == outline.end() && !awaits_data(name))
        return fmt::format("it has no parameter '{}'. {}", name,
                           suggestion(name, names_of(outline)));
      has_free = has_free || own == outline.end() || !own->fixed;
    }
  }
  return has_free ? "" : "it holds those parameters fixed. Name another method.";
}

/// The model, with each restriction under "fixed" or "equal".
Node restricted_model(Node model, const std::vector<Formula>& restrictions) {
  for (const auto& [difference, place] : restrictions) {
    const Expression& left = difference.operands()[0];
    const Expression& right = difference.operands()[1];
    const Names names = difference.names();
    const auto is_plain = [](const Expression& side) { return side.operands().empty(); };
    if (!is_plain(left) || !is_plain(right) || (names.size() == 1 && left.kind() == right.kind())) {
      reject(
          "{}: this test fits the null's model, so each equation must set a parameter equal to a "
          "number or to another. Use \"wald\", or state that model as a method in \"against\".",
          place);
    }
    if (names.size() == 1) {
      Node fixed{Node::Type::object};
      fixed.set(names[0],
                json::number_node(left.constant().value_or(right.constant().value_or(0)), place));
      Node patch{Node::Type::object};
      patch.set("fixed", fixed);
      model = patched(&model, patch);
      continue;
    }
    Node equal = model.find("equal") != nullptr ? *model.find("equal") : Node{Node::Type::list};
    Node& pair = equal.items.emplace_back(json::empty_list(place));
    for (const std::string& name : names) pair.items.push_back(json::text_node(name));
    model.set("equal", equal);
  }
  return model;
}

Node without_resampling(Node method) {
  if (const Node* errors = method.find("se"); errors != nullptr && errors->text == "bootstrap")
    method.erase("se");
  for (const char* key : {"resample", "resamples"}) method.erase(key);
  return method;
}

/// For a simulated test. A fit is known by its method's name, so one that differs needs another.
Method unresampled(const Node& method, const MethodContext& context) {
  const Node plain = without_resampling(method);
  Method result = read_method(plain, context);
  if (plain.items.size() < method.items.size()) result.name += " without resampling";
  return result;
}

/// The same estimator, for the null's model. It needs no errors, and any parameterization will do.
/// For a sampler or an estimator from outside, it is the family's usual one.
Method restricted_method(Node node, const std::vector<Formula>& restrictions,
                         MethodContext context) {
  const Node model = restricted_model(model_of(node, context.model), restrictions);
  node = without_resampling(node);
  const bool is_usual = !read_method(node, context).solve;
  for (const std::string& key :
       is_usual ? keys_of(node) : Names{"model", "interval", "parameterization", "lambda", "df"}) {
    if (key != "name") node.erase(key);
  }
  node.set("se", json::text_node("none"));
  Names equations;
  for (const Formula& one : restrictions) equations.push_back(one.expression.canonical() + " = 0");
  node.set("name", json::text_node(node.find("name")->as_name() + " under " + join(equations)));
  context.model = &model;
  return read_method(node, context);
}

const Node& node_named(const std::vector<Node>& methods, const Node& name) {
  Names names;
  for (const Node& method : methods) {
    if (method.find("name") == nullptr) continue;
    names.push_back(method.find("name")->as_name());
    if (names.back() == name.as_name()) return method;
  }
  reject("{}: there is no method '{}'. {}", name.place, name.as_name(),
         suggestion(name.as_name(), names));
}

}  // namespace

void add_tests(const Node& tests, const std::vector<Node>& methods, const Node& node,
               const MethodContext& context, Method& method) {
  Names taken;
  for (const Node& item : tests.as_list()) {
    Settings settings;
    const Section section(item, test_keys, settings, "", context.constants);
    Hypothesis test{section.name("name"), static_cast<Kind>(section.choice("type", test_types, 0))};
    if (contains(taken, test.name))
      reject("{}: two tests are named '{}'. Rename one.", item.place, test.name);
    taken.push_back(test.name);
    const bool is_named = contains(section.names("methods"), method.name);
    if (section.has("methods")) {
      for (const Node& name : section.at("methods").as_values()) (void)node_named(methods, name);
    }
    if (section.has("methods") && !is_named) continue;
    if (test.kind == Kind::wald)
      section.forbid({"against"}, R"(applies only with "type": "lr" or "score")");
    if (section.has("against")) section.forbid({"null"}, "and 'against' both give the null");
    const std::string against = section.name("against", "");
    if (against.empty()) test.restrictions = read_null(section);

    std::string obstacle = against.empty() ? why_untestable(method, test.restrictions) : "";
    const bool has_own_likelihood =
        test.kind == Kind::ratio && !against.empty() && is_named && !method.model;
    if (test.kind != Kind::wald && !method.likelihood && !has_own_likelihood)
      obstacle = "it maximises no likelihood, or has a prior. Use \"wald\".";
    if (against == method.name) obstacle = "it is the null's model. Name the larger one.";
    if (!obstacle.empty() && is_named && !context.is_changed)
      reject("{}: the method '{}' cannot make this test: {}", item.place, method.name, obstacle);
    if (!obstacle.empty()) continue;
    if (section.has("resample")) {
      test.resample = read_resampling(section, true);
      test.unrestricted = std::make_shared<const Method>(unresampled(node, context));
    }
    if (!against.empty()) {
      test.restricted = std::make_shared<const Method>((test.resample ? unresampled : read_method)(
          node_named(methods, section.at("against")), context));
    } else if (test.kind != Kind::wald || test.resample) {
      test.restricted =
          std::make_shared<const Method>(restricted_method(node, test.restrictions, context));
    }
    Names parts{test_types[static_cast<int>(test.kind)], against};
    for (const Formula& one : test.restrictions) parts.push_back(one.expression.canonical());
    for (const auto& [key, value] : settings) {
      if (key.starts_with("resample.")) parts.push_back(fmt::format("{}={}", key, value));
    }
    method.settings["tests." + test.name] = join(parts, " ");
    method.tests.push_back(std::move(test));
  }
}

void require_all_made(const Node& tests, const Names& made) {
  for (const Node& item : tests.as_list()) {
    if (contains(made, item.find("name")->as_name())) continue;
    reject(
        "{}: no method can make this test. Its null must name free parameters, and \"lr\" and "
        "\"score\" need a likelihood. Name a method in \"methods\" to hear why not.",
        item.place);
  }
}

}  // namespace covlab::config
