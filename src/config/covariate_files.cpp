// The covariates that come from a file: how it is read, and how its rows, situations or people are
// taken.
#include <nlohmann/json.hpp>

#include "base/hash.hpp"
#include "config/covariates.hpp"
#include "dgp/long_file.hpp"
#include "sample/panel.hpp"
#include "table/csv.hpp"

namespace covlab::config {
namespace {

/// They stay out of the settings, where the checksum of what was read stands for them.
ReadOptions read_options(const Section& covariate) {
  ReadOptions options;
  if (!covariate.has("read")) return options;
  Settings ignored;
  const Section section(covariate.at("read"),
                        {"delimiter", "decimal", "encoding", "sheet", "header", "case", "missing",
                         "skip", "text", "totals"},
                        ignored);
  const auto one_of = [&](const std::string& key, const Names& choices) {
    return section.has(key) ? choices[section.choice(key, choices)] : "";
  };
  options.delimiter = one_of("delimiter", delimiter_names);
  options.decimal = one_of("decimal", {"point", "comma"});
  options.encoding = section.name("encoding", "");
  options.sheet = section.name("sheet", "");
  options.header = section.integer("header", {1, 1e7}, 0);
  options.letter_case = one_of("case", {"merge", "keep"});
  if (section.has("missing")) options.missing = section.names("missing");
  if (section.has("skip")) options.skip = section.integer("skip", {0, 1e7});
  options.text = section.names("text");
  options.totals = one_of("totals", {"keep"});
  return options;
}

}  // namespace

std::string as_json(const ReadOptions& options) {
  nlohmann::ordered_json keys = nlohmann::ordered_json::object();
  for (const auto& [key, text] : Texts{{"delimiter", options.delimiter},
                                       {"decimal", options.decimal},
                                       {"encoding", options.encoding},
                                       {"sheet", options.sheet},
                                       {"case", options.letter_case},
                                       {"totals", options.totals}}) {
    if (!text.empty()) keys[key] = text;
  }
  if (options.header > 0) keys["header"] = options.header;
  if (options.missing != usual_missing) keys["missing"] = options.missing;
  if (options.skip) keys["skip"] = *options.skip;
  if (!options.text.empty()) keys["text"] = options.text;
  return keys.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

const CovariateReader::File& CovariateReader::file_of(const Section& section,
                                                      const Names& columns) {
  const Path path = folder_ / section.at("file").as_name();
  ReadOptions options = read_options(section);
  options.use = {.ids = structure_.ids, .keeps_others = true};
  if (!columns.empty()) options.use.read = columns;
  File& file = files_[path.string() + (section.has("read") ? section.at("read").dump() : "") +
                      join(columns)];
  try {
    if (!file.table) {
      file.table = std::make_shared<const Table>(read_table(path, options));
      std::string content = to_csv(*file.table);
      for (const Column& column : file.table->columns()) {
        if (column.has_order || contains(options.text, column.name))
          content += csv_line(joined({column.name}, column.labels));
      }
      file.checksum = fingerprint(content);
    }
    for (const std::string& name : columns) (void)file.table->column(name);
  } catch (const InputError& error) {
    reject("{}: {}", section.at("file").place, error.what());
  }
  return file;
}

Names CovariateReader::situation_in(const Section& section, const Table& table) const {
  Names ids = structure_.situation;
  const auto is_absent = [&](const std::string& name) { return table.find(name) == nullptr; };
  // A design that all people see does not name them.
  if (is_absent(structure_.person)) std::erase(ids, structure_.person);
  const bool lacks_labels = !structure_.alternative.empty() && is_absent(structure_.alternative);
  if (ids.empty() || section.has("by") || lacks_labels || std::ranges::any_of(ids, is_absent))
    return {};
  // Columns that describe whole situations can be taken from any of their rows.
  const Names columns = section.names("columns");
  const bool differs = columns.empty() || numbered_together(table, joined(ids, columns)) !=
                                              numbered_together(table, ids);
  return differs ? ids : Names();
}

Covariate CovariateReader::read_file_columns(const Section& section) {
  section.only({"file", "columns", "resample", "repeat", "by", "read"}, "covariates from a file");
  Names columns = section.names("columns");
  if (section.has("resample") && section.at("resample").type == Node::Type::text) {
    (void)section.choice("resample", {"person"});
    section.forbid({"by"}, "does not apply where whole people are resampled");
    for (const std::string& name : {layout_.columns.person, layout_.columns.period}) {
      if (!columns.empty() && !name.empty()) add_once(columns, name);
    }
  } else {
    (void)section.flag("resample");
  }
  if (section.flag("repeat")) section.forbid({"resample", "by"}, "does not go with 'repeat'");
  if (!open_files_) {
    (void)read_options(section);
    return {};
  }
  const File& file = file_of(section, columns);
  if (columns.empty())
    columns = names_of(without_columns(*file.table, structure_.outcome_columns).columns());
  section.record("file " + file.checksum, "the data with that checksum");
  return situation_in(section, *file.table).empty()
             ? rows_of_file(section, file.table, columns)
             : situations_of_file(section, file.table, columns);
}

Covariate CovariateReader::situations_of_file(const Section& section,
                                              const std::shared_ptr<const Table>& table,
                                              Names columns) {
  if (std::exchange(is_long_, true) || layout_.burn_in > 0)
    reject(R"({}: a study takes one file with a row for each alternative, and then no "burn_in".)",
           section.place());
  const LongFile file(table, situation_in(section, *table));
  const std::string& person = layout_.columns.person;
  for (const std::string& name : joined(structure_.situation, {structure_.alternative}))
    add_once(columns, name);
  for (const std::string& name : {person, std::string()}) std::erase(columns, name);
  if (layout_.numbers_periods) std::erase(columns, layout_.columns.period);
  // A situation that is drawn twice needs two names, unless those of its people tell them apart.
  Names renumbered;
  if ((section.has("resample") || section.has("repeat")) && !contains(structure_.situation, person))
    renumbered = structure_.situation;
  std::erase(renumbered, structure_.person);
  std::erase(renumbered, structure_.data.period);
  return file.in_long_rows(rows_of_file(section, file.situations(), {LongFile::number_column}),
                           columns, renumbered);
}

Covariate CovariateReader::rows_of_file(const Section& section,
                                        const std::shared_ptr<const Table>& table,
                                        const Names& columns) {
  if (section.has("resample") && section.at("resample").type == Node::Type::text) {
    require_names({Expression::name(layout_.columns.person), section.at("resample").place}, {},
                  *table);
    return resampled_people(table, columns, layout_.columns.person);
  }
  if (!structure_.situation.empty() && contains(columns, structure_.alternative))
    doubts_.push_back(
        fmt::format("each row of {} is taken as a whole situation, though it has '{}'; a file with "
                    "a row for each alternative needs {} too, and no \"by\"",
                    table->source(), structure_.alternative, join(structure_.situation, " and ")));
  if (section.flag("repeat"))
    return repeated_design(table, columns, layout_.columns.person, section.place());
  const bool resample = section.flag("resample");
  if (resample &&
      (contains(columns, structure_.person) ||
       (is_long_ && layout_.menus.empty() && table->find(structure_.person) != nullptr)))
    doubts_.push_back(fmt::format(
        R"("resample": true draws single rows and keeps their '{}', so the same person comes again and again, and the file's people are not a sample. Use "resample": "person")",
        structure_.person));
  return copied_covariates(table, columns, resample, section.place());
}

}  // namespace covlab::config
