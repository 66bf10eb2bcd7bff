#include "config/families.hpp"
#include "config/system.hpp"
#include "models/logit/errors.hpp"
#include "models/mixed_logit/model.hpp"

namespace covlab::config {
namespace {

int position_in(const Names& known, const Node& item, std::string_view list) {
  const std::string name = item.as_name();
  if (!contains(known, name))
    reject("{}: '{}' is not in \"{}\". {}", item.place, name, list, suggestion(name, known));
  return index_of(known, name);
}

/// A random coefficient that no block names is a block of its own.
mixed_logit::Blocks read_blocks(const Section& model, const Names& names,
                                const std::vector<int>& random) {
  if (!model.has("blocks")) return {random};
  mixed_logit::Blocks blocks;
  std::vector<int> placed;
  for (const Node& list : model.at("blocks").as_list()) {
    std::vector<int> block;
    for (const Node& item : list.as_list()) {
      const int coefficient = random[position_in(names, item, "random")];
      if (contains(placed, coefficient))
        reject("{}: '{}' is in two blocks. Keep one.", item.place, item.as_name());
      placed.push_back(coefficient);
      block.push_back(coefficient);
    }
    std::sort(block.begin(), block.end());
    if (!block.empty()) blocks.push_back(block);
  }
  for (const int coefficient : random) {
    if (!contains(placed, coefficient)) blocks.push_back({coefficient});
  }
  std::sort(blocks.begin(), blocks.end());
  return blocks;
}

}  // namespace

std::shared_ptr<const Model> read_mixed_logit(const Node& model, Settings& settings) {
  const Section section(model, system_keys({"random", "blocks", "derived"}), settings, "model.");
  const SystemConfig config = read_choice(section);
  mixed_logit::Spec spec{config.spec, {}, {}, {}};
  spec.logit.errors = logit::nested_errors({}, {});
  if (!spec.logit.data.weight.empty())
    reject("{}: a mixed logit takes no weights. Remove \"weight\".", section.at("data").place);
  const Names names = section.names("random");
  if (names.empty() || std::ssize(names) > normal::most_dimensions) {
    section.at("random").mismatch(
        fmt::format("a list of 1 to {} parameters", normal::most_dimensions));
  }
  for (const Node& item : section.at("random").items)
    spec.random.push_back(position_in(spec.logit.parameters, item, "parameters"));
  spec.blocks = read_blocks(section, names, spec.random);
  if (section.has("derived")) {
    Names keys;
    for (const Node& item : section.at("derived").as_object()) keys.push_back(item.key);
    for (const std::string& key : keys)
      spec.derived.push_back({key, section.section("derived", keys).formula(key)});
  }
  const auto wide = std::make_shared<mixed_logit::MixedLogit>(spec);
  if (spec.blocks.size() > 1) section.record("blocks", wide->partition_text(spec.blocks));
  return config.laid_out(wide);
}

}  // namespace covlab::config
