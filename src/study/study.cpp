#include "study/study.hpp"

#include "base/hash.hpp"
#include "os/interrupt.hpp"

namespace covlab {
namespace {

Simulator outside_simulator(const Study& study, const Design& design) {
  Simulator simulator;
  Values stated;
  for (const Assignment& value : design.truth.values) {
    stated[value.name] = simulator.truth[parameter_key(value.name)] = value.value;
  }
  simulator.draw = [&study, &design, stated](const Table& covariates, Random& random) {
    const TimeLimit limit(study.dgp_time_limit);
    Table data =
        study.dgp({covariates, stated, design.options.numbers, random, design.options.texts});
    for (const Column& column : covariates.columns()) {
      if (data.find(column.name) == nullptr) data.set(column);
    }
    return data;
  };
  return simulator;
}

}  // namespace

std::string Design::key() const {
  std::string text;
  for (const auto& [path, value] : settings) {
    text += fmt::format("{}:{}={}:{};", path.size(), path, value.size(), value);
  }
  return fingerprint(text);
}

DataSource::DataSource(const Study& study, const Design& design)
    : study_(study),
      design_(design),
      key_(design.key()),
      held_(covariates(0)),
      simulator_(study.dgp ? outside_simulator(study, design)
                           : design.model->simulator(held_, design.truth, design.errors)) {}

Random DataSource::stream(int replication, const std::string& purpose) const {
  return Random(fmt::format("{}/{}/{}/{}", study_.seed, key_, replication, purpose));
}

Random DataSource::stream_for(const Method& method, int replication) const {
  return stream(replication, "method/" + method.name);
}

Table DataSource::covariates(int replication) const {
  Table table(design_.observations, "the study's covariates");
  for (const Covariate& covariate : design_.covariates) {
    Random random = stream(replication, "covariate/" + covariate.names.front());
    covariate.add(table, random);
  }
  return table;
}

Table DataSource::draw(int replication) const {
  Random random = stream(replication, "outcomes");
  return study_.redraw_covariates ? simulator_.draw(covariates(replication), random)
                                  : simulator_.draw(held_, random);
}

}  // namespace covlab
