#include "study/external.hpp"

#include <nlohmann/json.hpp>

#include "data/csv.hpp"
#include "data/reader.hpp"
#include "estimation/fit_json.hpp"

namespace covlab {
namespace {

template <typename Item>
std::map<std::string, Item>& registry() {
  static std::map<std::string, Item> items;
  return items;
}

/// Small enough for any language's generator, R's included.
std::uint64_t small_seed(Random& random) { return random() >> 33U; }

Json values_json(const Values& values, const Texts& texts = {}) {
  Json json = Json::object();
  for (const auto& [name, text] : texts) json[name] = text;
  for (const auto& [name, value] : values) json[name] = value;
  return json;
}

}  // namespace

void register_dgp(const std::string& name, Dgp dgp) { registry<Dgp>()[name] = std::move(dgp); }

void register_estimator(const std::string& name, Estimator estimator) {
  registry<Estimator>()[name] = std::move(estimator);
}

const std::map<std::string, Dgp>& registered_dgps() { return registry<Dgp>(); }
const std::map<std::string, Estimator>& registered_estimators() { return registry<Estimator>(); }

Dgp command_dgp(Command command) {
  return [command = std::move(command)](const DgpRequest& request) {
    const Json input{{"format", 1},
                     {"seed", small_seed(request.random)},
                     {"observations", request.covariates.rows()},
                     {"truth", values_json(request.truth)},
                     {"options", values_json(request.options, request.texts)},
                     {"covariates", to_json(request.covariates)}};
    return parse_table(run_program(command, dump(input)), "the output of " + command.arguments[0]);
  };
}

Estimator command_estimator(Command command) {
  return [command = std::move(command)](const FitRequest& request) {
    Command call = command;
    call.environment = {fmt::format("COVLAB_SEED={}", small_seed(request.random)),
                        fmt::format("COVLAB_LEVEL={}", request.level),
                        "COVLAB_OPTIONS=" + dump(values_json(request.options, request.texts))};
    const std::string reply = run_program(call, to_csv(request.data));
    try {
      const auto shallow = [](int depth, Json::parse_event_t, Json&) {
        if (depth > 16) throw std::runtime_error("it is nested too deeply");
        return true;
      };
      return fit_from_json(Json::parse(reply, shallow, false));
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("the reply of '{}' is not a fit: {}. It begins: {}",
                                           command.arguments[0], error.what(),
                                           shortened(trim(reply))));
    }
  };
}

}  // namespace covlab
