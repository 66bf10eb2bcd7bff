#include "study/results.hpp"

#include <cmath>

namespace covlab {

Estimate StoredFit::parameter(const std::string& name) const {
  const std::ptrdiff_t k = done() ? index_of(shape->parameters, name) : -1;
  if (k < 0) return {name};
  return {name, numbers[2 * k], numbers[2 * k + 1], shape->fixed[k]};
}

double StoredFit::statistic(const std::string& name) const {
  const int k = done() ? index_of(shape->statistics, name) : -1;
  return k < 0 ? missing : numbers[2 * shape->parameters.size() + k];
}

std::string StoredFit::note(const std::string& name) const {
  const int k = done() ? index_of(shape->notes, name) : -1;
  return k < 0 ? "" : notes[k];
}

Results::Results(Manifest description)
    : manifest(std::move(description)), cells_(manifest.designs.size() * manifest.methods.size()) {}

void Results::add(const Slot& slot, const Fit& fit) {
  std::vector<StoredFit>& cell = cells_[slot.design * methods() + slot.method];
  if (std::ssize(cell) < slot.replication) cell.resize(slot.replication);
  StoredFit& stored = cell[slot.replication - 1];
  if (stored.done()) return;
  stored = {nullptr,
            fit.status,
            fit.iterations,
            fit.evaluations,
            fit.log_likelihood,
            fit.seconds,
            fit.message,
            {},
            {}};
  Shape shape;
  stored.numbers.reserve(2 * fit.parameters.size() + fit.statistics.size());
  for (const Estimate& parameter : fit.parameters) {
    shape.parameters.push_back(parameter.name);
    shape.fixed.push_back(parameter.fixed);
    stored.numbers.push_back(parameter.estimate);
    stored.numbers.push_back(parameter.se);
  }
  for (const auto& [name, value] : fit.statistics) {
    shape.statistics.push_back(name);
    stored.numbers.push_back(std::isfinite(value) ? value : missing);
  }
  for (const auto& [name, text] : fit.notes) {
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

bool Results::is_kept(const StoredFit& fit) const {
  return fit.done() && contains(manifest.keep, name_of(fit.status));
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
      found.resize(names.size(), {name, missing, missing, true});
      if (!shape->fixed[k]) found[index_of(names, name)].fixed = false;
    }
  }
  return found;
}

double Results::truth(int design, const std::string& parameter) const {
  const Values& truth = manifest.designs[design].truth;
  const auto found = truth.find(parameter_key(parameter));
  return found == truth.end() ? missing : found->second;
}

}  // namespace covlab
