#include "report/tables/table_spec.hpp"

#include "report/tables/headings.hpp"
#include "study/holdout.hpp"

namespace covlab {
namespace {

using json::Node;
using json::Section;

const Names table_keys{"name",        "caption",    "label",   "rows",     "columns",
                       "methods",     "parameters", "tests",   "where",    "measures",
                       "test_levels", "digits",     "percent", "mcse",     "counts",
                       "labels",      "latex",      "means",   "headings", "landscape"};

/// A name that goes into a path or into \label has nothing but letters, digits and `marks`.
std::string plain_name(const Section& section, const std::string& key, std::string_view marks) {
  std::string name = section.name(key);
  const auto is_plain = [&](char letter) {
    return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
           (letter >= '0' && letter <= '9') || contains(marks, letter);
  };
  if (name.size() > 100 || !std::all_of(name.begin(), name.end(), is_plain))
    section.at(key).mismatch(fmt::format("a short name of letters, digits and {}", marks));
  return name;
}

Names some_of(const Section& section, const std::string& key, const Names& known) {
  Names names = section.names(key);
  for (const std::string& name : names) {
    if (contains(known, name)) continue;
    reject("{}: '{}' is not one of {}. {}", section.at(key).place, name, join_some(known, 40),
           near_miss(name, known).value_or("Choose among those."));
  }
  return names;
}

/// Those of every study, this one's scores, and the quantiles that the table names.
Names known_measures(const Section& section, const Manifest& manifest) {
  Names known = table_measures();
  for (const std::string& score : manifest.scores) known.push_back(score_name(score));
  for (const std::string& name : section.names("measures")) {
    if (!name.starts_with("quantile")) continue;
    if (!probability_of_quantile(name))
      section.at("measures").mismatch("measures, with a quantile written as quantile(0.9)");
    known.push_back(name);
  }
  return known;
}

Names read_methods(const Section& section, const Manifest& manifest) {
  Names known = names_of(manifest.methods);
  for (const auto& method : manifest.methods) {
    if (!method.entry.empty()) add_once(known, method.entry);
  }
  Names methods;
  for (const std::string& name : some_of(section, "methods", known)) {
    for (const std::string& own : manifest.methods_named(name)) add_once(methods, own);
  }
  return methods;
}

std::vector<std::pair<std::string, Names>> read_means(const Section& section) {
  if (section.has("means") && section.at("means").type == Node::Type::boolean)
    return {section.flag("means") ? 1U : 0U, {"Mean", {}}};
  std::vector<std::pair<std::string, Names>> means;
  const auto [blocks, names] = own_keys(section, "means");
  for (const std::string& name : names) {
    if (means.emplace_back(name, blocks.names(name)).second.empty())
      blocks.at(name).mismatch("a list of one parameter or more");
  }
  return means;
}

/// A list of measures, or true for all of `usual`.
Names chosen_measures(const Section& section, const std::string& key, const Names& known,
                      const Names& usual) {
  if (section.has(key) && section.at(key).type == Node::Type::list)
    return some_of(section, key, known);
  return section.flag(key) ? usual : Names();
}

std::map<std::string, int> read_digits(const Section& section, const Names& measures) {
  constexpr json::Range allowed{0, 12};
  if (!section.has("digits")) return {};
  if (section.at("digits").type != Node::Type::object)
    return {{"", section.integer("digits", allowed)}};
  const Section each = section.section("digits", measures);
  std::map<std::string, int> digits;
  for (const std::string& measure : json::keys_of(section.at("digits")))
    digits[measure] = static_cast<int>(each.integer(measure, allowed));
  return digits;
}

Texts read_texts(const Section& section, const std::string& key) {
  Texts texts;
  for (const Node& item : section.has(key) ? section.at(key).as_object() : std::vector<Node>()) {
    if (item.type != Node::Type::text) item.mismatch("a text in double quotes");
    texts[parameter_key(item.key)] = item.text;
    // JSON reads the \b of "\beta" as a backspace, and the \r of "\rho" as a return.
    if (std::any_of(item.text.begin(), item.text.end(), [](char c) { return c >= 0 && c < ' '; }))
      item.mismatch("free of control characters; in JSON, write each backslash twice");
  }
  return texts;
}

/// The values by which `where` can choose the design. "design" is its number or its name.
Names answers_to(const Manifest& manifest, int design, const std::string& key) {
  if (key != "design") return {manifest.value_in(design, key)};
  Names names{std::to_string(design + 1)};
  for (const auto& [own, value] : manifest.designs[design].varied) {
    if (own == "name") names.push_back(value);
  }
  return names;
}

std::map<std::string, Names> read_where(const Section& section, const Manifest& manifest) {
  std::map<std::string, Names> where;
  if (!section.has("where")) return where;
  (void)section.section("where", joined({"design"}, manifest.varied_keys()));
  for (const Node& item : section.at("where").items) {
    Names known;
    for (int d = 0; d < std::ssize(manifest.designs); ++d) {
      for (const std::string& value : answers_to(manifest, d, item.key)) add_once(known, value);
    }
    for (const Node& value : item.type == Node::Type::list ? item.items : std::vector{item}) {
      const std::string text = value.type == Node::Type::text ? value.text : value.dump();
      if (!contains(known, text))
        reject("{}: no design has the {} '{}'. {}", value.place, item.key, text,
               suggestion(text, known));
      where[item.key].push_back(text);
    }
  }
  return where;
}

TableSpec read_table(const Section& section, const Manifest& manifest) {
  const Names dimensions = joined({"method", "parameter", "measure", "design"},
                                  joined(manifest.varied_keys(), manifest.method_keys()));
  const Names measures = known_measures(section, manifest);
  TableSpec table{.name = plain_name(section, "name", "_-"),
                  .caption = section.name("caption", ""),
                  .label = section.has("label") ? plain_name(section, "label", ":._-") : "",
                  .rows = some_of(section, "rows", dimensions),
                  .columns = some_of(section, "columns", dimensions),
                  .methods = read_methods(section, manifest),
                  .parameters = joined(section.names("parameters"), section.names("tests")),
                  .where = read_where(section, manifest),
                  .means = read_means(section),
                  .measures = some_of(section, "measures", measures),
                  .test_levels = section.numbers("test_levels", {0, 1, true}),
                  .digits = read_digits(section, measures),
                  .percent = chosen_measures(section, "percent", measures, share_measures()),
                  .mcse = chosen_measures(section, "mcse", measures, measures),
                  .has_counts = !section.has("counts") || section.flag("counts"),
                  .has_headings = section.flag("headings"),
                  .is_landscape = section.flag("landscape"),
                  .labels = read_texts(section, "labels"),
                  .latex = read_texts(section, "latex")};
  for (const std::string& dimension : table.rows) {
    if (contains(table.columns, dimension))
      reject("{}: '{}' is in both \"rows\" and \"columns\". Keep one.", section.place(), dimension);
  }
  for (const auto& [name, block] : table.means) {
    for (const std::string& parameter : table.parameters.empty() ? Names() : block) {
      if (std::ranges::none_of(table.parameters, std::bind_front(is_same_parameter, parameter)))
        reject("{}: '{}' is not among the table's \"parameters\". Add it there.",
               section.at("means").place, parameter);
    }
  }
  if (table.measures.empty() && (section.has("parameters") || !section.has("tests")))
    table.measures = {"bias", "fssd", "rmse", "coverage"};
  if (section.has("tests")) add_once(table.measures, std::string("rejection"));
  if (table.test_levels.empty()) table.test_levels = manifest.test_levels;
  return table;
}

}  // namespace

std::vector<TableSpec> read_tables(const Node& list, const Manifest& manifest) {
  std::vector<TableSpec> tables;
  Settings ignored;
  for (const Node& item : list.as_list()) {
    TableSpec table = read_table(Section(item, table_keys, ignored), manifest);
    if (contains(names_of(tables), table.name))
      reject("{}: two tables are named '{}'. Rename one.", item.place, table.name);
    tables.push_back(std::move(table));
  }
  return tables;
}

bool is_in_table(const TableSpec& table, const Manifest& manifest, int design) {
  return std::all_of(table.where.begin(), table.where.end(), [&](const auto& wanted) {
    return std::ranges::any_of(
        answers_to(manifest, design, wanted.first),
        [&](const std::string& value) { return contains(wanted.second, value); });
  });
}

}  // namespace covlab
