// The family `custom`, and those that a program registers: their keys.
#include <numbers>
#include <utility>

#include <utility>

#include "models/common/keys.hpp"
#include "models/custom/model.hpp"
#include "models/custom/moment_keys.hpp"
#include "models/custom/registered.hpp"
#include "models/families.hpp"

namespace covlab {
namespace custom {
namespace {

using json::Node;
using json::Section;

constexpr std::size_t most_outcomes = 1000;

Formula read_formula(const Section& section, const std::string& key, const std::string& owner,
                     Spec& spec, bool allows_mean = false) {
  return spec.scope.read(recorded_text(section, key, section.at(key)), section.at(key).place, owner,
                         allows_mean);
}

void read_bounds(const Section& model, Spec& spec) {
  const auto [section, names] = own_keys(model, "bounds");
  for (const std::string& name : names) {
    const Node& pair = section.at(name);
    if (!contains(spec.parameters, name))
      reject("{}: '{}' is not in \"parameters\". {}", pair.place, name,
             suggestion(name, spec.parameters));
    if (pair.type != Node::Type::list || pair.items.size() != 2)
      pair.mismatch("a lower and an upper limit, such as [0, null]");
    const auto limit = [&, &own = section](const Node& node, double open) {
      if (node.type == Node::Type::null || node.text == (open > 0 ? "inf" : "-inf")) return open;
      return own.as_number(node).as_number();
    };
    const Bounds bounds{limit(pair.items[0], -infinity), limit(pair.items[1], infinity)};
    if (!bounds.surround(bounds.neutral()))
      pair.mismatch("a lower limit and then a higher one, with room between them");
    section.record(name, fmt::format("[{}, {}]", bounds.low, bounds.high));
    spec.bounds[name] = bounds;
  }
}

void read_covariances(const Section& model, Spec& spec) {
  for (const Section& item : model.sections("covariances", {"name", "variables"})) {
    const Covariance& covariance = spec.covariances.emplace_back(
        Covariance{item.name("name"), item.names("variables"), item.place()});
    const auto is_plain = [](const std::string& name) {
      return trim(name) == name && name.find_first_of("(),|`") == std::string::npos;
    };
    if (covariance.variables.empty() || covariance.size() > normal::most_dimensions ||
        !std::ranges::all_of(covariance.variables, is_plain))
      item.at("variables")
          .mismatch(fmt::format("a list of 1 to {} plain names", normal::most_dimensions));
  }
}

/// The constants need not be among `parameters`, and leave those until a fit.
void read_absorbed(const Section& model, Spec& spec) {
  const auto [section, names] = own_keys(model, "absorb");
  for (const std::string& name : names) {
    const std::string column = section.name(name);
    if (!spec.absorbed.empty() && column != spec.absorbed.column)
      section.at(name).mismatch("'" + spec.absorbed.column + "', since a model absorbs one column");
    if (spec.bounds.contains(name))
      reject(
          "{0}: '{1}' has bounds, which no absorbed constant takes. Write exp({1}) or "
          "logistic({1}) in its place.",
          section.at(name).place, name);
    spec.absorbed = {column, joined(spec.absorbed.constants, {name}), section.at(name).place};
    std::erase(spec.parameters, name);
  }
}

void read_scope(const Section& model, Spec& spec) {
  spec.scope =
      Scope(joined(spec.parameters, spec.absorbed.constants), model.constants(), spec.place);
  for (const Covariance& covariance : spec.covariances) spec.scope.declare(covariance);
  const auto [lets, names] = own_keys(model, "let");
  for (std::size_t k = 0; k < names.size(); ++k) {
    const json::Node& let = model.at("let").items[k];
    spec.scope.declare(names[k], recorded_text(lets, names[k], let), let.place);
  }
  spec.scope.read_lets();
}

void read_outcomes(const Section& model, Spec& spec) {
  for (const Section& item :
       model.sections("outcomes", {"name", "draw", "observed_if", "levels"})) {
    Outcome outcome{
        .name = item.name("name"), .place = item.place(), .levels = item.names("levels")};
    spec.scope.require_new(outcome.name, outcome.place);
    if (contains(names_of(spec.outcomes), outcome.name))
      reject("{}: two outcomes are named '{}'. Rename one.", outcome.place, outcome.name);
    if (!item.has("draw")) item.forbid({"observed_if"}, "applies only with 'draw'");
    if (item.has("draw")) outcome.draw = read_formula(item, "draw", outcome.name, spec);
    if (item.has("observed_if"))
      outcome.observed_if = read_formula(item, "observed_if", outcome.name, spec);
    spec.outcomes.push_back(std::move(outcome));
    if (spec.outcomes.size() > most_outcomes)
      model.at("outcomes").mismatch(fmt::format("a list of at most {}", most_outcomes));
  }
  (void)spec.order_of_outcomes();
}

void read_formulas(const Section& model, Spec& spec) {
  if (model.has("moments")) read_moments(model, spec);
  if (!model.has("outcomes") && !model.has("moments")) (void)model.at("log_likelihood");
  if (model.has("log_likelihood")) {
    spec.log_likelihood = read_formula(model, "log_likelihood", "", spec);
    spec.require_no_draw(*spec.log_likelihood);
  }
  read_outcomes(model, spec);
}

/// Only within mean() can `pi` be a column.
Expression with_number_pi(const Expression& formula, const Spec& spec) {
  if (formula.kind() == Expression::Kind::mean || contains(spec.parameters, "pi")) return formula;
  if (formula.kind() == Expression::Kind::name && formula.word() == "pi")
    return Expression(std::numbers::pi);
  return formula.rebuilt([&](const Expression& operand) { return with_number_pi(operand, spec); });
}

void read_reports(const Section& model, Spec& spec) {
  read_reported(
      model,
      [&](const Section& section, const std::string& key, bool allows_mean) {
        Formula formula = read_formula(section, key, "", spec, allows_mean);
        spec.require_no_draw(formula);
        if (allows_mean) formula.expression = written_out(spec.scope.definitions(), formula);
        if (allows_mean) formula.expression = with_number_pi(formula.expression, spec);
        return formula;
      },
      spec);
  if (spec.forms.differences || spec.forms.loadings)
    reject(
        R"({}: a custom model can report "covariance" and "cholesky". Write anything else in "derived".)",
        spec.forms.place);
  for (const Effect& effect : spec.effects) {
    if (!effect.alternative.empty())
      reject(
          R"({}: "alternative" applies only to long data. Name that alternative's column in "by".)",
          effect.place);
    if (contains(spec.scope.declared(), effect.by[0]))
      reject("{}: '{}' is not a column, which \"by\" must name.", effect.place, effect.by[0]);
  }
  // What is predicted changes no fit, so a run folder need not know it.
  Settings ignored;
  const Names names = model.has("predict") ? json::keys_of(model.at("predict")) : Names();
  for (const std::string& name : names) {
    spec.predicted.push_back(
        {name, read_formula(Section(model.at("predict"), names, ignored), name, "", spec)});
    spec.require_no_draw(spec.predicted.back().formula);
  }
}

void require_unbounded_random(const Section& model, const Spec& spec) {
  for (const std::string& name : spec.random.names) {
    if (spec.bounds.contains(name) && spec.bounds.at(name).any())
      reject(
          "{}: '{}' has bounds, which a normal coefficient would pass. Remove them, and write "
          "exp({}) or logistic({}) in its place.",
          model.at("random").place, name, name, name);
  }
}

}  // namespace

std::string recorded_text(const Section& section, const std::string& key, const Node& node) {
  if (node.type != Node::Type::text && node.type != Node::Type::number)
    node.mismatch("a formula in double quotes");
  std::string text = node.type == Node::Type::text ? node.text : node.dump();
  std::string tight;
  char quote = 0;
  for (const char letter : text) {
    if (letter == quote || (quote == 0 && (letter == '\'' || letter == '`')))
      quote = quote == 0 ? letter : '\0';
    if (quote == 0 && letter == '{')
      reject(
          R"({}: in "{}", a {{ }} is left. Declare its index in "indexes", and end that argument with "for" and the index, or put the braces in the key too.)",
          node.place, shortened(text, 120));
    if (quote != 0 || !contains(std::string_view(" \t\r\n"), letter)) tight += letter;
  }
  section.record(key, tight);
  return text;
}

Formula read_free_formula(const Section& section, const std::string& key) {
  Spec spec;
  spec.scope = Scope({}, section.constants(), section.place());
  const Formula formula = read_formula(section, key, "", spec);
  spec.require_no_draw(formula);
  for (const auto& [name, value] : spec.scope.used_constants())
    section.record(fmt::format("{}.{}", key, name), exact_text(value));
  return {written_out(spec.scope.definitions(), formula), formula.place};
}

}  // namespace custom

std::shared_ptr<const Model> read_custom(const json::Node& model, Settings& settings) {
  const std::string family = model.find("family")->as_name();
  const bool is_registered = custom::registered_models().contains(family);
  const Names keys = family_keys(family);
  custom::Spec spec{{.place = model.place}};
  spec.indexes = custom::read_indexes(json::Section(model, keys, settings, "model."));
  const json::Node whole = custom::with_indexes_written_out(model, spec.indexes);
  const json::Section section(whole, keys, settings, "model.");
  if (is_registered) {
    custom::declare_registered(family, spec);
  } else {
    spec.parameters = read_parameters(section);
    custom::read_covariances(section, spec);
  }
  custom::read_bounds(section, spec);
  spec.data = read_data_options(section.section("data", data_keys));
  const Names declared = spec.parameters;
  custom::read_absorbed(section, spec);
  custom::read_scope(section, spec);
  if (is_registered) {
    // Its code takes every parameter, in the order in which it declares them.
    const Names others = std::exchange(spec.parameters, declared);
    custom::define_registered(family, spec);
    spec.parameters = others;
  } else {
    custom::read_formulas(section, spec);
  }
  spec.fixed = section.assignments("fixed");
  spec.start = section.assignments("start");
  if (section.has("random") && section.at("random").type == json::Node::Type::object)
    section.at("random").mismatch(
        "a list here; for another distribution, write a function of a normal one, such as exp(b)");
  read_heterogeneity(section, {spec.parameters}, spec);
  custom::require_unbounded_random(section, spec);
  read_equal(section, spec);

  custom::read_reports(section, spec);
  require_absorbable(spec, spec.is_panel());
  for (const auto& [name, value] : spec.scope.used_constants())
    section.record("constants." + name, exact_text(value));
  return std::make_shared<custom::CustomModel>(std::move(spec));
}

}  // namespace covlab
