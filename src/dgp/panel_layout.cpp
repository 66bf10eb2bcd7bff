#include "dgp/panel_layout.hpp"

#include <boost/random/uniform_int_distribution.hpp>

#include "dgp/dynamics.hpp"

namespace covlab {
namespace {

/// For each of so many things, its group's number from 1. The groups have these sizes in turn.
std::vector<double> groups_of_sizes(std::size_t count, const std::vector<int>& sizes) {
  std::vector<double> groups;
  for (std::size_t id = 0; groups.size() < count; ++id)
    groups.insert(groups.end(), sizes[id % sizes.size()], static_cast<double>(id + 1));
  groups.resize(count);
  return groups;
}

Covariate layout_column(const std::string& name, std::string description,
                        std::function<void(Table&)> add) {
  return {{name},
          std::move(description),
          [add = std::move(add)](Table& table, Random&) { add(table); },
          false};
}

/// The rows again, with `before` more ahead of each person's, which are numbered up to period 0.
void number_periods(const DataOptions& columns, int before, Table& table) {
  std::vector<std::size_t> rows;
  Column periods{columns.period};
  Column burn_in{burn_in_column};
  const PanelIndex panel(table, {.person = columns.person});
  for (const auto own : panel.histories()) {
    for (std::ptrdiff_t k = -before; k < std::ssize(own); ++k) {
      rows.push_back(own[std::max<std::ptrdiff_t>(k, 0)]);
      periods.values.push_back(static_cast<double>(k + 1));
      burn_in.values.push_back(k < 0 ? 1 : 0);
    }
  }
  if (before > 0) table = table.select(rows);
  table.set(std::move(periods));
  if (before > 0) table.set(std::move(burn_in));
}

Mask observed_periods(const Table& table, const std::string& period) {
  Mask rows;
  for (const double value : table.numbers(period)) rows.push_back(value > 0 ? 1 : 0);
  return rows;
}

}  // namespace

std::vector<Covariate> PanelLayout::people() const {
  if (menus.empty()) return {};
  std::vector all{layout_column(
      columns.person, columns.person + " numbers the people", [own = *this](Table& table) {
        table.set({own.columns.person, groups_of_sizes(table.rows(), own.menus)});
      })};
  if (!numbers_periods) return all;
  const std::string after = burn_in > 0 ? fmt::format(", after a burn-in of {}", burn_in) : "";
  return joined(all,
                {layout_column(columns.period, columns.period + " numbers their periods" + after,
                               std::bind_front(number_periods, columns, burn_in))});
}

std::vector<Covariate> PanelLayout::clusters() const {
  if (cluster_sizes.empty()) return {};
  return {layout_column(
      columns.cluster, columns.cluster + " numbers the clusters", [own = *this](Table& table) {
        const std::vector<int> members = own.columns.person.empty()
                                             ? first_integers(static_cast<int>(table.rows()))
                                             : numbered(table.column(own.columns.person));
        const std::vector<double> ids =
            groups_of_sizes(1 + std::ranges::max(members), own.cluster_sizes);
        table.set(linked({"", ids}, {members.begin(), members.end()}, own.columns.cluster));
      })};
}

Table PanelLayout::after_burn_in(Table data) const {
  if (burn_in == 0) return data;
  return without_columns(data.select(marked(observed_periods(data, columns.period))),
                         {burn_in_column});
}

Covariate PanelLayout::held_in_burn_in(Covariate covariate) const {
  if (burn_in == 0) return covariate;
  covariate.add = [inner = covariate, period = columns.period](Table& table, Random& random) {
    const Mask observed = observed_periods(table, period);
    Table part = table.select(marked(observed));
    inner.add(part, random);
    RowLinks links;
    std::ptrdiff_t next = 0;
    for (const char is_observed : observed) links.push_back(is_observed != 0 ? next++ : next);
    for (const std::string& name : inner.names) table.set(linked(part.column(name), links, name));
  };
  return covariate;
}

Covariate resampled_people(const std::shared_ptr<const Table>& source, const Names& columns,
                           const std::string& person) {
  const auto panel = std::make_shared<const PanelIndex>(*source, DataOptions{.person = person});
  if (panel->order().empty())
    reject("{}: the column '{}' is empty, so there is no one to draw. Check the file.",
           source->source(), person);
  Names names = columns;
  add_once(names, person);
  return {names,
          fmt::format("{} come from people drawn with replacement from a file", join_some(names)),
          [=, people = panel->histories(), panel = panel](Table& table, Random& random) {
            const boost::random::uniform_int_distribution<std::size_t> pick(0, people.size() - 1);
            std::vector<std::size_t> rows;
            Column ids{person};
            for (std::size_t id = 1; id <= table.rows(); ++id) {
              const auto own = people[pick(random)];
              rows.insert(rows.end(), own.begin(), own.end());
              ids.values.resize(rows.size(), static_cast<double>(id));
            }
            table = Table(rows.size(), table.source());
            copy_rows(*source, rows, columns, true, table);
            table.set(std::move(ids));
          }};
}

Covariate repeated_design(const std::shared_ptr<const Table>& source, const Names& columns,
                          const std::string& person, const std::string& place) {
  const auto add = [=](Table& table, Random&) {
    std::vector<std::size_t> rows = first_integers(table.rows());
    for (std::size_t& row : rows) row %= source->rows();
    if (!person.empty()) {
      const PanelIndex panel(table, {.person = person});
      const auto people = panel.histories();
      const std::size_t block = std::ranges::max(people, {}, std::ranges::size).size();
      if (source->rows() % block != 0)
        reject(
            "{}: {} has {}, which make no whole blocks of a person's {}. Give it that many, or a "
            "multiple.",
            place, source->source(), counted(source->rows(), "row"), block);
      for (std::size_t n = 0; n < people.size(); ++n) {
        for (std::size_t k = 0; k < people[n].size(); ++k)
          rows[people[n][k]] = (n * block + k) % source->rows();
      }
    }
    copy_rows(*source, rows, columns, false, table);
  };
  return {columns, join_some(columns) + " repeat the rows of a file", add, false};
}

}  // namespace covlab
