#include "config/asked_effects.hpp"

#include "estimation/source_rows.hpp"
#include "formula/panel_term.hpp"
#include "json/node.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"
#include "sample/sample.hpp"

namespace covlab::config {
namespace {

Names usual_responses(const Structure& structure, const Fit& fit, const Names& changed) {
  Names responses;
  for (const auto& [outcome, type] : structure.types) {
    if (contains(changed, outcome)) continue;
    const std::string name = as_written(Expression::name(outcome));
    const Names levels = at_or(structure.levels, outcome, at_or(fit.levels, outcome));
    if (type != "nominal" && type != "ordinal") {
      responses.push_back(name);
      continue;
    }
    for (const std::string& level : levels) {
      const bool is_code = type == "ordinal" && parse_number(level);
      responses.push_back(
          fmt::format("{} == {}", name, is_code ? level : Expression::text(level).canonical()));
    }
  }
  if (responses.empty() || structure.is_custom)
    reject("--of: say what responds, as in --of \"y == 1\", or by a custom model's formula.");
  return responses;
}

bool differs_within_situations(const Model& model, const Table& data, const std::string& name) {
  if (model.structure().situation.empty()) return false;
  const Column* column = data.find(name);
  if (column == nullptr) return true;  // a panel term is of its own alternative
  if (std::ranges::adjacent_find(column->values, std::not_equal_to()) == column->values.end())
    return true;  // the data cannot tell
  const SourceRows rows(data, &model);
  const std::vector<double>& firsts = rows.table().numbers(origin_column);
  for (std::size_t row = 0; row < firsts.size(); ++row) {
    if (std::abs(column->values[row] - column->values[static_cast<std::size_t>(firsts[row])]) > 0)
      return true;
  }
  return false;
}

}  // namespace

EffectMatrix with_effects(const SavedFit& saved, const Model& model, const Table& data,
                          const AskedEffects& asked) {
  const Structure structure = structure_of(model, saved.fit);
  EffectMatrix matrix{
      .model = {},
      .rows = asked.of.empty() ? usual_responses(structure, saved.fit, asked.by) : asked.of,
      .columns = {},
      .names = {}};
  std::vector<std::pair<std::string, std::string>> changes;  // a column, and any alternative
  for (const std::string& by : asked.by) {
    for (const std::string& alternative :
         differs_within_situations(model, data, by) ? structure.alternatives : Names{""}) {
      changes.emplace_back(by, alternative);
      matrix.columns.push_back(alternative.empty() ? by : fmt::format("{}[{}]", by, alternative));
    }
  }
  if (matrix.rows.size() * changes.size() > most_parameters)
    reject("that makes {} effects, and the limit is {}. Choose some with --of, or use a scenario.",
           matrix.rows.size() * changes.size(), most_parameters);
  json::Node effects = json::empty_list("the effects");
  for (const std::string& of : matrix.rows) {
    for (std::size_t k = 0; k < changes.size(); ++k) {
      matrix.names.push_back(fmt::format("{} by {}", of, matrix.columns[k]));
      json::Node& effect = effects.items.emplace_back(json::empty_object("--by"));
      for (const auto& [key, text] : Texts{{"name", matrix.names.back()},
                                           {"of", of},
                                           {"by", changes[k].first},
                                           {"alternative", changes[k].second},
                                           {"from", asked.from},
                                           {"to", asked.to},
                                           {"elasticity", asked.elasticity},
                                           {"where", asked.where}}) {
        if (!text.empty()) effect.set(key, json::text_node(text, "--" + key));
      }
    }
  }
  json::Node stated = json::parse_json(saved.model, "the fit's model");
  for (const char* key : {"derived", "averages"}) stated.erase(key);
  stated.set("effects", std::move(effects));
  Settings ignored;
  matrix.model = read_model(stated, ignored);
  return matrix;
}

}  // namespace covlab::config
