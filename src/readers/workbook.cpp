// An .xlsx workbook (ECMA-376): which sheets it has, and where.
#include <map>

#include "readers/formats.hpp"
#include "readers/sheet.hpp"
#include "readers/workbook_dates.hpp"

namespace covlab {
namespace {

struct Link {
  std::string type, part;
};

/// What a part refers to, by id. The package itself is the part with no name.
std::map<std::string, Link> links_of(const XmlArchive& archive, const Path& part) {
  std::map<std::string, Link> links;
  const auto open = [&](std::string_view name, const Attributes& attributes) {
    if (name != "Relationship") return;
    std::string target(attributes["Target"]);
    std::replace(target.begin(), target.end(), '\\', '/');
    const std::string_view type = attributes["Type"];
    links[std::string(attributes["Id"])] = {
        std::string(type.substr(type.rfind('/') + 1)),
        (Path("/") / part.parent_path() / target).lexically_normal().relative_path().string()};
  };
  archive.parse((part.parent_path() / "_rels" / (part.filename().string() + ".rels")).string(),
                {.open = open});
  return links;
}

std::string part_of_type(const std::map<std::string, Link>& links, std::string_view type) {
  for (const auto& [id, link] : links) {
    if (link.type == type) return link.part;
  }
  return "";
}

/// A workbook often has amounts as strings by accident. So a column is of codes only if it has no
/// stored number, and a string of digits that begins with a 0, as a postcode may.
std::vector<std::size_t> columns_of_codes(const Sheet& sheet, const Header& header) {
  std::vector<bool> has_number(header.width);
  std::vector<bool> has_code(header.width);
  sheet.visit(header.line, [&](Row cells, std::size_t line) {
    for (std::size_t k = 0; line > header.line && k < std::min(header.width, cells.size()); ++k) {
      const std::string_view text = cells[k].text;
      if (cells[k].is_stored()) has_number[k] = true;
      if (text.size() > 1 && text[0] == '0' && text.find_first_not_of("0123456789") == text.npos)
        has_code[k] = true;
    }
    return true;
  });
  std::vector<std::size_t> columns = first_integers(header.width);
  std::erase_if(columns, [&](std::size_t k) { return has_number[k] || !has_code[k]; });
  return columns;
}

class Workbook {
 public:
  Workbook(std::string_view bytes, const std::string& source)
      : source_(source), archive_(bytes, source) {
    std::string book =
        archive_.has("_rels/.rels") ? part_of_type(links_of(archive_, ""), "officeDocument") : "";
    if (book.empty()) book = "xl/workbook.xml";
    if (book.ends_with(".bin")) archive_.damaged("it is a binary one, .xlsb");
    std::map<std::string, Link> links = links_of(archive_, book);
    strings_ = part_of_type(links, "sharedStrings");
    const std::string styles = part_of_type(links, "styles");
    bool is_from_1904 = false;
    const auto open = [&](std::string_view name, const Attributes& attributes) {
      if (name == "workbookPr" && contains(Names{"1", "true"}, attributes["date1904"]))
        is_from_1904 = true;
      if (name != "sheet") return;
      names_.emplace_back(attributes["name"]);
      parts_.push_back(links[std::string(attributes["id"])].part);
      if (contains(Names{"hidden", "veryHidden"}, attributes["state"]))
        hidden_.push_back(names_.back());
    };
    archive_.parse(book, {.open = open});
    if (is_from_1904 && !styles.empty()) from_1904_ = date_styles(archive_, styles);
  }

  [[nodiscard]] Table read(const ReadOptions& options) const {
    const int number = options.sheet.empty() ? only_sheet() : named_sheet(options.sheet);
    const Sheet sheet(archive_, parts_[number], strings_, from_1904_);
    const Header header = find_header(
        [&](const RowVisitor& visit) { sheet.visit(std::string::npos, visit); }, options);
    return build_table({.rows = [&](const RowVisitor& visit) { sheet.visit(header.line, visit); },
                        .header = header,
                        .source = fmt::format("{}, sheet '{}'", source_, names_[number]),
                        .strings = columns_of_codes(sheet, header)},
                       options);
  }

 private:
  [[nodiscard]] int only_sheet() const {
    Names filled;
    for (std::size_t k = 0; k < names_.size(); ++k) {
      if (names_.size() == 1 || Sheet::has_content(archive_, parts_[k]))
        filled.push_back(names_[k]);
    }
    const auto is_hidden = [&](const std::string& name) { return contains(hidden_, name); };
    if (!std::ranges::all_of(filled, is_hidden)) std::erase_if(filled, is_hidden);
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

  const std::string& source_;
  XmlArchive archive_;
  std::string strings_;
  Names names_, parts_, hidden_;
  std::vector<bool> from_1904_;
};

}  // namespace

Table read_workbook(std::string_view bytes, const std::string& source, const ReadOptions& options) {
  return Workbook(bytes, source).read(options);
}

}  // namespace covlab
