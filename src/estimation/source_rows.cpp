#include "estimation/source_rows.hpp"

#include "os/interrupt.hpp"

#include "sample/panel.hpp"

namespace covlab {
namespace {

/// For each row, the first that agrees with it in these columns and is of the same copy.
std::vector<double> first_alike(const Table& table, Names names) {
  if (table.find(copy_column) != nullptr) names.push_back(copy_column);
  const std::vector<int> groups = numbered_together(table, names);
  const std::vector<std::size_t> firsts = first_rows_of(groups);
  std::vector<double> result;
  for (const int group : groups) result.push_back(static_cast<double>(firsts[group]));
  return result;
}

Table for_outside(const Method& method, const Table& marked) {
  Table data = marked;
  if (const Column* history = marked.find(history_column)) {
    Mask fitted;
    for (const double is_history : history->values) fitted.push_back(is_history == 0 ? 1 : 0);
    data = marked.select(covlab::marked(fitted));
  }
  const Structure structure = method.basis ? method.basis->structure() : Structure();
  Names ids = joined({structure.data.person, structure.data.cluster}, structure.situation);
  std::erase(ids, "");
  for (const std::string& name : marked.find(copy_column) != nullptr ? ids : Names()) {
    Column numbers{marked.column(name).name};
    std::map<double, double> known;
    for (const double first : first_alike(data, {name}))
      numbers.values.push_back(known.try_emplace(first, known.size() + 1).first->second);
    data.set(std::move(numbers));
  }
  return without_columns(data, {origin_column, copy_column, stratum_size_column, history_column});
}

}  // namespace

SourceRows::SourceRows(const Table& data, const Model* basis)
    : table_(data), structure_(basis != nullptr ? basis->structure() : Structure()) {
  const std::vector<std::size_t> rows = first_integers(data.rows());
  table_.set({origin_column, structure_.situation.empty()
                                 ? std::vector<double>(rows.begin(), rows.end())
                                 : first_alike(data, structure_.situation)});
}

Mask SourceRows::rows_of(const std::vector<const Sample*>& samples) const {
  Mask is_used(table_.rows(), contains(samples, nullptr) ? 1 : 0);
  for (const Sample* sample : contains(samples, nullptr) ? std::vector<const Sample*>() : samples) {
    for (const double origin : sample->table().numbers(origin_column))
      is_used[static_cast<std::size_t>(origin)] = 1;
  }
  Mask rows;
  for (const double origin : table_.numbers(origin_column))
    rows.push_back(is_used[static_cast<std::size_t>(origin)]);
  return rows;
}

Sample SourceRows::used_by(const std::vector<const Sample*>& samples) const {
  return sample_of(table_, rows_of(samples));
}

Sample SourceRows::with_lags(const Sample* sample) const {
  const bool can_add = sample != nullptr && structure_.situation.empty();
  const auto more =
      with_panel_terms(table_, structure_.data, can_add ? structure_.columns : Names());
  return sample_of(more ? *more : table_, rows_of({sample}));
}

Sample SourceRows::with_histories(const Sample* sample) const {
  if (!structure_.reads_other_rows) return used_by({sample});
  const Mask used = rows_of({sample});
  const std::vector<double> people =
      first_alike(table_, structure_.data.person.empty() ? Names() : Names{structure_.data.person});
  Mask has_used(used.size(), 0);
  for (const std::size_t row : marked(used)) has_used[static_cast<std::size_t>(people[row])] = 1;
  Mask rows;
  Column history{history_column};
  for (std::size_t row = 0; row < used.size(); ++row) {
    rows.push_back(has_used[static_cast<std::size_t>(people[row])]);
    history.values.push_back(used[row] != 0 ? 0 : 1);
  }
  Table table = table_;
  table.set(std::move(history));
  return sample_of(table, rows);
}

Sample SourceRows::sample_of(const Table& table, const Mask& rows) const {
  DataOptions options = structure_.data;
  options.where.reset();
  if (!structure_.situation.empty()) options.period.clear();  // long rows repeat it
  // A situation's rows are one unit, as a panel's person is.
  const bool is_by_situation = !structure_.situation.empty() && options.person.empty();
  if (is_by_situation) options.person = origin_column;
  Sample sample(with_stratum_sizes(table, options).select(marked(rows)), options,
                names_of(table.columns()));
  if (is_by_situation || structure_.is_panel) sample.make_panel();
  return sample;
}

Solution solve_marked(const Method& method, const Table& marked, Random& random,
                      const FitContext& context) {
  if (method.solve) return method.solve(marked, random, context);
  if (method.model) return {method.fit(marked, random, context)};
  return {run_method(method, for_outside(method, marked), random, context)};
}

Fit refit_marked(const Method& method, const Table& marked, Random& random,
                 const FitContext& context) try {
  return solve_marked(method, marked, random, context).fit;
} catch (const NoResult&) {
  throw;
} catch (const TimeIsUp&) {
  throw;
} catch (const std::runtime_error& error) {
  return {Status::failed, error.what()};
}

FitContext context_like(const Fit& fit, FitContext context) {
  context.detailed = false;
  context.labels = at_estimates(fit).parameters;
  return context;
}

}  // namespace covlab
