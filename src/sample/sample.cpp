#include "sample/sample.hpp"

#include <bit>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "base/hash.hpp"
#include "sample/panel.hpp"
#include "table/value_numbers.hpp"

namespace covlab {

namespace {

std::size_t count_of(const std::vector<int>& codes) {
  return codes.empty() ? 0 : 1 + std::ranges::max(codes);
}

}  // namespace

std::vector<int> numbered(const Column& column, const Column* copies) {
  std::vector<int> codes;
  codes.reserve(column.values.size());
  if (copies == nullptr) {
    ValueNumbers numbers(column.values.size());
    for (const double id : column.values) codes.push_back(numbers(std::isnan(id) ? infinity : id));
    return codes;
  }
  std::map<std::pair<double, double>, int> numbers;
  auto last = numbers.end();
  for (const double id : column.values) {
    const std::pair key(id, copies->values[codes.size()]);
    // Rows that stand together, and ids that increase, then cost no search.
    if (last == numbers.end() || last->first != key)
      last = numbers.try_emplace(numbers.end(), key, static_cast<int>(numbers.size()));
    codes.push_back(last->second);
  }
  return codes;
}

bool is_nested(const std::vector<int>& groups, const std::vector<int>& clusters) {
  std::vector<int> owners(count_of(groups), -1);
  for (std::size_t row = 0; row < groups.size(); ++row) {
    const int earlier = std::exchange(owners[groups[row]], clusters[row]);
    if (earlier >= 0 && earlier != clusters[row]) return false;
  }
  return true;
}

std::vector<std::size_t> first_rows_of(const std::vector<int>& groups) {
  std::vector<std::size_t> firsts;
  for (std::size_t row = 0; row < groups.size(); ++row) {
    if (groups[row] == std::ssize(firsts)) firsts.push_back(row);
  }
  return firsts;
}

std::vector<std::size_t> order_by(const std::vector<int>& keys) {
  std::vector<std::size_t> places(count_of(keys));
  for (const int key : keys) ++places[key];
  std::exclusive_scan(places.begin(), places.end(), places.begin(), std::size_t{0});
  std::vector<std::size_t> order(keys.size());
  for (std::size_t row = 0; row < keys.size(); ++row) order[places[keys[row]]++] = row;
  return order;
}

Table without_columns(const Table& table, const Names& names) {
  Names kept = names_of(table.columns());
  for (const std::string& name : names) {
    if (const Column* column = table.find(name)) std::erase(kept, column->name);
  }
  return table.select(first_integers(table.rows()), kept);
}

Mask missing_rows(const Column& column) {
  Mask rows;
  for (const double value : column.values) rows.push_back(std::isnan(value) ? 1 : 0);
  return rows;
}

std::vector<std::size_t> marked(const Mask& rows) {
  std::vector<std::size_t> positions(rows.size() - std::ranges::count(rows, 0));
  for (std::size_t row = 0, found = 0; found < positions.size(); ++row) {
    positions[found] = row;
    found += rows[row] != 0 ? 1 : 0;
  }
  return positions;
}

std::vector<std::size_t> Units::first_rows() const {
  std::vector<std::size_t> rows;
  for (std::size_t unit = 0; unit < ends.size(); ++unit) rows.push_back(first_row(unit));
  return rows;
}

Vector Units::sums_of(const Vector& by_row) const {
  Vector sums(ends.size());
  for (Index unit = 0; unit < sums.size(); ++unit)
    sums[unit] =
        by_row.segment(static_cast<Index>(first_row(unit)), static_cast<Index>(rows_of(unit)))
            .sum();
  return sums;
}

Units Units::apart() const {
  Units each = rows(first_row(ends.size()));
  for (std::size_t unit = 0; unit < ends.size(); ++unit)
    std::fill_n(&each.weights[first_row(unit)], rows_of(unit), weights[unit]);
  return each;
}

Units Units::rows(std::size_t count) {
  Units units{first_integers(count), std::vector(count, 1.0)};
  for (std::size_t& end : units.ends) ++end;
  return units;
}

Table with_stratum_sizes(Table data, const DataOptions& options, const Names& unit) {
  if (options.sampling_weight.empty() || data.find(stratum_size_column) != nullptr) return data;
  const std::vector<double>& weights = data.numbers(options.sampling_weight);
  const std::vector<double> strata =
      options.stratum.empty() ? std::vector(data.rows(), 0.0) : data.column(options.stratum).values;
  std::vector<const Column*> ids;
  for (const std::string& name :
       options.any_cluster().empty() ? unit : Names{options.any_cluster()})
    ids.push_back(&data.column(name));
  const auto is_missing = [](double value) { return std::isnan(value); };
  std::map<double, std::set<std::vector<double>>> clusters;
  for (std::size_t row = 0; row < data.rows(); ++row) {
    std::vector<double> id;
    for (const Column* column : ids) id.push_back(column->values[row]);
    if (ids.empty()) id.push_back(static_cast<double>(row));
    if (!is_missing(weights[row] + strata[row]) && std::ranges::none_of(id, is_missing))
      clusters[strata[row]].insert(std::move(id));
  }
  Column sizes{stratum_size_column};
  for (const double stratum : strata)
    sizes.values.push_back(is_missing(stratum) ? 0 : static_cast<double>(clusters[stratum].size()));
  data.set(std::move(sizes));
  return data;
}

Sample::Sample(const Table& data, DataOptions options, Names columns)
    : options_(std::move(options)) {
  for (const std::string& name : {options_.any_weight(), options_.person, options_.stratum,
                                  options_.cluster, options_.period}) {
    if (!name.empty()) columns.push_back(data.column(name).name);
  }
  if (options_.where) {
    require_names(*options_.where, {}, data);
    for (const std::string& name : options_.where->expression.names()) columns.push_back(name);
  }
  columns = joined(columns, {rows_column, copy_column, origin_column, stratum_size_column});
  table_ = with_stratum_sizes(data.select(marked(Mask(data.rows(), 1)), columns), options_);
  rows_read_ = rows_used();
  if (const Column* history = data.find(history_column); history && !table_.find(history_column))
    leave_out(Mask(history->values.begin(), history->values.end()), "kept only for their lags");
  if (options_.where) {
    Mask excluded;
    for (const double value : options_.where->expression.evaluate(table_)) {
      excluded.push_back(std::abs(value) > 0 ? 0 : 1);
    }
    leave_out(excluded, "not selected by \"where\"");
  }
  if (const std::string& name = options_.any_weight(); !name.empty()) {
    Mask weightless;
    for (const double weight : table_.numbers(name)) {
      if (weight < 0) {
        reject("{}, column '{}': the weight {} is negative. Weights are {}0 or more.",
               table_.place(weightless.size()), name, weight,
               options_.weight.empty() ? "" : "frequencies, ");
      }
      weightless.push_back(weight > 0 ? 0 : 1);
    }
    leave_out(weightless, "with a weight that is 0 or missing");
  }
  for (const std::string& name :
       {options_.person, options_.stratum, options_.cluster, options_.period}) {
    if (!name.empty()) leave_out(missing_rows(table_.column(name)), "missing " + name);
  }
  if (options_.period.empty() || options_.person.empty()) return;
  if (const PanelIndex panel(table_, options_); !std::ranges::is_sorted(panel.order()))
    table_ = table_.select(panel.order());
}

void Sample::leave_out(const Mask& rows, const std::string& reason) {
  if (!contains(rows, 1)) return;
  const std::size_t before = rows_used();
  Mask kept;
  for (const char row : rows) kept.push_back(row == 0 ? 1 : 0);
  table_ = table_.select(marked(kept));
  reasons_.push_back(counted(before - rows_used(), "row") + " " + reason);
  if (table_.rows() == 0) {
    reject("no row of {} is left to fit: {}. Check the data against the model.", table_.source(),
           left_out());
  }
}

void Sample::leave_out_outcome(const Names& columns, const Mask& rows, const std::string& reason) {
  const std::vector<std::size_t> positions = marked(rows);
  for (const std::string& name : columns) {
    if (table_.find(name) == nullptr) continue;
    Column column = table_.column(name);
    for (const std::size_t row : positions) column.values[row] = missing;
    table_.set(std::move(column));
  }
  reasons_.push_back(
      fmt::format("{} alone in {} {}", columns.front(), counted(positions.size(), "row"), reason));
}

std::size_t Sample::rows_used() const {
  const Column* counts = table_.find(rows_column);
  return counts == nullptr ? table_.rows()
                           : static_cast<std::size_t>(std::accumulate(counts->values.begin(),
                                                                      counts->values.end(), 0.0));
}

void Sample::describe(bool detailed, Fit& fit) const {
  fit.observations = observations();
  if (!reasons_.empty()) fit.notes["left_out"] = left_out();
  if (!detailed) return;
  fit.statistics["rows_read"] = static_cast<double>(rows_read_);
  fit.statistics["rows_used"] = static_cast<double>(rows_used());
}

void Sample::follow(const Sample& earlier) {
  rows_read_ = earlier.rows_read_;
  reasons_.insert(reasons_.begin(), earlier.reasons_.begin(), earlier.reasons_.end());
}

void Sample::sort_by(const std::vector<int>& keys) { table_ = table_.select(order_by(keys)); }

void Sample::make_panel() {
  sort_by(people());
  is_panel_ = true;
  for (const std::string& name : {options_.any_weight(), options_.cluster}) {
    if (!name.empty()) require_same_for_person(name);
  }
}

void Sample::require_same_for_person(const std::string& name) const {
  const Column& column = table_.column(name);
  const std::vector<int> owners = people();
  for (std::size_t row = 1; row < owners.size(); ++row) {
    if (owners[row] != owners[row - 1] || column.values[row] == column.values[row - 1]) continue;
    reject(
        "{}, column '{}': {} {} has both {} and {}, but here it belongs to the person. Give all "
        "of a person's rows one value.",
        table_.place(row), name, options_.person, table_.column(options_.person).text(row),
        column.text(row - 1), column.text(row));
  }
}

std::vector<double> Sample::weights() const {
  if (!options_.weight.empty()) return table_.numbers(options_.weight);
  std::vector<double> each(table_.rows(), 1.0);
  if (options_.sampling_weight.empty()) return each;
  each = table_.numbers(options_.sampling_weight);
  const double mean = std::accumulate(each.begin(), each.end(), 0.0) / observations();
  for (double& weight : each) weight /= mean;
  return each;
}

double Sample::observations() const {
  if (options_.weight.empty()) return static_cast<double>(table_.rows());
  const std::vector<double> each = weights();
  return std::accumulate(each.begin(), each.end(), 0.0);
}

std::string Sample::checksum(const Names& columns, const std::vector<Mask>& seen) const {
  std::multimap<std::string, std::pair<const Column*, const Mask*>> found;
  for (std::size_t k = 0; k < columns.size(); ++k)
    found.insert({columns[k], {&table_.column(columns[k]), seen.empty() ? nullptr : &seen[k]}});
  const std::vector<double> each =
      options_.any_weight().empty() ? weights() : table_.numbers(options_.any_weight());
  std::uint64_t sum = 0;
  std::string weight;
  std::string text;
  for (std::size_t row = 0; row < each.size(); ++row) {
    if (row == 0 || each[row] != each[row - 1]) weight = exact_text(each[row]);
    text = weight;
    for (const auto& [name, cells] : found) {
      const auto [column, rows] = cells;
      text.append(",").append(rows == nullptr || (*rows)[row] != 0 ? column->text(row) : "");
    }
    sum += hash(text)[0];
  }
  return fmt::format("{:016x}", sum);
}

std::string Sample::quick_checksum(const Names& columns, const std::vector<Mask>& seen) const {
  // The finaliser of SplitMix64 (Steele, Lea and Flood 2014).
  const auto mixed = [](std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  };
  std::vector<std::uint64_t> rows(table_.rows());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const Column& column = table_.column(columns[k]);
    const std::uint64_t name = hash(columns[k])[0];
    std::vector<std::uint64_t> labels;
    for (const std::string& label : column.labels) labels.push_back(hash(label)[0]);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double value = column.values[row];
      if (seen[k][row] == 0 || std::isnan(value)) continue;
      rows[row] += mixed(name + (column.is_text() ? labels[static_cast<std::size_t>(value)]
                                                  : std::bit_cast<std::uint64_t>(value)));
    }
  }
  const std::vector<double> each =
      options_.any_weight().empty() ? weights() : table_.numbers(options_.any_weight());
  std::uint64_t sum = 0;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row] != 0) sum += mixed(rows[row] + std::bit_cast<std::uint64_t>(each[row]));
  }
  return fmt::format("x{:016x}", sum);  // the letter keeps a spreadsheet from reading a number
}

double Sample::independent_observations() const {
  if (options_.person.empty()) return observations();
  const std::vector<double> each = weights();
  const std::vector<std::size_t> firsts = first_rows_of_people();
  std::size_t row = 0;
  for (const int person : people()) {
    if (each[row++] != each[firsts[person]]) return static_cast<double>(firsts.size());
  }
  double sum = 0;
  for (const std::size_t first : firsts) sum += each[first];
  return sum;
}

std::vector<int> Sample::people() const {
  if (options_.person.empty()) return first_integers(static_cast<int>(table_.rows()));
  return numbered(table_.column(options_.person), table_.find(copy_column));
}

std::vector<int> Sample::clusters() const {
  if (options_.cluster.empty()) return people();
  return numbered(table_.column(options_.cluster), table_.find(copy_column));
}

std::size_t Sample::cluster_count() const { return count_of(clusters()); }

Table Sample::identify(const std::vector<std::size_t>& rows) const {
  Table table = table_.select(rows, {options_.person});
  if (!options_.person.empty()) return table;
  Column places{"row"};
  for (const std::size_t row : rows) {
    places.values.push_back(static_cast<double>(places.labels.size()));
    places.labels.push_back(table_.place(row));
  }
  table.set(std::move(places));
  return table;
}

std::vector<int> Sample::strata() const {
  return options_.stratum.empty() ? std::vector(table_.rows(), 0)
                                  : numbered(table_.column(options_.stratum));
}

std::size_t Sample::people_count() const { return count_of(people()); }

std::vector<std::size_t> Sample::first_rows_of_people() const { return first_rows_of(people()); }

Units Sample::units() const {
  const std::vector<int> owners = is_panel_ ? people() : std::vector<int>();
  const std::vector<double> each = weights();
  Units units;
  for (std::size_t end = 1; end <= each.size(); ++end) {
    if (is_panel_ && end < each.size() && owners[end] == owners[end - 1]) continue;
    units.ends.push_back(end);
    units.weights.push_back(each[end - 1]);
  }
  return units;
}

}  // namespace covlab
