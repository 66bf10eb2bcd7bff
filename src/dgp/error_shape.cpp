#include "dgp/error_shape.hpp"

#include <boost/random/chi_squared_distribution.hpp>
#include <cmath>
#include <numbers>

#include "normal/scalar.hpp"

namespace covlab {
namespace {

using json::Section;
using Shape = ErrorShape::Kind;

const Names distributions{"normal",   "student_t",   "skew_normal",
                          "logistic", "chi_squared", "mixture"};

std::vector<ErrorShape::Component> read_components(const Section& section) {
  std::vector<ErrorShape::Component> all;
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
  for (auto& one : all)
    one = {one.weight, one.mean / std::sqrt(variance), one.sd / std::sqrt(variance)};
  return all;
}

double mixed(const std::vector<ErrorShape::Component>& components, double normal, Random& random) {
  double left = random.uniform();
  auto chosen = components.begin();
  for (; chosen + 1 != components.end() && left >= chosen->weight; ++chosen) left -= chosen->weight;
  return chosen->mean + chosen->sd * normal;
}

}  // namespace

void ErrorShape::draw(Random& random, std::span<double> errors) const {
  const auto chi_squared = [&] {
    return boost::random::chi_squared_distribution<double>(df)(random);
  };
  for (double& error : errors) error = random.normal();
  if (kind == Shape::normal) return;
  const double t_factor = kind == Shape::student_t ? std::sqrt((df - 2) / chi_squared()) : 1;
  const double delta = shape / std::hypot(1.0, shape);
  const double mean = delta * std::sqrt(2 / std::numbers::pi);
  for (double& error : errors) {
    switch (kind) {
      case Shape::skew_normal:
        error = (delta * std::abs(random.normal()) + std::sqrt(1 - delta * delta) * error - mean) /
                std::sqrt(1 - mean * mean);
        break;
      case Shape::logistic:
        error = (normal::log_cdf(error) - normal::log_cdf(-error)) * std::numbers::sqrt3 /
                std::numbers::pi;
        break;
      case Shape::chi_squared:
        error = (chi_squared() - df) / std::sqrt(2 * df);
        break;
      case Shape::mixture:
        error = mixed(components, error, random);
        break;
      default:
        error *= t_factor;
    }
  }
}

std::string ErrorShape::description() const {
  static const Names words{"",         "Student-t",   "skew-normal",
                           "logistic", "chi-squared", "normal-mixture"};
  std::string text;
  if (kind != Shape::normal) {
    text = fmt::format(" The data are drawn with {} errors of the same covariance instead.",
                       words[static_cast<int>(kind)]);
  }
  if (!expressions.empty()) text += " In the data, the errors are transformed by an expression.";
  return text;
}

ErrorShape read_error_shape(const Section& study) {
  if (study.has("errors")) json::require_choice(study.at("errors"), "distribution", distributions);
  const Section section =
      study.section("errors", {"distribution", "df", "shape", "components", "root", "expression"});
  ErrorShape errors{static_cast<Shape>(section.choice("distribution", distributions, 0))};
  if (errors.kind == Shape::student_t || errors.kind == Shape::chi_squared) {
    errors.df =
        section.number("df", {.low = errors.kind == Shape::student_t ? 2.0 : 0, .open = true});
  } else {
    section.forbid({"df"}, "applies only to the distributions student_t and chi_squared");
  }
  if (errors.kind == Shape::skew_normal) {
    errors.shape = section.number("shape", json::any_number);
  } else {
    section.forbid({"shape"}, "applies only to the distribution skew_normal");
  }
  if (errors.kind == Shape::mixture) {
    errors.components = read_components(section);
  } else {
    section.forbid({"components"}, "applies only to the distribution mixture");
  }
  errors.by_symmetric_root = section.choice("root", {"cholesky", "symmetric"},
                                            errors.kind > Shape::skew_normal ? 1 : 0) == 1;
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
