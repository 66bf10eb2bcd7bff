#include "dgp/error_shape.hpp"

#include <cmath>

namespace covlab {
namespace {

using json::Section;

/// The weight, mean and sd of each component of a normal mixture, standardised as a whole.
std::vector<double> read_components(const Section& section) {
  struct Component {
    double weight, mean, sd;
  };
  std::vector<Component> all;
  double total = 0;
  double mean = 0;
  for (const Section& item : section.sections("components", {"weight", "mean", "sd"})) {
    all.push_back({item.number("weight", json::probability),
                   item.number("mean", json::any_number, 0),
                   item.number("sd", json::above_zero, 1)});
    total += all.back().weight;
    mean += all.back().weight * all.back().mean;
  }
  if (std::abs(total - 1) > 1e-3)
    section.at("components").mismatch("a list of components whose weights add up to 1");
  double variance = 0;
  for (auto& one : all) {
    one = {one.weight / total, one.mean - mean / total, one.sd};
    variance += one.weight * (one.mean * one.mean + one.sd * one.sd);
  }
  const double sd = std::sqrt(variance);
  std::vector<double> values;
  for (const auto& one : all) values.insert(values.end(), {one.weight, one.mean / sd, one.sd / sd});
  return values;
}

}  // namespace

void ErrorShape::draw(Random& random, std::span<double> errors) const {
  for (double& error : errors) error = random.normal();
  distribution->errors.from_normals(arguments, errors, random);
}

std::string ErrorShape::description() const {
  std::string text;
  if (distribution->name != "normal") {
    text = fmt::format(" The data are drawn with {} errors of the same covariance instead.",
                       distribution->errors.adjective);
  }
  if (!expressions.empty()) text += " In the data, the errors are transformed by an expression.";
  return text;
}

ErrorShape read_error_shape(const Section& study) {
  Names names;
  Names keys{"distribution"};
  std::map<std::string, Names> takers;  // the distributions that take each key
  for (const Distribution& one : distributions()) {
    if (one.errors.from_normals != nullptr) names.push_back(one.name);
    for (const Distribution::Argument& argument : one.errors.arguments) {
      add_once(keys, argument.name);
      takers[argument.name].push_back(one.name);
    }
  }
  if (study.has("errors")) json::require_choice(study.at("errors"), "distribution", names);
  const Section section = study.section("errors", joined(keys, {"root", "expression"}));
  const Distribution& chosen = distribution_named(names[section.choice("distribution", names, 0)]);
  for (const auto& [key, some] : takers) {
    if (contains(some, chosen.name)) continue;
    section.forbid({key}, fmt::format("applies only to the distribution{} {}",
                                      some.size() > 1 ? "s" : "", join(some, " and ")));
  }
  ErrorShape errors{&chosen, chosen.name == "mixture"
                                 ? read_components(section)
                                 : read_arguments(section, chosen.errors.arguments)};
  errors.by_symmetric_root = section.choice("root", {"cholesky", "symmetric"},
                                            chosen.errors.by_symmetric_root ? 1 : 0) == 1;
  if (!section.has("expression")) return errors;
  if (section.at("expression").type != json::Node::Type::object) {
    errors.expressions[""] = section.formula("expression");
    return errors;
  }
  const Names equations = json::keys_of(section.at("expression"));
  const Section each = section.section("expression", equations);
  for (const std::string& name : equations) errors.expressions[name] = each.formula(name);
  return errors;
}

}  // namespace covlab
