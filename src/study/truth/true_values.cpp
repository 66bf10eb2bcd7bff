#include "study/truth/true_values.hpp"

#include <cmath>

#include "models/heterogeneity/classes.hpp"
#include "os/interrupt.hpp"
#include "study/truth/scales.hpp"

namespace covlab {
namespace {

// A replication simulates so many copies of its rows, which makes a true value's error about a
// tenth of the study's own.
constexpr int usual_copies = 100;
// The first simulates at least so many rows, so that a study of few replications has a sharp truth.
constexpr double first_rows = 1e6;
// A formula of means is taken over so many rows at once. That bounds the memory, and leaves a bias
// of the order of one part in as many.
constexpr std::size_t rows_at_once = 100000;

int copies_for(std::size_t rows, int replication) {
  const double wanted = first_rows / replication / replication / static_cast<double>(rows);
  constexpr double most_copies = 10000;
  return static_cast<int>(std::clamp<double>(wanted, usual_copies, most_copies));
}

/// The values that a method gives its parameters before it sees any data. Those that it ties
/// between classes get a value which as many classes share in the truth.
Values restrictions_of(const Structure& method, const Values& truth) {
  Values held = method.fixed;
  for (const Names& tied : method.equal) {
    std::map<double, std::size_t> counts;
    for (const auto& [key, value] : truth) {
      if (without_class(key) == without_class(tied[0])) ++counts[value];
    }
    const auto is_shared = [&](double value) { return at_or(counts, value, 0) >= tied.size(); };
    double shared = at_or(truth, tied[0], missing);
    for (const auto& [value, count] : counts) {
      if (std::isnan(shared) || !is_shared(shared)) shared = value;
    }
    for (const std::string& name : !counts.empty() && is_shared(shared) ? tied : Names())
      held[name] = shared;
  }
  return held;
}

void state(const Assignments& stated, Values& truth) {
  for (const Assignment& one : stated) truth[parameter_key(one.name)] = one.value;
}

}  // namespace

TrueValues::TrueValues(const Design& design, const DataSource& source, const Values& labels)
    : design_(design), source_(source) {
  Truth truth = design.truth;
  const bool relabels = !labels.empty() && source.simulator().labelling;
  if (relabels) truth.labels.push_back(labels);
  Simulator first = relabels ? design.model->simulator(source.covariates(), truth, design.errors)
                             : source.simulator();
  common_ = first.truth;
  state(design.stated, common_);
  add_reading(std::move(first));
  for (const Method& method : *design.methods) {
    if (method.fit) add_method(method, truth);
  }
}

bool TrueValues::needs_any(const Names& keys) const {
  return std::ranges::any_of(keys, [&](const std::string& key) { return !common_.contains(key); });
}

void TrueValues::add_reading(Simulator simulator) {
  Reading& reading = readings_.emplace_back(Reading{std::move(simulator)});
  const Simulator& own = reading.simulator;
  if (!needs_any(own.simulated)) return;
  try {
    // What is the same in two data sets under normal errors is so under any.
    const Values one = own.truth_in({source_.draw(1)}, {});
    const Values other = own.truth_in({source_.draw(2)}, {});
    for (const std::string& key : own.simulated) {
      if (at_or(one, key, missing) == at_or(other, key, missing))
        reading.pooled_effects.push_back(key);
    }
  } catch (const InputError&) {
    // Each data set then has its own.
  }
}

void TrueValues::add_method(const Method& method, Truth truth) {
  const bool is_compared = method.model && !source_.is_outside();
  const Structure structure = is_compared ? method.model->structure() : Structure();
  const bool has_own_model = is_compared && design_.true_models.contains(method.name);
  // What a method holds tells its classes and signs apart, so the truth takes its labels.
  const Values held = restrictions_of(structure, readings_[0].simulator.truth);
  if (has_own_model || (readings_[0].simulator.labelling && !held.empty())) {
    truth.labels.push_back(held);
    Simulator own = at_or(design_.true_models, method.name, design_.model)
                        ->simulator(source_.covariates(), truth, design_.errors);
    if (has_own_model || own.truth != readings_[0].simulator.truth) {
      own_readings_[method.name] = readings_.size();
      add_reading(std::move(own));
    }
  }
  if (has_own_model && design_.stated.empty()) {
    doubts_.push_back(
        method.name +
        ": an earlier method reports one of its names by another formula, and each is "
        "compared with its own at the true parameters. To give them one truth, put "
        "that name in the file's model or in study.truth");
  }
  Values own = reading_of(method).simulator.truth;
  if (is_compared) {
    Names stated;
    for (const Assignment& one : method.truth) stated.push_back(parameter_key(one.name));
    const OtherScales scales = compare_scales(structure, design_.model->structure(), own, stated);
    for (const std::string& key : scales.without_truth) own.erase(key);
    for (const std::string& doubt : scales.doubts) doubts_.push_back(method.name + ": " + doubt);
  }
  state(joined(design_.stated, method.truth), own);
  for (const auto& [key, value] : common_) {
    if (!own.contains(key)) of_methods_[method.name][key] = missing;
  }
  for (const auto& [key, value] : own) {
    if (at_or(common_, key, missing) != value) of_methods_[method.name][key] = value;
  }
}

const TrueValues::Reading& TrueValues::reading_of(const Method& method) const {
  return readings_[at_or(own_readings_, method.name, 0)];
}

FitContext TrueValues::context_for(const Method& method) const {
  const Simulator& simulator = reading_of(method).simulator;
  if (!source_.is_outside() && !simulator.labelling) return {};
  return {.labels = simulator.truth, .labelling = simulator.labelling};
}

Values TrueValues::in_population(const Simulator& simulator, int replication, int copies) const {
  const int at_once =
      static_cast<int>(std::max<std::size_t>(1, rows_at_once / design_.observations));
  const int batches = (copies + at_once - 1) / at_once;
  Values means;
  for (const std::string& key : simulator.of_population) means[key] = 0;
  for (int batch = 0; batch < batches; ++batch) {
    std::vector<Table> data_sets;
    for (int copy = batch; copy < copies; copy += batches) {
      check_interrupt();
      data_sets.push_back(source_.draw_population(replication, fmt::format("truth/{}/", copy)));
    }
    const Values found = simulator.truth_in(
        data_sets, {needs_any(simulator.simulated) ? 1 : 0,
                    source_.stream_key(replication, fmt::format("truth/effects/{}", batch))});
    for (auto& [key, mean] : means)
      mean += at_or(found, key, missing) * static_cast<double>(data_sets.size()) / copies;
  }
  std::erase_if(means, [](const auto& entry) { return std::isnan(entry.second); });
  return means;
}

Values TrueValues::in(const Reading& reading, const Table& data, int replication) const {
  const Simulator& simulator = reading.simulator;
  if (!simulator.truth_in) return {};
  const int copies = copies_for(design_.observations, replication);
  Names simulated = simulator.simulated;
  std::erase_if(simulated, [&](const auto& key) { return contains(simulator.of_population, key); });
  const bool simulates = needs_any(simulated);
  Values own = simulator.truth_in(
      {data}, {simulates ? copies : 0, source_.stream_key(replication, "truth/effects")});
  for (const std::string& key : joined(simulator.of_population, simulates ? Names() : simulated))
    own.erase(key);
  Values pooled;
  // A population that is sampled from counts for as many copies as it has samples in it.
  const int populations = static_cast<int>(
      design_.sampling.size == 0 ? copies : 1 + copies * data.rows() / design_.observations);
  if (needs_any(simulator.of_population))
    pooled = in_population(simulator, replication, populations);
  for (const std::string& key : reading.pooled_effects) {
    if (own.contains(key)) pooled.insert(own.extract(key));
  }
  for (const auto& [key, value] : pooled) own[pooled_key(key)] = value;
  if (!pooled.empty()) own[pooled_weight_key] = copies;
  return own;
}

std::vector<Values> TrueValues::in(const Table& data, int replication) const {
  std::vector<Values> by_reading;
  for (const Reading& reading : readings_) by_reading.push_back(in(reading, data, replication));
  std::vector<Values> by_method;
  for (const Method& method : *design_.methods)
    by_method.push_back(by_reading[at_or(own_readings_, method.name, 0)]);
  return by_method;
}

}  // namespace covlab
