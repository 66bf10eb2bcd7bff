// Text as LaTeX prints it, written in ASCII for the T1 encoding.
#include <map>

#include "base/unicode.hpp"
#include "report/tables/latex.hpp"

namespace covlab {
namespace {

const std::map<char32_t, std::string_view> commands{{'\\', "\\textbackslash{}"},
                                                    {'~', "\\textasciitilde{}"},
                                                    {'^', "\\textasciicircum{}"},
                                                    {'<', "\\textless{}"},
                                                    {'>', "\\textgreater{}"},
                                                    {'|', "\\textbar{}"},
                                                    {'`', "\\textasciigrave{}"},
                                                    {'"', "\\textquotedbl{}"},
                                                    {U'–', "--{}"},
                                                    {U'—', "---{}"},
                                                    {U'‐', "-{}"},
                                                    {U'‑', "-{}"},
                                                    {U'‘', "\\textquoteleft{}"},
                                                    {U'’', "\\textquoteright{}"},
                                                    {U'“', "\\textquotedblleft{}"},
                                                    {U'”', "\\textquotedblright{}"},
                                                    {U'„', "\\quotedblbase{}"},
                                                    {U'‚', "\\quotesinglbase{}"},
                                                    {U'«', "\\guillemotleft{}"},
                                                    {U'»', "\\guillemotright{}"},
                                                    {U'…', "\\dots{}"},
                                                    {U'€', "\\texteuro{}"},
                                                    {U'£', "\\pounds{}"},
                                                    {U'¥', "\\textyen{}"},
                                                    {U'¢', "\\textcent{}"},
                                                    {U'§', "\\S{}"},
                                                    {U'¶', "\\P{}"},
                                                    {U'†', "\\dag{}"},
                                                    {U'‡', "\\ddag{}"},
                                                    {U'°', "\\textdegree{}"},
                                                    {U'©', "\\copyright{}"},
                                                    {U'®', "\\textregistered{}"},
                                                    {U'™', "\\texttrademark{}"},
                                                    {U'‰', "\\textperthousand{}"},
                                                    {U'½', "\\textonehalf{}"},
                                                    {U'¼', "\\textonequarter{}"},
                                                    {U'¾', "\\textthreequarters{}"},
                                                    {U'•', "\\textbullet{}"},
                                                    {U'¿', "\\textquestiondown{}"},
                                                    {U'¡', "\\textexclamdown{}"},
                                                    {U'\u00A0', "~"},
                                                    {U'\u202F', "\\,"},
                                                    {U'\u2009', "\\,"},
                                                    {U'Ł', "\\L{}"},
                                                    {U'ł', "\\l{}"},
                                                    {U'Ø', "\\O{}"},
                                                    {U'ø', "\\o{}"},
                                                    {U'Æ', "\\AE{}"},
                                                    {U'æ', "\\ae{}"},
                                                    {U'Œ', "\\OE{}"},
                                                    {U'œ', "\\oe{}"},
                                                    {U'Đ', "\\DJ{}"},
                                                    {U'đ', "\\dj{}"},
                                                    {U'Ð', "\\DH{}"},
                                                    {U'ð', "\\dh{}"},
                                                    {U'Þ', "\\TH{}"},
                                                    {U'þ', "\\th{}"},
                                                    {U'ß', "\\ss{}"},
                                                    {U'ı', "\\i{}"}};

const std::map<char32_t, std::string_view> symbols{
    {U'Γ', "\\Gamma"}, {U'Δ', "\\Delta"}, {U'Θ', "\\Theta"},  {U'Λ', "\\Lambda"},
    {U'Ξ', "\\Xi"},    {U'Π', "\\Pi"},    {U'Σ', "\\Sigma"},  {U'Φ', "\\Phi"},
    {U'Ψ', "\\Psi"},   {U'Ω', "\\Omega"}, {U'µ', "\\mu"},     {U'ϵ', "\\epsilon"},
    {U'±', "\\pm"},    {U'×', "\\times"}, {U'÷', "\\div"},    {U'≤', "\\le"},
    {U'≥', "\\ge"},    {U'≠', "\\ne"},    {U'≈', "\\approx"}, {U'∼', "\\sim"},
    {U'−', "-"},       {U'·', "\\cdot"},  {U'∞', "\\infty"},  {U'√', "\\surd"},
    {U'→', "\\to"},    {U'′', "'"},       {U'⁰', "^0"},       {U'¹', "^1"},
    {U'²', "^2"},      {U'³', "^3"},      {U'⁻', "^-"}};

// By the combining mark.
const std::map<char32_t, char> accents{{0x300, '`'}, {0x301, '\''}, {0x302, '^'}, {0x303, '~'},
                                       {0x304, '='}, {0x306, 'u'},  {0x307, '.'}, {0x308, '"'},
                                       {0x30A, 'r'}, {0x30B, 'H'},  {0x30C, 'v'}, {0x323, 'd'},
                                       {0x326, 'c'}, {0x327, 'c'},  {0x328, 'k'}};

// No column is as wide as a run of this many characters, so it must be broken somewhere.
constexpr std::size_t longest_word = 30;

std::string accented(const std::string& letter, char32_t mark) {
  if (mark == 0x302 && letter.starts_with('$'))
    return "$\\hat{" + letter.substr(1, letter.size() - 2) + "}$";
  return fmt::format("\\{}{{{}}}", accents.at(mark), letter);
}

bool is_subscript(char32_t code) { return code >= U'₀' && code <= U'₉'; }

std::string character(char32_t code) {
  static const Names greek{
      "alpha", "beta",   "gamma",   "delta", "varepsilon", "zeta",      "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",         "mathit{o}", "pi",   "rho",   "varsigma",
      "sigma", "tau",    "upsilon", "phi",   "chi",        "psi",       "omega"};
  if (const auto command = commands.find(code); command != commands.end())
    return std::string(command->second);
  if (code < 0x80) {
    const auto letter = static_cast<char>(code);
    return contains(std::string_view("&%$#_{}"), letter) ? std::string{'\\', letter}
                                                         : std::string(1, letter);
  }
  if (code >= U'α' && code <= U'ω') return "$\\" + greek[code - U'α'] + "$";
  if (is_subscript(code)) return fmt::format("$_{}$", static_cast<int>(code - U'₀'));
  if (symbols.contains(code)) return fmt::format("${}$", symbols.at(code));
  const std::u32string parts = decomposed(code);
  const auto is_accent = [](char32_t mark) { return accents.contains(mark); };
  if (parts.size() < 2 || parts[0] >= 0x80 ||
      !std::all_of(parts.begin() + 1, parts.end(), is_accent))
    return fmt::format("{{[U+{:04X}]}}", static_cast<int>(code));
  std::string letter = character(parts[0]);
  for (const char32_t mark : parts.substr(1)) letter = accented(letter, mark);
  return letter;
}

/// After a bracket, a comma or the like inside a name; or else where a run has grown too long.
bool may_break_after(const std::u32string& codes, std::size_t k, std::size_t run) {
  if (k + 1 == codes.size() || codes[k] == ' ' || codes[k + 1] == ' ') return false;
  return contains(std::u32string_view(U"(,:="), codes[k]) || run >= longest_word;
}

}  // namespace

std::string latex_text(std::string_view text, bool breakable) {
  const std::u32string codes = code_points(printable(text));
  std::string result;
  std::size_t run = 0;
  const std::size_t first = codes.find_first_not_of(U' ');
  for (std::size_t k = 0; k < codes.size(); ++k) {
    const char32_t code = codes[k];
    const bool is_first = k == first;
    std::string letter = character(code);
    if (is_subscript(code)) {
      std::string digits = std::to_string(code - U'₀');
      while (k + 1 < codes.size() && is_subscript(codes[k + 1]))
        digits += std::to_string(codes[++k] - U'₀');
      if (digits.size() > 1) letter = "$_{" + digits + "}$";
    }
    if (k + 1 < codes.size() && accents.contains(codes[k + 1]))
      letter = accented(letter, codes[++k]);
    // The end of the row before would take these for its own, and doubled ones are ligatures.
    const bool is_argument = is_first && (code == '[' || code == '*');
    const bool is_ligature = k + 1 < codes.size() && (code == '-' || code == ',' || code == '\'') &&
                             (codes[k + 1] == code || codes[k + 1] > 0x7F);
    result += is_argument ? "{" + letter + "}" : letter + (is_ligature ? "{}" : "");
    run = code == ' ' ? 0 : run + (letter.starts_with("{[U+") ? letter.size() : 1);
    if (!may_break_after(codes, k, run) || (!breakable && run < longest_word)) continue;
    result += "\\allowbreak{}";
    run = 0;
  }
  return result;
}

std::string latex_cell(const GridCell& cell, bool breakable) {
  if (!cell.latex.empty()) return cell.latex;
  if (!parse_number(cell.text)) return latex_text(cell.shown(), breakable);
  return cell.text[0] == '-' ? "$-$" + cell.shown().substr(1) : cell.shown();
}

std::size_t longest_unbroken(std::string_view text) {
  const std::u32string codes = code_points(printable(text));
  std::size_t longest = 0;
  for (std::size_t k = 0, run = 0; k < codes.size(); ++k) {
    const std::string letter = character(codes[k]);
    run = codes[k] == ' ' ? 0 : run + (letter.starts_with("{[U+") ? letter.size() : 1);
    longest = std::max(longest, run);
    if (may_break_after(codes, k, run)) run = 0;
  }
  return longest;
}

}  // namespace covlab
