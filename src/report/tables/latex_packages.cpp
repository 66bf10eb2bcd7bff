#include <functional>

#include "report/tables/latex.hpp"

namespace covlab {
namespace {

/// Whether the text has the command, and not only a longer one that begins like it.
bool has_command(std::string_view latex, const std::string& command) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  const std::string whole = "\\" + command;
  for (std::size_t at = latex.find(whole); at != std::string::npos;
       at = latex.find(whole, at + 1)) {
    const std::size_t end = at + whole.size();
    if (end == latex.size() || !is_letter(whole.back()) || !is_letter(latex[end])) return true;
  }
  return false;
}

}  // namespace

Names latex_packages(std::string_view latex) {
  static const std::vector<std::pair<std::string, Names>> commands{
      {"amsmath",
       {"text", "boldsymbol", "operatorname", "tfrac", "dfrac", "binom", "overset", "lvert",
        "lVert"}},
      {"amssymb",
       {"mathbb", "mathfrak", "leqslant", "geqslant", "varnothing", "checkmark", "intercal"}},
      {"array", {"arraybackslash"}},
      {"bm", {"bm"}},
      {"booktabs", {"toprule"}},
      // The default encoding lacks these.
      {font_encoding,
       {"textquotedbl", "quotedblbase", "quotesinglbase", "guillemotleft", "guillemotright", "DJ",
        "dj", "DH", "dh", "TH", "th", "k"}},
      {"graphicx", {"resizebox", "rotatebox", "scalebox"}},
      {"longtable", {"begin{longtable}"}},
      {"rotating", {"begin{sidewaystable}"}}};
  Names packages;
  for (const auto& [package, own] : commands) {
    if (std::ranges::any_of(own, std::bind_front(has_command, latex))) packages.push_back(package);
  }
  return packages;
}

}  // namespace covlab
