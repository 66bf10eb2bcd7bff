#include "report/csv_files.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "report/solutions.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

std::string finite_text(double value) { return std::isfinite(value) ? exact_text(value) : ""; }

Names key_of(const Results& results, const Slot& slot) {
  return {std::to_string(slot.design + 1), std::to_string(slot.replication),
          results.manifest.methods[slot.method].name};
}

void append(Names& cells, const Names& more) {
  cells.insert(cells.end(), more.begin(), more.end());
}

void write_estimates(const Path& folder, const Results& results) {
  AtomicFile file(folder / "estimates.csv");
  file.write(csv_line({"design", "replication", "method", "parameter", "truth", "estimate", "se",
                       "fixed", "lower", "upper"}));
  std::vector<std::vector<Estimate>> parameters(results.methods());
  std::vector<std::map<std::string, TrueValue>> truths(results.methods());
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (slot.replication == 1) {
      parameters[slot.method] = results.parameters(slot.design, slot.method);
      for (const Estimate& listed : parameters[slot.method])
        truths[slot.method][listed.name] = results.truth(slot.design, slot.method, listed.name);
    }
    if (!fit.done()) return;
    // A failed fit keeps its rows, with the numbers empty.
    for (const Estimate& listed : parameters[slot.method]) {
      const Estimate found = fit.parameter(listed.name);
      const TrueValue& truth = truths[slot.method].at(listed.name);
      const Interval interval = interval_of(found, results.manifest.level);
      Names cells = key_of(results, slot);
      append(cells, {listed.name,
                     exact_text(truth.is_own ? fit.truth(parameter_key(listed.name)) : truth.value),
                     exact_text(found.estimate), exact_text(found.se),
                     found.fixed || listed.fixed ? "1" : "0", finite_text(interval.lower),
                     finite_text(interval.upper)});
      file.write(csv_line(cells));
    }
  });
  file.commit();
}

void write_fits(const Path& folder, const Results& results) {
  Names header{"design",     "replication", "method",  "status", "log_likelihood",
               "iterations", "evaluations", "seconds", "message"};
  std::set<std::string> further;
  results.for_each([&](const Slot&, const StoredFit& fit) {
    if (!fit.done()) return;
    further.insert(fit.shape->statistics.begin(), fit.shape->statistics.end());
    further.insert(fit.shape->notes.begin(), fit.shape->notes.end());
  });
  const Names own = header;
  for (const std::string& name : further)
    header.push_back(contains(own, name) ? "reported_" + name : name);
  AtomicFile file(folder / "fits.csv");
  file.write(csv_line(header));
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (!fit.done()) return;
    Names cells = key_of(results, slot);
    append(cells,
           {name_of(fit.status), exact_text(fit.log_likelihood), std::to_string(fit.iterations),
            std::to_string(fit.evaluations), exact_text(fit.seconds), fit.message});
    for (const std::string& name : further)
      cells.push_back(exact_text(fit.statistic(name)) + fit.note(name));
    file.write(csv_line(cells));
  });
  file.commit();
}

/// A column that a fit's path lacks is empty there.
void write_paths(const Path& folder, const Results& results) {
  Names columns;
  results.for_each([&](const Slot&, const StoredFit& fit) {
    if (!fit.path) return;
    for (const Column& column : fit.path->columns()) add_once(columns, column.name);
  });
  std::error_code unknown;
  if (columns.empty() && !std::filesystem::exists(folder / "paths.csv", unknown)) return;
  AtomicFile file(folder / "paths.csv");
  file.write(csv_line(joined({"design", "replication", "method"}, columns)));
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    for (std::size_t row = 0; fit.path && row < fit.path->rows(); ++row) {
      Names cells = key_of(results, slot);
      for (const std::string& name : columns)
        cells.push_back(fit.path->find(name) == nullptr ? "" : fit.path->column(name).text(row));
      file.write(csv_line(cells));
    }
  });
  file.commit();
}

/// The header, then what `lines(key, cell)` returns for each design and method.
template <typename Lines>
std::string by_cell(const Results& results, const Summary& summary, const Names& header,
                    Lines lines) {
  std::string text = csv_line(joined({"design", "method"}, header));
  for (int d = 0; d < results.designs(); ++d) {
    for (int m = 0; m < results.methods(); ++m) {
      if (!results.manifest.is_planned(d, m)) continue;
      const Names key{std::to_string(d + 1), results.manifest.methods[m].name};
      for (const Names& line : lines(summary[d].methods[m], d, m))
        text += csv_line(joined(key, line));
    }
  }
  return text;
}

std::string summary_csv(const Results& results, const Summary& summary) {
  Names header{"parameter", "truth", "n"};
  // Columns keep their places, so the measures from `width` on follow the counts.
  const auto first_late = static_cast<std::size_t>(Measure::width);
  for (const char* suffix : {"", "_mcse"}) {
    for (std::size_t k = 0; k < first_late; ++k) header.push_back(measure_names[k] + suffix);
  }
  append(header, {"n_se", "n_pairs", "n_intervals"});
  for (std::size_t k = first_late; k < measure_names.size(); ++k)
    append(header, {measure_names[k], measure_names[k] + "_mcse"});
  header.emplace_back("truth_mcse");
  return by_cell(results, summary, header, [&](const Cell& cell, int, int) {
    std::vector<Names> lines;
    for (const Performance& row : cell.rows) {
      Names& line =
          lines.emplace_back(Names{row.parameter, exact_text(row.truth), std::to_string(row.n)});
      for (const auto part : {&Measured::value, &Measured::mcse}) {
        for (std::size_t k = 0; k < first_late; ++k)
          line.push_back(finite_text(row.measures[k].*part));
      }
      for (const std::size_t count : {row.n_se, row.n_pairs, row.n_intervals})
        line.push_back(std::to_string(count));
      for (std::size_t k = first_late; k < measure_names.size(); ++k)
        append(line, {finite_text(row.measures[k].value), finite_text(row.measures[k].mcse)});
      line.push_back(finite_text(row.truth_mcse));
    }
    return lines;
  });
}

std::string tests_csv(const Results& results, const Summary& summary) {
  const Names header{"test", "level", "n", "rejection", "rejection_mcse"};
  return by_cell(results, summary, header, [&](const Cell& cell, int, int) {
    std::vector<Names> lines;
    for (const Rejections& one : cell.tests) {
      for (const double level : results.manifest.test_levels) {
        lines.push_back({one.test, exact_text(level), std::to_string(one.p_values.size()),
                         finite_text(one.rate(level).value), finite_text(one.rate(level).mcse)});
      }
    }
    return lines;
  });
}

std::string criteria_csv(const Results& results, const Summary& summary) {
  const Names header{"criterion", "n", "picked", "picked_mcse"};
  return by_cell(results, summary, header, [&](const Cell& cell, int, int) {
    std::vector<Names> lines;
    for (const auto& [criterion, picks] : cell.picks) {
      lines.push_back({criterion, std::to_string(picks.n), finite_text(picks.mean.value),
                       finite_text(picks.mean.mcse)});
    }
    return lines;
  });
}

/// The further numbers that the kept fits report.
std::string statistics_csv(const Results& results, const Summary& summary) {
  const Names header{"statistic", "n", "mean", "mean_mcse", "sd", "min", "median", "max"};
  return by_cell(results, summary, header, [&](const Cell&, int design, int method) {
    std::map<std::string, std::vector<double>> all;
    for (int r = 1; r <= results.replications(design); ++r) {
      const StoredFit& fit = results.at({design, r, method});
      if (!fit.is_kept) continue;
      for (const std::string& name : fit.shape->statistics) {
        if (const double value = fit.statistic(name); !std::isnan(value))
          all[name].push_back(value);
      }
    }
    std::vector<Names> lines;
    for (auto& [name, values] : all) {
      const auto [mean, mcse] = mean_of(values);
      std::sort(values.begin(), values.end());
      Names& line = lines.emplace_back(Names{name, std::to_string(values.size())});
      for (const double value : {mean, mcse, mcse * std::sqrt(values.size()), values.front(),
                                 quantile_of(values, 0.5), values.back()})
        line.push_back(finite_text(value));
    }
    return lines;
  });
}

/// How often the kept fits chose each partition, the commonest first.
std::string structures_csv(const Results& results, const Summary& summary) {
  const Names header{"partition", "true", "n", "chosen", "chosen_mcse"};
  return by_cell(results, summary, header, [&](const Cell&, int design, int method) {
    Names chosen;
    for (int r = 1; r <= results.replications(design); ++r) {
      const StoredFit& fit = results.at({design, r, method});
      if (fit.is_kept && !fit.note("partition").empty()) chosen.push_back(fit.note("partition"));
    }
    const Settings& facts = results.manifest.designs[design].facts;
    std::multimap<double, Names, std::greater<>> ranked;
    for (const std::string& partition : std::set(chosen.begin(), chosen.end())) {
      std::vector<double> hits;
      for (const std::string& one : chosen) hits.push_back(one == partition ? 1 : 0);
      const auto [share, mcse] = share_of(hits);
      const char* is_true =
          facts.contains("partition") ? (facts.at("partition") == partition ? "1" : "0") : "";
      ranked.emplace(share, Names{partition, is_true, std::to_string(chosen.size()),
                                  finite_text(share), finite_text(mcse)});
    }
    std::vector<Names> lines;
    for (const auto& [share, line] : ranked) lines.push_back(line);
    return lines;
  });
}

std::string methods_csv(const Results& results, const Summary& summary) {
  Names header = joined({"fits"}, status_names);
  append(header,
         {"mean_log_likelihood", "mean_apb", "mean_seconds", "mean_iterations", "mean_evaluations",
          "mean_log_likelihood_mcse", "mean_seconds_mcse", "released", "composite"});
  Names facts;
  for (const auto& design : results.manifest.designs) {
    for (const auto& [name, value] : design.facts) add_once(facts, name);
  }
  for (const std::string& name : facts) append(header, {name + "_found", name + "_found_mcse"});
  append(header, {"kept", "shared_parameters", "own_mean_apb", "mean_cpu_seconds"});
  return by_cell(results, summary, header, [&](const Cell& cell, int design, int) {
    Names line{std::to_string(cell.fits)};
    for (const std::size_t count : cell.statuses) line.push_back(std::to_string(count));
    for (const double value :
         {cell.log_likelihood.value, cell.mean_apb, cell.seconds.value, cell.iterations.value,
          cell.evaluations.value, cell.log_likelihood.mcse, cell.seconds.mcse}) {
      line.push_back(finite_text(value));
    }
    append(line, {std::to_string(cell.released), cell.composite ? "1" : "0"});
    for (const std::string& name : facts) {
      const Measured share = at_or(cell.found, name);
      append(line, {finite_text(share.value), finite_text(share.mcse)});
    }
    append(line, {std::to_string(cell.kept), std::to_string(summary[design].shared.size()),
                  finite_text(cell.own_mean_apb), finite_text(cell.cpu_seconds.value)});
    return std::vector<Names>{line};
  });
}

std::string differences_csv(const Results& results, const Summary& summary) {
  const Names header{"reference", "quantity", "n", "difference", "difference_mcse"};
  return by_cell(results, summary, header, [&](const Cell& cell, int, int) {
    std::vector<Names> lines;
    for (const PairedDifference& row : cell.differences) {
      lines.push_back({results.manifest.reference, row.quantity, std::to_string(row.n),
                       finite_text(row.difference.value), finite_text(row.difference.mcse)});
    }
    return lines;
  });
}

/// Parameters across, as in the paper. What belongs to a whole method stands under `overall`.
std::string table_csv(const Results& results, const Summary& summary) {
  Names parameters;
  for (const DesignSummary& design : summary) {
    for (const std::string& name : design.parameters) add_once(parameters, name);
  }
  const Names header = joined({"statistic", "overall"}, parameters);
  return by_cell(results, summary, header, [&](const Cell& cell, int design, int method) {
    std::vector<Names> lines{{"truth", ""}};
    for (const std::string& name : parameters)
      lines[0].push_back(exact_text(results.truth(design, method, name).value));
    const auto add = [&](Measure measure) {
      Names& line =
          lines.emplace_back(Names{measure_names[static_cast<int>(measure)],
                                   measure == Measure::apb ? finite_text(cell.mean_apb) : ""});
      for (const std::string& name : parameters)
        line.push_back(finite_text(cell.measured(name, measure).value));
    };
    for (const Measure measure :
         {Measure::mean, Measure::apb, Measure::ase, Measure::fssd, Measure::re})
      add(measure);
    lines.push_back({cell.composite ? "mean_composite_log_likelihood" : "mean_log_likelihood",
                     finite_text(cell.log_likelihood.value)});
    for (std::size_t s = 0; s < status_names.size(); ++s)
      lines.push_back({status_names[s], std::to_string(cell.statuses[s])});
    add(Measure::coverage);
    for (Names& line : lines) line.resize(header.size());
    return lines;
  });
}

std::string designs_csv(const Results& results) {
  const Names varied = results.manifest.varied_keys();
  std::string text = csv_line(joined(joined({"design"}, varied), {"replications"}));
  for (int d = 0; d < results.designs(); ++d) {
    const auto& design = results.manifest.designs[d];
    Names cells{std::to_string(d + 1)};
    for (const std::string& name : varied) cells.push_back(results.manifest.value_in(d, name));
    cells.push_back(std::to_string(design.replications));
    text += csv_line(cells);
  }
  return text;
}

}  // namespace

void write_raw_files(const Path& folder, const Results& results) {
  write_estimates(folder, results);
  write_fits(folder, results);
  write_paths(folder, results);
}

void write_summary_files(const Path& folder, const Results& results, const Summary& summary) {
  write_file(folder / "summary.csv", summary_csv(results, summary));
  write_file(folder / "methods.csv", methods_csv(results, summary));
  write_file(folder / "designs.csv", designs_csv(results));
  write_file(folder / "differences.csv", differences_csv(results, summary));
  if (results.manifest.target) write_file(folder / "solve.csv", solutions_csv(results));
  write_file(folder / "table.csv", table_csv(results, summary));
  for (const auto& [name, text] : {std::pair("tests.csv", tests_csv(results, summary)),
                                   std::pair("criteria.csv", criteria_csv(results, summary)),
                                   std::pair("statistics.csv", statistics_csv(results, summary)),
                                   std::pair("structures.csv", structures_csv(results, summary))}) {
    // One with no rows is written only over that of a method since redone.
    std::error_code unknown;
    if (text.find('\n') + 1 < text.size() || std::filesystem::exists(folder / name, unknown))
      write_file(folder / name, text);
  }
}

}  // namespace covlab
