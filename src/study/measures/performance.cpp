#include "study/measures/performance.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "study/holdout.hpp"

namespace covlab {
namespace {

using Quantity = std::function<double(const StoredFit&)>;

int reference_of(const Results& results) {
  return index_of(names_of(results.manifest.methods), results.manifest.reference);
}

/// A value for each replication; NaN where the fit is absent, or left out and `kept_only`.
std::vector<double> series(const Results& results, int design, int method, const Quantity& quantity,
                           bool kept_only) {
  std::vector<double> values;
  for (int r = 1; r <= results.replications(design); ++r) {
    const StoredFit& fit = results.at({design, r, method});
    values.push_back((kept_only ? fit.is_kept : fit.done()) ? quantity(fit) : missing);
  }
  return values;
}

PairedDifference paired(const std::string& quantity, std::vector<double> own,
                        const std::vector<double>& other) {
  for (std::size_t r = 0; r < own.size(); ++r) own[r] -= other[r];
  return {quantity, known(own).size(), mean_of(own)};
}

struct FitQuantity {
  std::string name;
  Measured Cell::*mean;
  Quantity of;
  bool kept_only;  // the cost of a method includes its failures; its log-likelihood cannot
};

const std::array<FitQuantity, 5> fit_quantities{{
    {"log_likelihood", &Cell::log_likelihood,
     [](const StoredFit& fit) { return fit.log_likelihood; }, true},
    {"seconds", &Cell::seconds, [](const StoredFit& fit) { return fit.seconds; }, false},
    {"iterations", &Cell::iterations, [](const StoredFit& fit) { return fit.iterations; }, false},
    {"evaluations", &Cell::evaluations, [](const StoredFit& fit) { return fit.evaluations; },
     false},
    {"cpu_seconds", &Cell::cpu_seconds,
     [](const StoredFit& fit) { return fit.statistic("cpu_seconds"); }, false},
}};

std::vector<double> scores_of(const Results& results, int design, int method,
                              const std::string& score) {
  const auto of = [name = score_name(score)](const StoredFit& fit) { return fit.statistic(name); };
  return series(results, design, method, of, true);
}

Cell cell_of(const Results& results, int design, int method) {
  Cell cell;
  cell.parameters = results.parameters(design, method);
  cell.rows = performance_of(results, design, method);
  for (int r = 1; r <= results.replications(design); ++r) {
    const StoredFit& fit = results.at({design, r, method});
    if (!fit.done()) continue;
    ++cell.fits;
    if (fit.is_kept) ++cell.kept;
    ++cell.statuses[static_cast<int>(fit.status)];
    if (!fit.note("released").empty()) ++cell.released;
    cell.composite = cell.composite || fit.note("likelihood") == "composite";
    for (Estimate& parameter : cell.parameters) {
      if (parameter.fixed && std::isnan(parameter.estimate))
        parameter.estimate = fit.parameter(parameter.name).estimate;
    }
  }
  for (const FitQuantity& quantity : fit_quantities) {
    cell.*quantity.mean = mean_of(series(results, design, method, quantity.of, quantity.kept_only));
  }
  for (const auto& fact : results.manifest.designs[design].facts) {
    const auto agrees = [&](const StoredFit& fit) {
      return fit.note(fact.first).empty()
                 ? missing
                 : static_cast<double>(fit.note(fact.first) == fact.second);
    };
    const Measured share = share_of(series(results, design, method, agrees, true));
    if (!std::isnan(share.value)) cell.found[fact.first] = share;
  }
  for (const std::string& score : results.manifest.scores) {
    const std::vector<double> values = known(scores_of(results, design, method, score));
    if (!values.empty()) cell.scores[score_name(score)] = {values.size(), mean_of(values)};
  }
  cell.own_mean_apb = cell.mean_over(names_of(cell.parameters), Measure::apb);
  cell.tests = rejections_of(results, design, method);
  return cell;
}

Names shared_parameters(const DesignSummary& design) {
  const auto is_scored = [](const Performance* row) {
    return row != nullptr && !std::isnan((*row)[Measure::bias].value);
  };
  Names shared = design.parameters;
  bool has_any = false;
  for (const Cell& cell : design.methods) {
    if (std::none_of(cell.rows.begin(), cell.rows.end(),
                     [&](const auto& row) { return is_scored(&row); }))
      continue;
    has_any = true;
    std::erase_if(shared, [&](const std::string& name) { return !is_scored(cell.find(name)); });
  }
  return has_any ? shared : Names();
}

void lead_with(const Names& focus, Names& parameters) {
  auto next = parameters.begin();
  for (const std::string& name : focus)
    next = std::stable_partition(next, parameters.end(), std::bind_front(is_same_parameter, name));
}

void add_differences(const Results& results, int design, int method, DesignSummary& summary) {
  const int reference = reference_of(results);
  Cell& cell = summary.methods[method];
  for (const FitQuantity& quantity : fit_quantities) {
    // A composite likelihood and a full one are on different scales.
    if (quantity.name == "log_likelihood" && cell.composite != summary.methods[reference].composite)
      continue;
    cell.differences.push_back(
        paired(quantity.name, series(results, design, method, quantity.of, quantity.kept_only),
               series(results, design, reference, quantity.of, quantity.kept_only)));
  }
  for (const Performance& row : cell.rows) {
    cell.differences.push_back(paired(
        "estimate:" + row.parameter, draws_of(results, design, method, row.parameter).estimate,
        draws_of(results, design, reference, row.parameter).estimate));
  }
  for (const std::string& score : results.manifest.scores) {
    cell.differences.push_back(paired(score_name(score), scores_of(results, design, method, score),
                                      scores_of(results, design, reference, score)));
  }
  std::erase_if(cell.differences, [](const PairedDifference& row) { return row.n == 0; });
}

}  // namespace

Draws draws_of(const Results& results, int design, int method, const std::string& parameter) {
  const std::string key = parameter_key(parameter);
  std::map<const Shape*, std::ptrdiff_t> positions;
  Draws draws;
  for (int r = 1; r <= results.replications(design); ++r) {
    const StoredFit& fit = results.at({design, r, method});
    std::ptrdiff_t k = -1;
    if (fit.is_kept) {
      const auto [entry, is_new] = positions.try_emplace(fit.shape, -1);
      for (std::ptrdiff_t p = 0; is_new && p < std::ssize(fit.shape->parameters); ++p) {
        if (parameter_key(fit.shape->parameters[p]) == key) entry->second = p;
      }
      k = entry->second;
    }
    const Estimate found = k < 0 ? Estimate() : fit.parameter_at(k);
    // A fit that chose to hold the parameter claims that value and no other.
    const Interval interval = found.fixed ? Interval{found.estimate, found.estimate}
                                          : interval_of(found, results.manifest.level);
    const bool has_value = !std::isnan(found.estimate);
    draws.estimate.push_back(found.estimate);
    draws.se.push_back(found.se);
    draws.lower.push_back(has_value ? interval.lower : missing);
    draws.upper.push_back(has_value ? interval.upper : missing);
    draws.is_held.push_back(found.fixed ? 1 : 0);
    draws.truth.push_back(has_value ? fit.truth(key) : missing);
  }
  if (known(draws.truth).empty() || !results.truth(design, method, parameter).is_own)
    draws.truth.clear();
  return draws;
}

std::vector<Performance> performance_of(const Results& results, int design, int method) {
  std::vector<Performance> rows;
  for (const Estimate& parameter : results.parameters(design, method)) {
    if (parameter.fixed) continue;
    const TrueValue truth = results.truth(design, method, parameter.name);
    rows.push_back(
        measure(draws_of(results, design, method, parameter.name), truth.value,
                draws_of(results, design, reference_of(results), parameter.name).errors(),
                results.manifest.level));
    rows.back().parameter = parameter.name;
    rows.back().truth_mcse = truth.mcse;
  }
  return rows;
}

const Performance* Cell::find(const std::string& parameter) const {
  for (const Performance& row : rows) {
    if (is_same_parameter(row.parameter, parameter)) return &row;
  }
  return nullptr;
}

Measured Cell::measured(const std::string& parameter, Measure measure) const {
  const Performance* row = find(parameter);
  return row != nullptr ? (*row)[measure] : Measured();
}

const Rejections* Cell::find_test(const std::string& name) const {
  const auto is_it = [&](const Rejections& one) { return one.test == name; };
  const auto match = std::find_if(tests.begin(), tests.end(), is_it);
  return match == tests.end() ? nullptr : &*match;
}

double Cell::mean_over(const Names& names, Measure measure) const {
  std::vector<double> values;
  for (const std::string& name : names) values.push_back(measured(name, measure).value);
  return mean_of(values).value;
}

Summary summarise(const Results& results) {
  Summary summary(results.designs());
  for (int d = 0; d < results.designs(); ++d) {
    for (int m = 0; m < results.methods(); ++m) {
      summary[d].methods.push_back(cell_of(results, d, m));
      Names& all = summary[d].parameters;
      for (const Estimate& parameter : summary[d].methods[m].parameters) {
        if (std::none_of(all.begin(), all.end(),
                         std::bind_front(is_same_parameter, parameter.name)))
          all.push_back(parameter.name);
      }
    }
    lead_with(results.manifest.focus, summary[d].parameters);
    summary[d].shared = shared_parameters(summary[d]);
    for (const std::string& criterion : criterion_names) {
      const std::vector<Averaged> picks = picks_of(results, d, criterion);
      for (int m = 0; m < results.methods(); ++m) {
        if (picks[m].n > 0) summary[d].methods[m].picks[criterion] = picks[m];
      }
    }
    for (int m = 0; m < results.methods(); ++m) {
      Cell& cell = summary[d].methods[m];
      cell.mean_apb = cell.mean_over(summary[d].shared, Measure::apb);
      if (m != reference_of(results)) add_differences(results, d, m, summary[d]);
    }
  }
  return summary;
}

}  // namespace covlab
