#include "report/tables/table_entries.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "report/tables/headings.hpp"

namespace covlab {
namespace {

/// A number, with the fits that it rests on.
struct Found {
  std::string parameter;
  Measured measured;
  std::optional<Basis> basis{};
  std::size_t count = 0;
  std::size_t estimates = 0;
  bool is_fixed = false;
};

/// A mean of these over several parameters would say nothing.
bool is_location(const std::string& measure) {
  return measure == "truth" || measure == "mean" || measure == "median" ||
         probability_of_quantile(measure);
}

class Collector {
 public:
  Collector(const Results& results, const Summary& summary, const TableSpec& table)
      : results_(results), summary_(summary), table_(table) {
    const Names all = names_of(results.manifest.methods);
    for (int d = 0; d < results.designs(); ++d) {
      if (!is_in_table(table, results.manifest, d)) continue;
      for (const std::string& name : table.methods.empty() ? all : table.methods) {
        if (results.manifest.is_planned(d, index_of(all, name)))
          cells_.emplace_back(d, index_of(all, name));
      }
      for (const std::string& name : summary[d].parameters)
        decimals_[name] = std::max(decimals_[name], decimals_for(summary[d], name));
    }
  }

  Entries collect() {
    for (const std::string& measure : table_.measures) {
      for (const double level : measure == "rejection" ? table_.test_levels : std::vector{missing})
        add(measure, level);
    }
    for (std::size_t basis = 0; table_.has_counts && basis < count_names.size(); ++basis)
      add_counts(basis);
    return {entries_, order_of_parameters(), shortfall()};
  }

 private:
  struct Count {
    Entry entry;
    std::size_t count, estimates;
  };

  void add(const std::string& measure, double level) {
    const Heading heading = heading_of(measure);
    const bool is_percent = contains(table_.percent, measure);
    const double scale = is_percent ? 100 : 1;
    const bool is_stated =
        table_.digits.contains(measure) || (heading.decimals != 0 && table_.digits.contains(""));
    for (const auto& [d, m] : cells_) {
      for (const Found& found : find(d, m, measure, level)) {
        int decimals =
            heading.decimals < 0 ? at_or(decimals_, found.parameter, 0) : heading.decimals;
        if (is_percent) decimals = std::max(0, decimals - 2);
        if (is_stated) decimals = at_or(table_.digits, measure, at_or(table_.digits, ""));
        Entry entry{.design = d,
                    .method = m,
                    .parameter = found.parameter,
                    .measure = measure,
                    .title = heading.title + (is_percent ? ", %" : ""),
                    .number = {scale * found.measured.value},
                    .decimals = decimals,
                    .may_take_more_decimals = heading.decimals < 0 && !is_stated,
                    .is_fixed = found.is_fixed};
        if (!std::isnan(level)) {
          entry.measure += " " + exact_text(level);
          entry.title = "At " + percent_text(level);
        }
        if (contains(table_.mcse, measure)) entry.number.mcse = scale * found.measured.mcse;
        if (found.basis) {
          counts_[static_cast<int>(*found.basis)].try_emplace(
              std::tuple(d, m, found.parameter), Count{entry, found.count, found.estimates});
        }
        entries_.push_back(std::move(entry));
      }
    }
  }

  /// A count is shown where it differs from what the reader would take it to be.
  void add_counts(std::size_t basis) {
    const auto replications = [&](const Count& one) {
      return static_cast<std::size_t>(results_.replications(one.entry.design));
    };
    const bool is_asked = contains(table_.measures, count_names[basis]);
    bool differs = false;
    bool is_minor = true;
    std::set<int> falling_short;
    for (const auto& [key, one] : counts_[basis]) {
      differs = differs || one.count != (lists_estimates_ ? one.estimates : replications(one));
      if (one.count != (shows_estimates_ ? one.estimates : replications(one)))
        falling_short.insert(one.entry.method);
      is_minor =
          is_minor && is_nearly(one.count, shows_estimates_ ? one.estimates : replications(one));
    }
    if (basis == 0) {
      lists_estimates_ = is_asked || differs;
      shows_estimates_ = is_asked || !is_minor;
    }
    if (!differs || is_asked) return;
    const Heading heading = heading_of(count_names[basis]);
    for (const auto& [key, one] : counts_[basis]) {
      entries_.push_back({.design = one.entry.design,
                          .method = one.entry.method,
                          .parameter = one.entry.parameter,
                          .measure = heading.name,
                          .title = heading.title,
                          .number = {static_cast<double>(one.count)},
                          .is_minor = is_minor,
                          .is_full = !falling_short.contains(one.entry.method)});
      const std::size_t lacking =
          (shows_estimates_ ? one.estimates : replications(one)) - one.count;
      if (!is_minor || lacking == 0) continue;
      most_lacking_ = std::max(most_lacking_, lacking);
      add_once(short_methods_, one.entry.method);
    }
  }

  [[nodiscard]] std::string shortfall() const {
    if (short_methods_.empty()) return "";
    Names names;
    for (const int m : short_methods_) {
      const std::string& name = results_.manifest.methods[m].name;
      names.push_back(at_or(table_.labels, parameter_key(name), name));
    }
    constexpr std::size_t most_named = 2;
    return fmt::format("Some figures{} leave out {}{} without an estimate or an error.",
                       names.size() > most_named ? "" : " of " + join(names, " and "),
                       most_lacking_ > 1 ? "up to " : "", counted(most_lacking_, "fit"));
  }

  [[nodiscard]] Names order_of_parameters() const {
    Names order;
    for (const std::string& name : table_.parameters) order.push_back(parameter_key(name));
    for (const auto& [d, m] : table_.means.empty() ? decltype(cells_)() : cells_) {
      for (const std::string& name : summary_[d].parameters) {
        if (table_.parameters.empty()) add_once(order, parameter_key(name));
      }
    }
    for (const auto& [name, block] : table_.means) {
      int last = -1;
      for (const std::string& member : block)
        last = std::max(last, index_of(order, parameter_key(member)));
      order.insert(last < 0 ? order.end() : order.begin() + last + 1, parameter_key(name));
    }
    return order;
  }

  [[nodiscard]] Names parameters_in(int design, const Names& otherwise) const {
    Names names;
    for (const std::string& wanted : table_.parameters) {
      for (const std::string& name : summary_[design].parameters) {
        if (is_same_parameter(name, wanted)) names.push_back(name);
      }
    }
    return table_.parameters.empty() ? otherwise : names;
  }

  [[nodiscard]] std::vector<Found> find(int d, int m, const std::string& measure,
                                        double level) const {
    const Cell& cell = summary_[d].methods[m];
    std::vector<Found> all;
    if (measure == "rejection") {
      for (const Rejections& one : cell.tests) {
        if (!table_.parameters.empty() && !contains(table_.parameters, one.test)) continue;
        all.push_back({one.test, one.rate(level), Basis::estimates, one.p_values.size()});
      }
      return all;
    }
    if (!contains(measure_names, measure) && !contains(count_names, measure) &&
        !is_location(measure))
      return of_method(d, cell, measure);
    for (const std::string& name : parameters_in(d, summary_[d].parameters)) {
      if (const std::optional<Found> found = of_parameter(d, m, name, measure))
        all.push_back(*found);
    }
    const bool has_means = contains(measure_names, measure) && !is_location(measure);
    for (const auto& [name, block] :
         has_means && !all.empty() ? table_.means : decltype(table_.means)())
      all.push_back({name, {mean_over(all, block, summary_[d].shared)}});
    return all;
  }

  [[nodiscard]] std::optional<Found> of_parameter(int d, int m, const std::string& name,
                                                  const std::string& measure) const {
    const Cell& cell = summary_[d].methods[m];
    const Performance* row = cell.find(name);
    if (row == nullptr) {
      // A fixed parameter is shown where the table names it.
      const int fixed = table_.parameters.empty() ? -1 : index_of(names_of(cell.parameters), name);
      if (fixed >= 0 && measure == "truth") return Found{name, {results_.truth(d, m, name).value}};
      if (fixed < 0 || (measure != "mean" && measure != "median")) return {};
      return Found{
          .parameter = name, .measured = {cell.parameters[fixed].estimate}, .is_fixed = true};
    }
    if (const int own = index_of(measure_names, measure); own >= 0) {
      const auto which = static_cast<Measure>(own);
      return Found{name, (*row)[which], basis_of(which), row->count(which), row->n};
    }
    if (const std::optional<double> probability = probability_of_quantile(measure)) {
      return Found{name, quantile_of_estimates(draws_of(results_, d, m, name), *probability),
                   Basis::estimates, row->n, row->n};
    }
    const int count = index_of(count_names, measure);
    if (count < 0) return Found{name, {row->truth, row->truth_mcse}};
    return Found{name, {static_cast<double>(row->count(static_cast<Basis>(count)))}};
  }

  /// Over the block's parameters that all the methods estimate, or over all of it if there are
  /// none.
  static double mean_over(const std::vector<Found>& found, const Names& block,
                          const Names& shared) {
    std::vector<double> of_block;
    std::vector<double> of_shared;
    for (const Found& one : found) {
      const auto is_it = std::bind_front(is_same_parameter, one.parameter);
      if (!one.basis || (!block.empty() && std::ranges::none_of(block, is_it))) continue;
      of_block.push_back(one.measured.value);
      if (std::ranges::any_of(shared, is_it)) of_shared.push_back(one.measured.value);
    }
    return mean_of(of_shared.empty() ? of_block : of_shared).value;
  }

  [[nodiscard]] std::vector<Found> of_method(int d, const Cell& cell,
                                             const std::string& measure) const {
    if (const int status = index_of(status_names, measure); status >= 0)
      return {{"", {static_cast<double>(cell.statuses[status])}}};
    if (contains(criterion_names, measure) || !contains(table_measures(), measure)) {
      const Averaged own = at_or(cell.picks, measure, at_or(cell.scores, measure));
      if (own.n == 0) return {};
      return {{"", own.mean, Basis::estimates, own.n}};
    }
    if (measure == "seconds") return {{"", cell.seconds}};
    if (measure == "cpu_seconds") return {{"", cell.cpu_seconds}};
    if (measure == "iterations") return {{"", cell.iterations}};
    if (measure == "evaluations") return {{"", cell.evaluations}};
    const Measure averaged = measure == "mean_apb" ? Measure::apb : Measure::coverage;
    return {{"",
             measure == "log_likelihood"
                 ? cell.log_likelihood
                 : Measured{cell.mean_over(parameters_in(d, summary_[d].shared), averaged)},
             Basis::estimates, cell.kept}};
  }

  const Results& results_;
  const Summary& summary_;
  const TableSpec& table_;
  std::vector<std::pair<int, int>> cells_;  // designs and methods
  std::map<std::string, int> decimals_;     // by parameter
  std::vector<Entry> entries_;
  std::array<std::map<std::tuple<int, int, std::string>, Count>, 4> counts_;  // by Basis
  // Whether the count of estimates is among the entries, and whether a reader sees it.
  bool lists_estimates_ = false;
  bool shows_estimates_ = false;
  std::size_t most_lacking_ = 0;
  std::vector<int> short_methods_;
};

}  // namespace

Entries entries_of(const Results& results, const Summary& summary, const TableSpec& table) {
  return Collector(results, summary, table).collect();
}

bool is_nearly(std::size_t count, std::size_t expected) { return 100 * count >= 99 * expected; }

int decimals_for(const DesignSummary& design) {
  int most = 0;
  for (const Cell& cell : design.methods) {
    for (const Performance& row : cell.rows)
      most = std::max(most, decimals_for(design, row.parameter));
  }
  return most;
}

int decimals_for(const DesignSummary& design, const std::string& parameter) {
  double least_sd = 1e9;
  for (const Cell& cell : design.methods) {
    const double sd = cell.measured(parameter, Measure::fssd).value;
    if (sd > 0) least_sd = std::min(least_sd, sd);
  }
  if (least_sd >= 100 && least_sd < 1e9) return 0;
  return std::clamp(1 - static_cast<int>(std::floor(std::log10(least_sd))), 3, 9);
}

}  // namespace covlab
