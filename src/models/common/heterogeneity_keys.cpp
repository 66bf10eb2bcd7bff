#include "models/common/keys.hpp"

#include <algorithm>
#include <cmath>

namespace covlab {
namespace {

using json::Node;
using json::Section;

constexpr double most_classes = 50;

int position_in(const Names& known, const Node& item, std::string_view list) {
  const std::string name = item.as_name();
  if (!contains(known, name))
    reject("{}: '{}' is not in \"{}\". {}", item.place, name, list, suggestion(name, known));
  return index_of(known, name);
}

/// A random coefficient that no block names is a block of its own.
Blocks read_blocks(const Section& model, const RandomCoefficients& random) {
  if (!model.has("blocks")) return {random.positions};
  Blocks blocks;
  std::vector<int> placed;
  for (const Node& list : model.at("blocks").as_list()) {
    std::vector<int> block;
    for (const Node& item : list.as_values()) {
      const int coefficient = random.positions[position_in(random.names, item, "random")];
      if (contains(placed, coefficient))
        reject("{}: '{}' is in two blocks. Keep one.", item.place, item.as_name());
      placed.push_back(coefficient);
      block.push_back(coefficient);
    }
    std::sort(block.begin(), block.end());
    if (!block.empty()) blocks.push_back(block);
  }
  for (const int coefficient : random.positions) {
    if (!contains(placed, coefficient)) blocks.push_back({coefficient});
  }
  std::sort(blocks.begin(), blocks.end());
  return blocks;
}

RandomCoefficients read_random(const Section& model, const Names& coefficients) {
  RandomCoefficients random{.names = model.names("random"), .positions = {}, .blocks = {}};
  if (random.empty() || random.size() > normal::most_dimensions)
    model.at("random").mismatch(
        fmt::format("a list of 1 to {} parameters", normal::most_dimensions));
  for (const Node& item : model.at("random").as_values())
    random.positions.push_back(position_in(coefficients, item, "parameters"));
  random.blocks = read_blocks(model, random);
  if (random.blocks.size() > 1) model.record("blocks", random.partition_text(random.blocks));
  return random;
}

/// They have the blocks of `random`.
RandomCoefficients read_within(const Section& model, const RandomCoefficients& random) {
  RandomCoefficients within{
      .names = model.names("within"), .positions = {}, .blocks = random.blocks};
  for (const Node& item : model.at("within").as_values())
    within.positions.push_back(random.positions[position_in(random.names, item, "random")]);
  for (std::vector<int>& block : within.blocks)
    std::erase_if(block, [&](int p) { return !contains(within.positions, p); });
  std::erase(within.blocks, std::vector<int>());
  return within;
}

ClassSpec read_classes(const Section& model) {
  const Section section = model.section("classes", {"count", "parameters", "on"});
  ClassSpec classes{.count = static_cast<int>(section.integer("count", {1, most_classes})),
                    .parameters = section.names("parameters"),
                    .on = section.names("on"),
                    .place = section.place()};
  if (classes.parameters.empty())
    section.at("parameters").mismatch("a list of one parameter or more");
  // One class is the model without any, which a study of their number needs.
  return classes.count > 1 ? classes : ClassSpec();
}

/// cov(a,a) stands for sd(a), and a cov(a,b) of 0 for corr(a,b).
void restate_covariance(const Names& random, Assignment& given) {
  const std::string key = parameter_key(given.name);
  for (const std::string& a : random) {
    for (const std::string& b : random) {
      const std::string head = fmt::format("cov({},{}", a, b);
      if (!key.starts_with(head + ")") && !key.starts_with(head + "|")) continue;
      if (a == b ? given.value < 0 : given.value != 0)
        reject("{}: {} is {}. Give the sd and corr that imply it.", given.place, given.name,
               given.value);
      given = {(a == b ? "sd(" + a : "corr(" + a + "," + b) + key.substr(head.size()),
               std::sqrt(given.value), given.place};
      return;
    }
  }
}

}  // namespace

void read_heterogeneity(const Section& model, const Names& coefficients, CommonSpec& spec) {
  if (model.has("classes")) spec.classes = read_classes(model);
  if (!model.has("random")) return model.forbid({"blocks", "within"}, "applies only with 'random'");
  spec.random = read_random(model, coefficients);
  if (spec.data.person.empty())
    model.forbid({"within"},
                 R"(needs people with several rows. Name their ids as "person" in "data")");
  if (model.has("within")) spec.within = read_within(model, spec.random);
  for (Assignments* list : {&spec.fixed, &spec.start}) {
    for (Assignment& given : *list) {
      if (given.name.starts_with("cov(")) restate_covariance(spec.random.names, given);
    }
  }
}

}  // namespace covlab
