#include "config/stages.hpp"

#include "config/patch.hpp"
#include "estimation/stages/stage.hpp"
#include "models/custom/scope.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"
#include "study/external/external.hpp"

namespace covlab::config {
namespace {

using stages::Stage;

// The keys that name parameters or outcomes, which a stage need not have. The first kind stand or
// fall as a whole, and the second entry by entry.
const Names whole_keys{"random", "blocks", "within", "classes", "correlated", "report"};
const Names keys_of_entries{"bounds", "fixed", "start", "equal", "effects", "derived"};

bool has_meaning(const Node& stage, const Node& base) try {
  Settings ignored;
  (void)read_model(model_of(stage, &base), ignored)->outline({});
  return true;
} catch (const InputError&) {
  return false;
}

/// The file's model, without what has no meaning under the stage's patch. An effect or a derived
/// quantity is reported once, so it leaves `file` when a stage takes it.
Node inherited_by(const Node& stage, Node& file) {
  Node base = file;
  if (const Node* patch = stage.find("model");
      patch != nullptr && stage.find("estimator") == nullptr) {
    if (patch->find("moments") != nullptr && patch->find("log_likelihood") == nullptr)
      base.erase("log_likelihood");
  }
  if (!has_meaning(stage, base)) {
    for (const std::string& key : joined(whole_keys, keys_of_entries)) base.erase(key);
    for (const std::string& key : joined(whole_keys, keys_of_entries)) {
      const Node* stated = file.find(key);
      const std::size_t parts =
          stated == nullptr ? 0 : (contains(whole_keys, key) ? 1 : stated->items.size());
      for (std::size_t k = 0; k < parts; ++k) {
        Node larger = base;
        Node& entries = larger.set(key, *stated);
        if (!contains(whole_keys, key))
          entries.items =
              joined(base.find(key) != nullptr ? base.find(key)->items : std::vector<Node>(),
                     {stated->items[k]});
        if (has_meaning(stage, larger)) base = std::move(larger);
      }
    }
  }
  for (Node& member : file.items) {
    const Node* taken =
        member.key == "effects" || member.key == "derived" ? base.find(member.key) : nullptr;
    for (const Node& entry : taken != nullptr ? taken->items : std::vector<Node>())
      std::erase_if(member.items, [&](const Node& one) {
        return one.key == entry.key && one.dump() == entry.dump();
      });
  }
  return base;
}

/// A saved weight is no frequency: it weights the stage's equations, as a sampling weight does.
void weight_by_design(const Names& saved, Node& model) {
  Node data = model.find("data") != nullptr ? *model.find("data") : Node();
  const Node* weight = data.type == Node::Type::object ? data.find("weight") : nullptr;
  if (weight == nullptr || !contains(saved, weight->text)) return;
  data.set("sampling_weight", Node(*weight));
  data.erase("weight");
  model.set("data", data);
}

Stage read_stage(Node node, std::optional<Node> base, const Names& saved, MethodContext context,
                 const std::string& name, Settings& settings) {
  const Section section(node, joined({"save"}, method_keys()), settings, "", context.constants);
  section.forbid({"name", "stages", "resample", "vary", "keep", "truth"},
                 "belongs to the whole method, and not to a stage");
  Stage stage;
  const auto [formulas, names] = own_keys(section, "save");
  for (const std::string& column : names)
    stage.saved.push_back({column, custom::read_free_formula(formulas, column)});
  if (base || node.find("model") != nullptr) {
    base = model_of(node, base ? &*base : nullptr);
    weight_by_design(saved, *base);
  }
  node.erase("save");
  node.erase("model");
  node.set("name", json::text_node(name, node.place));
  context.model = base ? &*base : nullptr;
  context.inference.predicts = true;
  stage.method = read_method(node, context);
  settings.insert(stage.method.settings.begin(), stage.method.settings.end());
  settings.erase("name");
  return stage;
}

}  // namespace

void read_stages(const Node& node, const Section& section, const MethodContext& context,
                 Method& method) {
  std::vector<Node> nodes = section.at("stages").as_list();
  for (Node& stage : nodes) {
    if (stage.type == Node::Type::list && stage.items.empty())
      stage.type = Node::Type::object;  // R's list()
    (void)stage.as_object();
  }
  if (nodes.empty()) section.at("stages").mismatch("a list of one method or more");
  std::optional<Node> file;
  if (context.model != nullptr || node.find("model") != nullptr)
    file = model_of(node, context.model);
  std::vector<std::optional<Node>> bases(nodes.size());
  for (std::size_t k = nodes.size(); k-- > 0 && file;) bases[k] = inherited_by(nodes[k], *file);

  std::vector<Stage> all;
  Names& saved = method.saved;
  Names parts;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    Settings settings;
    all.push_back(read_stage(nodes[k], bases[k], saved, context,
                             fmt::format("{}, stage {}", method.name, k + 1), settings));
    for (const auto& [key, value] : settings)
      section.record(fmt::format("stages[{}].{}", k, key), value);
    const Stage& stage = all.back();
    saved = joined(saved, names_of(stage.saved));
    parts.push_back(
        fmt::format("({}) {}{}", k + 1, stage.method.description,
                    stage.saved.empty() ? "" : ", which saves " + join(names_of(stage.saved))));
    if (!stage.method.command.arguments.empty()) {
      if (method.command.arguments.empty()) method.command = stage.method.command;
      parts.back() += " (" + shell_line(stage.method.command.arguments) + ")";
    }
  }
  // Resamples give their own errors, unless they are studentised.
  const Node* interval =
      section.has("resample") ? section.at("resample").find("interval") : nullptr;
  const bool needs_errors =
      !section.has("resample") || (interval != nullptr && interval->text == "t");
  const int errors = section.choice("se", {"sandwich", "separate", "none"}, needs_errors ? 0 : 2);
  method.description = fmt::format("In stages: {}{}", join(parts, "; "),
                                   std::array{"; the errors are the sandwich of all stages",
                                              "; each stage keeps its own errors", ""}
                                       .at(errors));
  method.model = stages::model_of_stages(all);
  if (method.model) method.model_text = all.back().method.model_text;
  method.basis = method.model ? method.model : basis_in(context);
  stages::fit_in_stages(std::move(all), static_cast<stages::Errors>(errors), method);
}

}  // namespace covlab::config
