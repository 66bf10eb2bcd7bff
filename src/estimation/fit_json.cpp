#include "estimation/fit_json.hpp"

#include <nlohmann/json.hpp>

#include "estimation/method.hpp"

namespace covlab {
namespace {

double number(const Json& value, std::string_view what) {
  if (value.is_null()) return missing;
  if (!value.is_number())
    throw std::runtime_error(fmt::format("\"{}\" is not a number or null", what));
  return value.get<double>();
}

double number_at(const Json& object, const char* key, double absent = missing) {
  return object.contains(key) ? number(object[key], key) : absent;
}

int count_at(const Json& object, const char* key) {
  const double value = number_at(object, key, 0);
  return value >= 0 && value < 2e9 ? static_cast<int>(value) : 0;
}

}  // namespace

Json to_json(const Table& table) {
  Json json = Json::object();
  for (const Column& column : table.columns()) {
    Json& cells = json[column.name] = Json::array();
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const bool is_text = column.is_text() && !std::isnan(column.values[row]);
      cells.push_back(is_text ? Json(column.text(row)) : Json(column.values[row]));
    }
  }
  return json;
}

Table table_from_json(const Json& json) {
  Table table(json.empty() ? 0 : json.front().size());
  for (const auto& [name, cells] : json.items()) {
    Column column{name};
    std::map<std::string, double> codes;
    for (const Json& cell : cells) {
      if (!cell.is_string()) {
        column.values.push_back(number(cell, name));
        continue;
      }
      const auto [code, is_new] = codes.try_emplace(cell.get<std::string>(), codes.size());
      if (is_new) column.labels.push_back(code->first);
      column.values.push_back(code->second);
    }
    table.set(std::move(column));
  }
  return table;
}

Json to_json(const Fit& fit) {
  Json json{{"status", name_of(fit.status)},
            {"message", fit.message},
            {"log_likelihood", fit.log_likelihood},
            {"observations", fit.observations},
            {"iterations", fit.iterations},
            {"evaluations", fit.evaluations},
            {"seconds", fit.seconds}};
  if (fit.observations < 1e15 && fit.observations == std::floor(fit.observations)) {
    json["observations"] = static_cast<std::int64_t>(fit.observations);
  }
  Json& parameters = json["parameters"] = Json::array();
  for (const Estimate& p : fit.parameters) {
    parameters.push_back(
        {{"name", p.name}, {"estimate", p.estimate}, {"se", p.se}, {"fixed", p.fixed}});
    if (!std::isnan(p.lower) || !std::isnan(p.upper))
      parameters.back().update({{"lower", p.lower}, {"upper", p.upper}});
    if (!std::isnan(p.df)) parameters.back()["df"] = p.df;
    if (p.derived) parameters.back()["derived"] = true;
  }
  for (const HypothesisTest& test : fit.tests) {
    Json& entry =
        json["tests"][test.name] = {{"p", test.p}, {"statistic", test.statistic}, {"df", test.df}};
    if (!test.message.empty()) entry["message"] = test.message;
  }
  for (const auto& [name, value] : fit.statistics) json["statistics"][name] = value;
  for (const auto& [name, text] : fit.notes) json["notes"][name] = text;
  for (const auto& [name, levels] : fit.levels) json["levels"][name] = levels;
  for (const auto& [name, table] : fit.tables) json["tables"][name] = to_json(table);
  if (!fit.covariance.empty()) json["covariance"] = fit.covariance;
  for (const auto& [name, values] : fit.covariances) json["covariances"][name] = values;
  return json;
}

Fit fit_from_json(const Json& json) {
  if (!json.is_object()) throw std::runtime_error("it is not a JSON object");
  try {
    const int status = index_of(status_names, json.value("status", "converged"));
    if (status < 0) throw std::runtime_error("\"status\" is not one of " + join(status_names));
    Fit fit{static_cast<Status>(status), json.value("message", "")};
    fit.log_likelihood = number_at(json, "log_likelihood");
    fit.observations = number_at(json, "observations");
    fit.iterations = count_at(json, "iterations");
    fit.evaluations = count_at(json, "evaluations");
    fit.seconds = number_at(json, "seconds", 0);
    if (fit.status != Status::failed || json.contains("parameters")) {
      for (const Json& p : json.at("parameters").get_ref<const Json::array_t&>()) {
        fit.parameters.push_back({.name = p.at("name").get<std::string>(),
                                  .estimate = number(p.at("estimate"), "estimate"),
                                  .se = number_at(p, "se"),
                                  .fixed = p.value("fixed", false),
                                  .lower = number_at(p, "lower"),
                                  .upper = number_at(p, "upper"),
                                  .df = number_at(p, "df"),
                                  .derived = p.value("derived", false)});
      }
    }
    const auto each = [&](const char* key, auto visit) {
      if (!json.contains(key)) return;
      for (const auto& item : json[key].items()) visit(item.key(), item.value());
    };
    each("statistics",
         [&](const std::string& name, const Json& v) { fit.statistics[name] = number(v, name); });
    each("tests", [&](const std::string& name, const Json& v) {
      fit.tests.push_back(v.is_object()
                              ? HypothesisTest{name, number_at(v, "p"), number_at(v, "statistic"),
                                               number_at(v, "df"), v.value("message", "")}
                              : HypothesisTest{name, number(v, name)});
    });
    each("notes",
         [&](const std::string& name, const Json& v) { fit.notes[name] = v.get<std::string>(); });
    each("levels",
         [&](const std::string& name, const Json& v) { fit.levels[name] = v.get<Names>(); });
    each("covariance", [&](const std::string&, const Json& v) {
      fit.covariance.push_back(number(v, "covariance"));
    });
    each("covariances", [&](const std::string& name, const Json& list) {
      for (const Json& v : list) fit.covariances[name].push_back(number(v, "covariances"));
    });
    return fit;
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    throw std::runtime_error(std::string(what.substr(what.find(']') + 2)));
  }
}

}  // namespace covlab
