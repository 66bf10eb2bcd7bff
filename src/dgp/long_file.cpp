#include "dgp/long_file.hpp"

#include "sample/panel.hpp"

namespace covlab {

LongFile::LongFile(std::shared_ptr<const Table> source, const Names& ids)
    : source_(std::move(source)) {
  std::vector<std::vector<std::size_t>> rows;
  std::vector<std::size_t> firsts;
  Column numbers{number_column};
  const std::vector<int> owners = numbered_together(*source_, ids);
  for (std::size_t row = 0; row < owners.size(); ++row) {
    if (owners[row] == std::ssize(rows)) {
      rows.emplace_back();
      firsts.push_back(row);
      numbers.values.push_back(owners[row]);
    }
    rows[owners[row]].push_back(row);
  }
  Table situations = source_->select(firsts);
  situations.set(std::move(numbers));
  situations_ = std::make_shared<const Table>(std::move(situations));
  rows_ = std::make_shared<const decltype(rows)>(std::move(rows));
}

Covariate LongFile::in_long_rows(Covariate choose, const Names& columns,
                                 const Names& renumbered) const {
  std::erase(choose.names, number_column);
  for (const std::string& name : columns) add_once(choose.names, name);
  choose.description =
      fmt::format("{} come from the situations of a file", join_some(choose.names));
  choose.add = [add = choose.add, file = *this, columns, renumbered](Table& table, Random& random) {
    add(table, random);
    std::vector<std::size_t> rows;
    std::vector<std::size_t> owners;
    for (std::size_t s = 0; s < table.rows(); ++s) {
      const auto& own = (*file.rows_)[static_cast<std::size_t>(table.numbers(number_column)[s])];
      rows.insert(rows.end(), own.begin(), own.end());
      owners.resize(rows.size(), s);
    }
    table = without_columns(table, {number_column}).select(owners);
    copy_rows(*file.source_, rows, columns, true, table);
    for (const std::string& name : renumbered) {
      Column ids{name};
      for (const std::size_t s : owners) ids.values.push_back(static_cast<double>(s + 1));
      table.set(std::move(ids));
    }
  };
  return choose;
}

}  // namespace covlab
