#include "study/store/results.hpp"

#include <cmath>

#include "study/measures/measures.hpp"
#include "study/truth/true_values.hpp"

namespace covlab {

namespace {

std::size_t width_of(const Shape& shape) { return shape.has_intervals ? 5 : 2; }

/// From each replication's value, and its weight, to which its variance is inversely proportional.
TrueValue pooled(const std::vector<std::pair<double, double>>& shares) {
  double total = 0;
  double mean = 0;
  for (const auto& [value, weight] : shares) {
    total += weight;
    mean += weight / total * (value - mean);
  }
  double squares = 0;
  for (const auto& [value, weight] : shares) squares += weight * (value - mean) * (value - mean);
  return {mean, std::sqrt(squares / static_cast<double>(shares.size() - 1) / total)};
}

}  // namespace

Estimate StoredFit::parameter_at(std::size_t position) const {
  const double* own = &numbers[width_of(*shape) * position];
  if (!shape->has_intervals) return {"", own[0], own[1], shape->fixed[position]};
  return {.name = "",
          .estimate = own[0],
          .se = own[1],
          .fixed = shape->fixed[position],
          .lower = own[2],
          .upper = own[3],
          .df = own[4]};
}

Estimate StoredFit::parameter(const std::string& name) const {
  const int k = done() ? index_of(shape->parameters, name) : -1;
  Estimate found = k < 0 ? Estimate() : parameter_at(k);
  found.name = name;
  return found;
}

double StoredFit::statistic(const std::string& name) const {
  const int k = done() ? index_of(shape->statistics, name) : -1;
  return k < 0 ? missing : numbers[width_of(*shape) * shape->parameters.size() + k];
}

double StoredFit::truth(const std::string& key) const {
  const int k = done() ? index_of(shape->truths, key) : -1;
  return k < 0 ? missing : numbers[numbers.size() - shape->truths.size() + k];
}

std::string StoredFit::note(const std::string& name) const {
  const int k = done() ? index_of(shape->notes, name) : -1;
  return k < 0 ? "" : notes[k];
}

Results::Results(Manifest description)
    : manifest(std::move(description)), cells_(manifest.designs.size() * manifest.methods.size()) {}

void Results::add(const Slot& slot, const Fit& fit, const Values& truth) {
  std::vector<StoredFit>& cell = cells_[slot.design * methods() + slot.method];
  if (std::ssize(cell) < slot.replication) cell.resize(slot.replication);
  StoredFit& stored = cell[slot.replication - 1];
  if (stored.done()) return;
  stored = {.status = fit.status,
            .iterations = fit.iterations,
            .evaluations = fit.evaluations,
            .log_likelihood = fit.log_likelihood,
            .observations = fit.observations,
            .seconds = fit.seconds,
            .message = fit.message};
  if (fit.tables.contains("path")) stored.path = std::make_shared<Table>(fit.tables.at("path"));
  const Names& own = manifest.methods[slot.method].keep;
  stored.is_kept = contains(own.empty() ? manifest.keep : own, name_of(fit.status));
  Shape shape;
  shape.has_intervals =
      std::any_of(fit.parameters.begin(), fit.parameters.end(), [](const auto& p) {
        return !std::isnan(p.lower) || !std::isnan(p.upper) || !std::isnan(p.df);
      });
  Values statistics = fit.statistics;
  std::map<std::string, std::string> notes = fit.notes;
  for (const HypothesisTest& test : fit.tests) {
    shape.tests.push_back(test.name);
    statistics[p_value_name(test.name)] = test.p;
    statistics["statistic(" + test.name + ")"] = test.statistic;
    if (std::isnan(test.p) && !test.message.empty())
      notes["untested(" + test.name + ")"] = test.message;
  }
  stored.numbers.reserve(width_of(shape) * fit.parameters.size() + statistics.size() +
                         truth.size());
  for (const Estimate& p : fit.parameters) {
    shape.parameters.push_back(p.name);
    shape.fixed.push_back(p.fixed);
    stored.numbers.insert(stored.numbers.end(), {p.estimate, p.se});
    if (shape.has_intervals) stored.numbers.insert(stored.numbers.end(), {p.lower, p.upper, p.df});
  }
  for (const auto& [name, value] : statistics) {
    shape.statistics.push_back(name);
    stored.numbers.push_back(std::isfinite(value) ? value : missing);
  }
  for (const auto& [key, value] : truth) {
    shape.truths.push_back(key);
    stored.numbers.push_back(value);
  }
  for (const auto& [name, text] : notes) {
    shape.notes.push_back(name);
    stored.notes.push_back(text);
  }
  stored.shape = &*shapes_.insert(std::move(shape)).first;
}

const StoredFit& Results::at(const Slot& slot) const {
  static const StoredFit pending;
  const std::vector<StoredFit>& cell = cells_[slot.design * methods() + slot.method];
  return slot.replication <= std::ssize(cell) ? cell[slot.replication - 1] : pending;
}

std::vector<Estimate> Results::parameters(int design, int method) const {
  std::vector<Estimate> found;
  Names names;
  std::set<const Shape*> seen;
  for (int r = 1; r <= replications(design); ++r) {
    const Shape* shape = at({design, r, method}).shape;
    if (shape == nullptr || !seen.insert(shape).second) continue;
    for (std::size_t k = 0; k < shape->parameters.size(); ++k) {
      const std::string& name = shape->parameters[k];
      add_once(names, name);
      found.resize(names.size(), {.name = name, .fixed = true});
      if (!shape->fixed[k]) found[index_of(names, name)].fixed = false;
    }
  }
  return found;
}

TrueValue Results::truth(int design, int method, const std::string& parameter) const {
  const Manifest::DesignEntry& entry = manifest.designs[design];
  const std::string key = parameter_key(parameter);
  const auto own = entry.method_truths.find(manifest.methods[method].name);
  if (own != entry.method_truths.end() && own->second.contains(key)) return {own->second.at(key)};
  if (entry.truth.contains(key)) return {entry.truth.at(key)};
  const auto has_truths = [](const Shape& shape) { return !shape.truths.empty(); };
  if (std::none_of(shapes_.begin(), shapes_.end(), has_truths)) return {};
  const std::string shared = pooled_key(key);
  std::vector<double> of_data_sets;
  std::vector<std::pair<double, double>> shares;
  for (int r = 1; r <= replications(design); ++r) {
    const StoredFit& fit = at({design, r, method});
    of_data_sets.push_back(fit.truth(key));
    if (const double value = fit.truth(shared); !std::isnan(value))
      shares.emplace_back(value, fit.truth(pooled_weight_key));
  }
  return shares.empty() ? TrueValue{.value = mean_of(of_data_sets).value, .is_own = true}
                        : pooled(shares);
}

double Results::truth(int design, const std::string& parameter) const {
  const Manifest::DesignEntry& entry = manifest.designs[design];
  const std::string key = parameter_key(parameter);
  double found = at_or(entry.truth, key, missing);
  for (int m = 0; m < methods() && std::isnan(found); ++m) {
    if (!at_or(entry.method_truths, manifest.methods[m].name).contains(key))
      found = truth(design, m, parameter).value;
  }
  return found;
}

}  // namespace covlab
