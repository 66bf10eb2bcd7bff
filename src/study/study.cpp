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
  simulator.draw = [&study, &design, stated](const Table& drawn, Random& random) {
    const Table covariates = design.layout.after_burn_in(drawn);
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

std::string Design::size_in_words() const {
  const bool counts_people = layout.menus.empty() && !layout.columns.person.empty();
  const std::string whole =
      counts_people ? fmt::format("{} people", observations) : counted(observations, "row");
  if (sampling.size == 0) return whole;
  return fmt::format("{}{}, sampled from {}", sampling.size,
                     layout.columns.person.empty() ? " observations" : " people", whole);
}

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
      held_(draw_covariates(0, "", design.observations)),
      simulator_(study.dgp ? outside_simulator(study, design)
                           : design.model->simulator(held_, design.truth, design.errors)) {}

std::string DataSource::stream_key(int replication, const std::string& purpose) const {
  return fmt::format("{}/{}/{}/{}", study_.seed, key_, replication, purpose);
}

Random DataSource::stream_for(const Method& method, int replication) const {
  return Random(stream_key(replication, "method/" + method.name));
}

Table DataSource::draw_covariates(int replication, const std::string& purpose,
                                  std::size_t rows) const {
  Table table(rows, "the study's covariates");
  for (const Covariate& covariate : design_.covariates) {
    Random random(stream_key(replication, purpose + "covariate/" + covariate.names.front()));
    covariate.add(table, random);
  }
  return table;
}

Table DataSource::with_outcomes(int replication, const std::string& purpose) const {
  Random random(stream_key(replication, purpose + "outcomes"));
  return design_.layout.after_burn_in(
      study_.redraw_covariates
          ? simulator_.draw(draw_covariates(replication, purpose, design_.observations), random)
          : simulator_.draw(held_, random));
}

Table DataSource::draw(int replication, const std::string& purpose) const {
  Table data = with_outcomes(replication, purpose);
  if (design_.sampling.size > 0) {
    Random random(stream_key(replication, purpose + "sample"));
    data = design_.sampling.sample_of(data, random);
  }
  return with_missing_cells(std::move(data), design_.missing_cells, design_.sampling,
                            stream_key(replication, purpose + "missing/"));
}

Table DataSource::draw_population(int replication, const std::string& purpose) const {
  return design_.sampling.census_of(with_outcomes(replication, purpose));
}

Table DataSource::draw_holdout(int replication) const {
  Random random(stream_key(replication, "holdout/outcomes"));
  const Table covariates = draw_covariates(study_.redraw_covariates ? replication : 0, "holdout/",
                                           design_.holdout.observations);
  return design_.sampling.census_of(
      design_.layout.after_burn_in(simulator_.draw(covariates, random)));
}

}  // namespace covlab
