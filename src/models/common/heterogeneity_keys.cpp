#include "models/common/keys.hpp"
#include "models/common/shapes.hpp"

#include <algorithm>
#include <cmath>

namespace covlab {
namespace {

using json::Node;
using json::Section;

constexpr double most_classes = 50;

/// The positions of the normally distributed coefficients that an item of `blocks` or `within`
/// names.
std::vector<int> members_named(const Node& item, const Coefficients& coefficients,
                               const RandomCoefficients& random) {
  std::vector<int> members;
  const Names named = coefficients.named(item.as_name());
  for (const std::string& name : named.empty() ? Names{item.as_name()} : named) {
    if (contains(random.hidden, source_name(name)))
      reject(
          "{}: '{}' is uniform or triangular, so it varies by itself, between people. Remove it.",
          item.place, name);
    if (!contains(random.names, name))
      reject("{}: '{}' is not in \"random\". {}", item.place, name, suggestion(name, random.names));
    members.push_back(index_of(random.names, name));
  }
  return members;
}

/// A random coefficient that no block names is a block of its own.
Blocks read_blocks(const Section& model, const Coefficients& coefficients,
                   const RandomCoefficients& random) {
  Blocks blocks;
  std::vector<int> placed;
  if (random.is_independent) {
    model.forbid({"blocks"}, "and 'independent' both say which coefficients are correlated");
  } else if (!model.has("blocks")) {
    for (int k = 0; k < random.size(); ++k) {
      if (!contains(random.hidden, random.names[k])) placed.push_back(random.positions[k]);
    }
    if (!placed.empty()) blocks.push_back(placed);
  }
  for (const Node& list :
       model.has("blocks") ? model.at("blocks").as_list() : std::vector<Node>()) {
    std::vector<int> block;
    for (const Node& item : list.as_values()) {
      for (const int k : members_named(item, coefficients, random)) {
        if (contains(placed, random.positions[k]))
          reject("{}: '{}' is in two blocks. Keep one.", item.place, item.as_name());
        placed.push_back(random.positions[k]);
        block.push_back(random.positions[k]);
      }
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

/// Each coefficient with its distribution. A list gives normal ones.
std::vector<std::pair<std::string, CoefficientShape>> read_random(
    const Section& model, const Coefficients& coefficients) {
  const Node& stated = model.at("random");
  const bool has_shapes = stated.type == Node::Type::object;
  const Names names = has_shapes ? keys_of(stated) : model.names("random");
  std::vector<std::pair<std::string, CoefficientShape>> all;
  Names taken;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (has_shapes && stated.find(names[k]) == nullptr) continue;
    if (has_shapes) model.record(fmt::format("random[{}]", k), names[k]);
    const auto shape = static_cast<CoefficientShape>(
        has_shapes ? model.section("random", names).choice(names[k], shape_names, 0) : 0);
    const std::string& place = (has_shapes ? stated.items[k] : stated.as_values()[k]).place;
    for (const std::string& name : coefficients.named(names[k], place)) {
      if (contains(taken, name)) reject("{}: '{}' is listed twice. Keep one.", place, name);
      taken.push_back(name);
      all.emplace_back(name, shape);
    }
  }
  if (all.empty() || all.size() > normal::most_dimensions)
    stated.mismatch(fmt::format("a list of 1 to {} parameters", normal::most_dimensions));
  return all;
}

/// They have the blocks of `random`.
RandomCoefficients read_within(const Section& model, const Coefficients& coefficients,
                               const RandomCoefficients& random) {
  RandomCoefficients within{{}, {}, random.blocks, random.is_independent};
  (void)model.names("within");
  for (const Node& item : model.at("within").as_values()) {
    for (const int k : members_named(item, coefficients, random)) {
      add_once(within.names, random.names[k]);
      add_once(within.positions, random.positions[k]);
    }
  }
  for (std::vector<int>& block : within.blocks)
    std::erase_if(block, [&](int p) { return !contains(within.positions, p); });
  std::erase(within.blocks, std::vector<int>());
  return within;
}

ClassSpec read_classes(const Section& model, const Coefficients& coefficients) {
  const Section section = model.section("classes", {"count", "parameters", "on"});
  ClassSpec classes{.count = static_cast<int>(section.integer("count", {1, most_classes})),
                    .parameters = {},
                    .on = section.names("on"),
                    .place = section.place()};
  for (const std::string& name : section.names("parameters")) {
    const Names named = coefficients.named(name);
    classes.parameters = joined(classes.parameters, named.empty() ? Names{name} : named);
  }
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

void Coefficients::add(const std::string& name, const std::string& outcome,
                       const std::string& term) {
  all.push_back(name);
  of_terms[term].push_back(name);
  of_terms[outcome + ":" + term].push_back(name);
}

Names Coefficients::named(const std::string& name, const std::string& place) const {
  Names found = contains(all, name) ? Names{name} : at_or(of_terms, name);
  if (found.empty() && !place.empty())
    reject("{}: '{}' is not in \"parameters\". {}", place, name, suggestion(name, all));
  return found;
}

void read_heterogeneity(const Section& model, const Coefficients& coefficients, CommonSpec& spec) {
  if (model.has("classes")) spec.classes = read_classes(model, coefficients);
  if (!model.has("random"))
    return model.forbid({"blocks", "within", "independent"}, "applies only with 'random'");
  const auto shapes = read_random(model, coefficients);
  RandomCoefficients& random = spec.random;
  random.is_independent = model.flag("independent");
  for (const auto& [name, shape] : shapes) {
    random.names.push_back(give_shape(name, shape, model.at("random").place, spec));
    random.positions.push_back(index_of(coefficients.all, name));
  }
  random.blocks = read_blocks(model, coefficients, random);
  if (random.blocks.size() > 1) model.record("blocks", random.partition_text(random.blocks));
  if (spec.data.person.empty())
    model.forbid({"within"},
                 R"(needs people with several rows. Name their ids as "person" in "data")");
  if (model.has("within")) spec.within = read_within(model, coefficients, random);
  for (const auto& [name, shape] : shapes)
    report_shape(name, shape, model.at("random").place, spec);
  for (Assignments* list : {&spec.fixed, &spec.start}) {
    for (Assignment& given : *list) {
      if (given.name.starts_with("cov(")) restate_covariance(spec.random.names, given);
    }
  }
}

}  // namespace covlab
