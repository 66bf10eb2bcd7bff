#include "config/solve.hpp"

#include <cmath>

#include "study/measures/measures.hpp"

namespace covlab::config {
namespace {

using json::Node;
using json::Section;

const Names counts{"observations", "menus",         "periods",    "burn_in",
                   "clusters",     "cluster_sizes", "sample.size"};

void read_measure(const Section& section, Target& target) {
  constexpr json::Range share{.low = 0, .high = 1, .open = true};
  if (section.has("test")) {
    section.forbid({"measure", "parameter"},
                   "does not go with 'test', whose rejection rate is the measure");
    target.test = section.name("test");
    target.measure = "rejection";
    target.level = section.number("level", share, target.level);
  } else {
    section.forbid({"level"}, "applies only with 'test'; that of the intervals is study.level");
    const int measure = section.choice("measure", measure_names, static_cast<int>(Measure::power));
    target.measure = measure_names[measure];
    target.parameter = section.name("parameter");
    target.is_share = is_share(static_cast<Measure>(measure));
  }
  target.value = section.number("target", target.is_share ? share : json::any_number);
}

/// Sizes, and a positive range that is wide, are divided in equal ratios. Any other has equal
/// steps.
Node values_in_range(const Section& section, Target& target) {
  const std::vector<double> ends = section.numbers("range", json::any_number);
  if (ends.size() != 2 || !(ends[0] < ends[1]))
    section.at("range").mismatch("the lowest and the highest value, such as [50, 2000]");
  const std::int64_t points = section.integer("points", {4, 100}, 12);
  target.is_whole = section.has("whole") ? section.flag("whole") : contains(counts, target.key);
  target.is_geometric = ends[0] > 0 && (target.is_whole || ends[1] >= 10 * ends[0]);
  Node values = json::empty_list(section.at("range").place);
  for (std::int64_t k = 0; k < points; ++k) {
    const double part = static_cast<double>(k) / static_cast<double>(points - 1);
    const double exact = target.is_geometric ? ends[0] * std::pow(ends[1] / ends[0], part)
                                             : std::lerp(ends[0], ends[1], part);
    // Rounded, so that every machine has the same designs.
    const double value =
        target.is_whole ? std::round(exact) : std::stod(fmt::format("{:.6g}", exact));
    if (k == 0 || value > values.items.back().number)
      values.items.push_back(json::number_node(value, values.place));
  }
  if (values.items.size() < 2) section.at("range").mismatch("a range of two values or more");
  return values;
}

}  // namespace

Target read_target(Node& study, const Values& constants, const std::vector<Method>& methods) {
  Settings ignored;
  const Node stated = *study.find("solve");
  const Section section(stated,
                        {"for", "range", "points", "whole", "target", "measure", "parameter",
                         "test", "level", "method"},
                        ignored, "", constants);
  if (const Node* until = study.find("until"))
    reject(R"({}: it and "solve" both decide how many replications are run. Remove one.)",
           until->place);
  Target target{.key = section.name("for", "observations"), .method = section.name("method", "")};
  const auto is_named = [&](const Method& one) {
    return one.name == target.method || one.entry == target.method;
  };
  if (!target.method.empty() && std::ranges::none_of(methods, is_named))
    reject("{}: there is no method '{}'. {}", section.at("method").place, target.method,
           suggestion(target.method, names_of(methods)));
  read_measure(section, target);
  Node vary =
      study.find("vary") != nullptr ? *study.find("vary") : json::empty_object(stated.place);
  (void)vary.as_object();
  if (const Node* twice = vary.find(target.key))
    reject("{}: the study solves for '{}'. Remove it here.", twice->place, target.key);
  vary.set(target.key, values_in_range(section, target));
  study.set("vary", std::move(vary));
  return target;
}

}  // namespace covlab::config
