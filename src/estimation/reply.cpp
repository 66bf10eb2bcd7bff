#include "estimation/reply.hpp"

#include <nlohmann/json.hpp>

#include "estimation/fit_json.hpp"
#include "estimation/method.hpp"

namespace covlab {
namespace {

const Names missing_words{"NA", "NaN", "nan", ""};
const Names infinite_words{"Inf", "Infinity", "inf"};
const Names parameter_numbers{"estimate", "se", "lower", "upper", "df"};
const Names test_numbers{"p", "statistic", "df"};
constexpr std::size_t deepest = 16;
// The search gives up when it has read the output so many times over.
constexpr std::size_t most_passes = 32;

/// The object that `text` begins with, with its bare NaN and the like put in quotes; empty if it is
/// none. `length` is how far it was read.
std::string object_at(std::string_view text, std::size_t& length) {
  std::string object;
  std::size_t depth = 0;
  for (length = 0; length < text.size() && depth <= deepest;) {
    const char first = text[length];
    std::size_t end = length + 1;
    if (first == '"') {
      while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
      ++end;
    } else if (first == '-' || std::isalpha(static_cast<unsigned char>(first)) != 0) {
      while (end < text.size() && std::isalpha(static_cast<unsigned char>(text[end])) != 0) ++end;
    }
    const std::string_view token = text.substr(length, end - length);
    const std::string_view word = token.substr(first == '-' ? 1 : 0);
    const bool is_bare =
        word.size() > 1 && (contains(missing_words, word) || contains(infinite_words, word));
    object += is_bare ? fmt::format("\"{}\"", token) : std::string(token);
    length = std::min(end, text.size());
    if (first == '{' || first == '[') ++depth;
    if ((first == '}' || first == ']') && --depth == 0) return object;
  }
  return "";
}

/// R has no scalars, and writes NULL as {}.
Json unboxed(const Json& value) {
  if (value.is_array() && value.size() == 1) return unboxed(value[0]);
  return value.empty() ? Json() : value;
}

[[noreturn]] void wrong_type(const std::string& key, const std::string& owner, const Json& value,
                             std::string_view expected) {
  throw std::runtime_error(fmt::format("\"{}\" is not {}{}, but {}", shortened(key), expected,
                                       owner.empty() ? "" : " for " + owner,
                                       shortened(dump(value))));
}

/// An object of the reply, whose members may be absent.
class Members {
 public:
  Members(Json object, std::string owner) : object_(std::move(object)), owner_(std::move(owner)) {}

  [[nodiscard]] Json at(const std::string& key) const {
    return object_.contains(key) ? unboxed(object_[key]) : Json();
  }

  /// Null where it is missing or infinite.
  [[nodiscard]] Json number(const std::string& key) const {
    Json value = at(key);
    if (value.is_null() || value.is_number()) return value;
    const std::string text = value.is_string() ? value.get<std::string>() : "?";
    const std::string word = text.substr(text.starts_with('-') ? 1 : 0);
    if (!contains(missing_words, word) && !contains(infinite_words, word))
      wrong_type(key, owner_, value, "a number");
    return {};
  }

  /// Several lines are joined.
  [[nodiscard]] std::string text(const std::string& key) const {
    const Json value = at(key);
    Names lines;
    for (const Json& line : value.is_array() ? value : Json::array({value})) {
      if (!line.is_null() && !line.is_string()) wrong_type(key, owner_, value, "a text");
      if (line.is_string() && !line.get<std::string>().empty()) lines.push_back(line);
    }
    return join(lines, "; ");
  }

  [[nodiscard]] bool flag(const std::string& key) const {
    const Json value = at(key);
    if (!value.is_null() && !value.is_boolean() && value != 0 && value != 1)
      wrong_type(key, owner_, value, "true or false");
    return value.is_boolean() ? value.get<bool>() : value == 1;
  }

  [[nodiscard]] Members object(const std::string& key) const {
    const Json value = at(key);
    if (!value.is_null() && !value.is_object()) wrong_type(key, owner_, value, "an object");
    return {value, "\"" + shortened(key) + "\""};
  }

  [[nodiscard]] Names keys() const {
    Names all;
    for (const auto& item : object_.items()) all.push_back(item.key());
    return all;
  }

  [[nodiscard]] Json numbers(const Names& keys) const {
    Json all = Json::object();
    for (const std::string& key : keys) all[key] = number(key);
    return all;
  }

 private:
  Json object_;
  std::string owner_;
};

/// A list of objects, or one object of equally long lists.
Json rows_of(const Json& parameters) {
  if (parameters.is_array()) return parameters;
  if (parameters.empty()) return Json::array();
  if (!parameters.is_object() || !parameters.contains("name"))
    wrong_type("parameters", "", parameters, R"(a list of objects with "name" and "estimate")");
  if (!parameters["name"].is_array()) return Json::array({parameters});
  Json rows(parameters["name"].size(), Json::object());
  for (const auto& [key, column] : parameters.items()) {
    if (column.empty()) continue;
    if (column.size() != rows.size() && column.size() != 1)
      wrong_type(key, "", column, "as long as \"name\"");
    for (std::size_t k = 0; k < rows.size(); ++k)
      rows[k][key] = column.is_array() && column.size() > 1 ? column[k] : column;
  }
  return rows;
}

/// A parameter's own p-value is a test of that name.
void add_parameter(const Json& stated, Json& fit) {
  const Json row = unboxed(stated);
  const Members unnamed(row, fmt::format("parameter {}", fit["parameters"].size() + 1));
  if (!row.is_object()) wrong_type("parameters", "", row, "a list of objects");
  const std::string name = unnamed.text("name");
  if (name.empty())
    wrong_type("name", fmt::format("parameter {}", fit["parameters"].size() + 1),
               unnamed.at("name"), "a text");
  const Members own(row, "'" + shortened(name) + "'");
  Json parameter = own.numbers(parameter_numbers);
  parameter.update(
      {{"name", name}, {"fixed", own.flag("fixed")}, {"derived", own.flag("derived")}});
  fit["parameters"].push_back(parameter);
  if (row.contains("p")) fit["tests"][name] = own.numbers(test_numbers);
}

/// What the reply implies, and what in it cannot be so.
void complete(Fit& fit) {
  const std::size_t size = fit.parameters.size();
  for (std::size_t k = 0; k < size; ++k) {
    Estimate& parameter = fit.parameters[k];
    if (std::isnan(parameter.se) && fit.covariance.size() == size * size && !parameter.fixed)
      parameter.se = std::sqrt(fit.covariance[k * size + k]);
    if (parameter.df <= 0)
      throw std::runtime_error(
          fmt::format(R"("df" is {} for '{}', and must be above 0)", parameter.df, parameter.name));
    if (parameter.lower > parameter.upper)
      throw std::runtime_error(fmt::format(R"("lower" is above "upper" for '{}')", parameter.name));
  }
  const auto is_missing = [](const Estimate& one) { return std::isnan(one.estimate); };
  if (size == 0 || fit.status == Status::failed ||
      !std::all_of(fit.parameters.begin(), fit.parameters.end(), is_missing))
    return;
  fit.status = Status::failed;
  fit.message = "every estimate is missing" + (fit.message.empty() ? "" : "; " + fit.message);
}

/// jsonlite keeps four decimals, except of a number below 1e-5.
bool looks_rounded(const Fit& fit) {
  const auto has_at_most = [](double scale, double value) {
    return std::round(value * scale) / scale == value;
  };
  bool has_four = false;
  for (const Estimate& parameter : fit.parameters) {
    for (const double value : {parameter.estimate, parameter.se}) {
      if (!(std::abs(value) >= 1e-5)) continue;
      if (!has_at_most(1e4, value)) return false;
      has_four = has_four || !has_at_most(1e3, value);
    }
  }
  return has_four;
}

}  // namespace

Json reply_in(std::string_view output) {
  const auto rank = [](const Json& one) {
    return one.contains("parameters") || one.contains("tests") ? 2 : one.contains("status") ? 1 : 0;
  };
  Json found;
  bool has_broken = false;
  std::size_t budget = most_passes * output.size();
  for (std::size_t at = output.find('{'); at != output.npos; at = output.find('{', at)) {
    const std::size_t next = output.find_first_not_of(" \t\r\n", at + 1);
    std::size_t length = 0;
    Json object;
    if (next != output.npos && output[next] == '"')
      object = Json::parse(object_at(output.substr(at), length), nullptr, false);
    has_broken = has_broken || object.is_discarded();
    if (length > budget) break;
    budget -= length;
    at += object.is_object() ? length : 1;
    if (object.is_object() && rank(object) >= rank(found)) found = std::move(object);
  }
  if (found.is_null() || (has_broken && rank(found) == 0))
    throw std::runtime_error("it has no whole JSON object");
  return found;
}

Fit fit_from_reply(const Json& reply) {
  const Members top(reply, "");
  const std::string status = top.text("status");
  if (!status.empty() && !contains(status_names, status))
    wrong_type("status", "", status, "one of " + join(status_names));
  if (status != "failed" && !reply.contains("parameters") && !reply.contains("tests"))
    throw std::runtime_error("it has no \"parameters\"");
  Json plain =
      top.numbers({"log_likelihood", "observations", "iterations", "evaluations", "seconds"});
  const std::string message = top.text("message");
  plain.update({{"status", status.empty() ? "converged" : status},
                {"message", message == "NA" ? "" : message},
                {"parameters", Json::array()}});
  for (const Json& row : rows_of(reply.value("parameters", Json()))) add_parameter(row, plain);
  if (reply.contains("cpu_seconds")) plain["statistics"]["cpu_seconds"] = top.number("cpu_seconds");
  const Members statistics = top.object("statistics");
  for (const std::string& name : statistics.keys()) {
    plain["statistics"][name] = statistics.at(name).is_boolean()
                                    ? Json(statistics.flag(name) ? 1 : 0)
                                    : statistics.number(name);
  }
  const Members tests = top.object("tests");
  for (const std::string& name : tests.keys()) {
    if (!tests.at(name).is_object()) {
      plain["tests"][name] = tests.number(name);
      continue;
    }
    plain["tests"][name] = tests.object(name).numbers(test_numbers);
    plain["tests"][name]["message"] = tests.object(name).text("message");
  }
  const Members notes = top.object("notes");
  for (const std::string& name : notes.keys()) plain["notes"][name] = notes.text(name);
  // A matrix may come row by row.
  for (const Json& row : reply.value("covariance", Json::array())) {
    for (const Json& cell : row.is_array() ? row : Json::array({row}))
      plain["covariance"].push_back(Members({{"covariance", cell}}, "").number("covariance"));
  }
  for (const char* key : {"levels", "covariances"}) {
    if (reply.contains(key) && reply[key].is_object()) plain[key] = reply[key];
  }
  Fit fit = fit_from_json(plain);
  complete(fit);
  if (looks_rounded(fit)) fit.notes[rounded_note] = "yes";
  return fit;
}

}  // namespace covlab
