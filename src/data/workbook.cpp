// A sheet of an .xlsx workbook (ECMA-376), through libzip and pugixml.
#include <zip.h>

#include <memory>
#include <pugixml.hpp>

#include "base/encoding.hpp"
#include "data/cells.hpp"
#include "data/formats.hpp"

namespace covlab {
namespace {

using Xml = pugi::xml_node;

/// Whatever the prefix of its name space.
bool is_named(std::string_view name, std::string_view wanted) {
  return name.substr(name.find(':') + 1) == wanted;
}

std::vector<Xml> children(const Xml& parent, std::string_view name) {
  std::vector<Xml> found;
  for (const Xml& node : parent) {
    if (is_named(node.name(), name)) found.push_back(node);
  }
  return found;
}

Xml child(const Xml& parent, std::string_view name) {
  return parent.find_child([&](const Xml& node) { return is_named(node.name(), name); });
}

/// A string, which may come in formatted runs.
std::string text_of(const Xml& item) {
  std::string text = child(item, "t").child_value();
  for (const Xml& run : children(item, "r")) text += child(run, "t").child_value();
  return text;
}

class Workbook {
 public:
  Workbook(std::string_view bytes, const std::string& source) : source_(source) {
    zip_source_t* buffer = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    archive_.reset(zip_open_from_source(buffer, ZIP_RDONLY, nullptr));
    if (!archive_) {
      zip_source_free(buffer);
      damaged("it cannot be unpacked");
    }
    pugi::xml_document links;
    pugi::xml_document book;
    std::map<std::string, std::string> parts;
    for (const Xml& link : load("xl/_rels/workbook.xml.rels", links)) {
      const std::string target = link.attribute("Target").value();
      const std::string& part = parts[link.attribute("Id").value()] =
          target.starts_with('/') ? target.substr(1) : "xl/" + target;
      if (!std::string_view(link.attribute("Type").value()).ends_with("/sharedStrings")) continue;
      pugi::xml_document strings;
      for (const Xml& item : children(load(part, strings), "si")) strings_.push_back(text_of(item));
    }
    for (const Xml& sheet : children(child(load("xl/workbook.xml", book), "sheets"), "sheet")) {
      names_.emplace_back(sheet.attribute("name").value());
      parts_.push_back(
          parts[sheet.find_attribute([](const auto& one) { return is_named(one.name(), "id"); })
                    .value()]);
    }
  }

  Table read(const ReadOptions& options) {
    const int sheet = options.sheet.empty() ? only_sheet() : named_sheet(options.sheet);
    pugi::xml_document document;
    const Xml data = child(load(parts_[sheet], document), "sheetData");
    std::size_t width = 0;
    for_each_row(data, 0, [&](const Names& cells, std::size_t) {
      return (width = std::max(width, cells.size())) > 0;
    });
    const RowSource rows = [&](const RowVisitor& visit) { for_each_row(data, width, visit); };
    return build_table(rows, find_header(rows, options.header), true,
                       fmt::format("{}, sheet '{}'", source_, names_[sheet]), options);
  }

 private:
  [[noreturn]] void damaged(std::string_view why) const {
    reject(
        "{} is not a readable .xlsx workbook: {}. Save it again as .xlsx or CSV, and unpack a .zip "
        "first.",
        source_, why);
  }

  Xml load(const std::string& part, pugi::xml_document& document) {
    zip_stat_t about;
    if (zip_stat(archive_.get(), part.c_str(), 0, &about) != 0)
      damaged("it has no " + shortened(part));
    if (about.size > most_unpacked_bytes)
      reject("{} unpacks to more than the limit of 1 GB. Save it as CSV.", source_);
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen(archive_.get(), part.c_str(), 0), zip_fclose);
    std::string text;
    std::string piece(1U << 16U, '\0');
    zip_int64_t count = -1;
    while (file && text.size() <= about.size &&
           (count = zip_fread(file.get(), piece.data(), piece.size())) > 0)
      text.append(piece, 0, count);
    if (count != 0 || !document.load_buffer(text.data(), text.size()))
      damaged(shortened(part) + " is damaged");
    return document.document_element();
  }

  int only_sheet() {
    Names filled;
    for (std::size_t k = 0; k < names_.size(); ++k) {
      pugi::xml_document document;
      bool has_rows = names_.size() == 1;
      if (!has_rows)
        for_each_row(child(load(parts_[k], document), "sheetData"), 0,
                     [&](const Names&, std::size_t) { return !(has_rows = true); });
      if (has_rows) filled.push_back(names_[k]);
    }
    if (filled.empty())
      reject("{} has no sheet with data. Check that it is the file you meant.", source_);
    if (filled.size() > 1)
      reject("{} has the sheets {}. Choose one with --sheet.", source_, join_some(filled, 20));
    return index_of(names_, filled[0]);
  }

  [[nodiscard]] int named_sheet(const std::string& name) const {
    if (contains(names_, name)) return index_of(names_, name);
    const double number = parse_number(name).value_or(0);
    if (number >= 1 && number <= static_cast<double>(names_.size()))
      return static_cast<int>(number) - 1;
    reject("--sheet: {} has no sheet '{}'. {}", source_, name, suggestion(name, names_));
  }

  [[nodiscard]] std::string value_of(const Xml& cell) const {
    const std::string_view type = cell.attribute("t").value();
    const pugi::xml_text value = child(cell, "v").text();
    if (type == "inlineStr") return text_of(child(cell, "is"));
    if (type == "s") {
      if (value.as_ullong() >= strings_.size()) damaged("a cell names a string that is not there");
      return strings_[value.as_ullong()];
    }
    // A formula that was never calculated must not pass for a missing value.
    if (value.empty() && type != "str" && !child(cell, "f").empty())
      return std::string("=") + child(cell, "f").child_value();
    return value.get();
  }

  void for_each_row(const Xml& data, std::size_t width, const RowVisitor& visit) const {
    std::size_t line = 0;
    for (const Xml& row : data) {
      line = row.attribute("r").as_uint(line + 1);
      Names cells(width);
      bool has_content = false;
      std::size_t column = 0;
      for (const Xml& cell : children(row, "c")) {
        std::size_t stated = 0;
        for (const char* letter = cell.attribute("r").value();
             *letter >= 'A' && *letter <= 'Z' && stated <= most_columns; ++letter) {
          stated = 26 * stated + (*letter - 'A' + 1);
        }
        column = stated > 0 ? stated : column + 1;
        if (column > most_columns) damaged("a cell is past the last column");
        const std::string value(trim(value_of(cell)));
        if (value.empty()) continue;
        cells.resize(std::max(cells.size(), column));
        cells[column - 1] = value;
        has_content = true;
      }
      if (has_content && !visit(cells, line)) return;
    }
  }

  const std::string& source_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, zip_discard};
  Names strings_, names_, parts_;
};

}  // namespace

Table read_workbook(std::string_view bytes, const std::string& source, const ReadOptions& options) {
  return Workbook(bytes, source).read(options);
}

}  // namespace covlab
