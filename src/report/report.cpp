#include "report/report.hpp"

#include "report/plots/design_plots.hpp"
#include "report/plots/plots.hpp"
#include "report/solutions.hpp"
#include "report/tables/tables.hpp"

namespace covlab {
namespace {

// These keep the page of a large study quick to open; the CSV files have everything.
constexpr int most_plotted_designs = 12;
constexpr int most_tabled_designs = 200;
constexpr std::size_t most_listed_fits = 200;
// The characters of a table that fit across the page.
constexpr std::size_t page_width = 122;

constexpr std::string_view style = R"(
body { font: 15px/1.55 system-ui, Helvetica, Arial, sans-serif; color: #1c2430; margin: 0; }
header { background: #16324f; color: #fff; padding: 26px 0 18px; }
header div, main { max-width: 1000px; margin: 0 auto; padding: 0 20px; }
h1 { font-size: 26px; line-height: 1.25; margin: 0 0 4px; overflow-wrap: anywhere; }
header p { margin: 0 0 10px; color: #c9d7e6; }
nav a { color: #fff; margin-right: 20px; }
main { padding-bottom: 50px; }
h2 { font-size: 20px; margin: 32px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #d9dee5; }
h3 { font-size: 16px; margin: 22px 0 6px; }
p, dd { overflow-wrap: anywhere; }
dl { display: grid; grid-template-columns: minmax(0, max-content) 1fr; gap: 2px 16px; }
dt { font-weight: 600; } dd { margin: 0; }
.scroll { overflow-x: auto; margin: 10px 0 16px; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; min-width: 60%;
        border-top: 2px solid #1c2430; border-bottom: 2px solid #1c2430; }
th, td { padding: 3px 9px; text-align: right; white-space: nowrap; }
thead th { border-bottom: 1px solid #1c2430; }
.pivot { max-height: 75vh; overflow-y: auto; } .pivot table { min-width: 0; }
.pivot thead { position: sticky; top: 0; background: #fff; box-shadow: 0 1px 0 #1c2430; }
.pivot tr th { border-bottom: 0; }
.wide table { font-size: 11px; } .wide th, .wide td { padding: 2px 3px; }
.pivot td.span { text-align: center; }
.pivot th.span { text-align: center; background: linear-gradient(#9aa4b1, #9aa4b1) bottom / 90% 1px no-repeat; }
.warnings { background: #fff6e5; border-left: 3px solid #e69f00; margin: 20px 0; padding: 8px 12px 8px 28px; font-size: 14px; }
tr:hover td { background: #f4f5f7; }
.label, .group th { text-align: left; } .group th { background: #eaf0f6; }
.fits td { white-space: normal; vertical-align: top; border-bottom: 1px solid #e6e9ee; }
.fits td:last-child, pre { font: 12px/1.5 ui-monospace, monospace; }
.fits td:last-child { user-select: all; }
pre { background: #f4f5f7; padding: 12px; overflow-x: auto; }
.note { color: #55606e; font-size: 13px; }
details { margin: 8px 0; } summary { cursor: pointer; font-weight: 600; color: #16324f; }
svg { max-width: 100%; height: auto; vertical-align: top; margin: 8px 0; }
)";

std::string element(std::string_view tag, std::string_view text, std::string_view attributes = "") {
  return fmt::format("<{0}{1}>{2}</{0}>\n", tag, attributes, html_text(text));
}

std::string note(std::string_view text) { return element("p", text, " class=\"note\""); }

std::string folded(std::string_view title, const std::string& html, bool open = false) {
  return fmt::format("<details{}>{}{}</details>\n", open ? " open" : "", element("summary", title),
                     html);
}

class Page {
 public:
  Page(const Path& folder, const Results& results, const Summary& summary, const Overview& overview)
      : plots_(folder / "plots"), results_(results), summary_(summary), overview_(overview) {
    make_folder(plots_);
  }

  std::string html() {
    const Manifest& manifest = results_.manifest;
    const bool is_few = results_.designs() <= few_designs;
    std::vector<std::pair<std::string, std::string>> sections;
    if (const Grid& solved = overview_.solutions; manifest.target)
      sections.emplace_back("Solution", element("h3", solved.title()) + to_html(solved) +
                                            plot("solve", solutions_plot(results_)));
    if (const Grid& focus = overview_.focus; is_few && !focus.rows.empty())
      sections.emplace_back("Focus", element("h3", focus.title()) + to_html(focus));
    if (is_few) sections.emplace_back("The study", description());
    if (results_.designs() > 1) sections.emplace_back("Across designs", across_designs());
    if (const std::string text = further_tables(); !text.empty())
      sections.emplace_back("Tables", text);
    if (!is_few) sections.emplace_back("The study", description());
    sections.emplace_back(results_.designs() > 1 ? "Each design" : "Results", designs());
    sections.emplace_back("Fits that need a look", troubled_fits());
    if (!manifest.config.empty()) sections.emplace_back("Reproduction", reproduction());
    std::string links;
    std::string body = warnings();
    for (std::size_t k = 0; k < sections.size(); ++k) {
      links += element("a", sections[k].first, fmt::format(" href=\"#part{}\"", k + 1));
      body += element("h2", sections[k].first, fmt::format(" id=\"part{}\"", k + 1)) +
              sections[k].second;
    }
    return fmt::format(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta "
        "name=\"viewport\" "
        "content=\"width=device-width, initial-scale=1\">\n{}<style>{}</style>\n</head>\n<body>\n"
        "<header><div>{}{}<nav>{}</nav></div></header>\n<main>\n{}</main>\n</body>\n</html>\n",
        element("title", manifest.title), style, element("h1", manifest.title),
        element("p", totals()), links, body);
  }

 private:
  /// Saves the figure, and returns it for the page.
  [[nodiscard]] std::string plot(const std::string& name, const Figure& figure) const {
    if (figure.panels.empty()) return "";
    std::string svg = figure.svg();
    write_file(plots_ / (name + ".svg"), svg);
    return svg;
  }

  [[nodiscard]] std::string totals() const {
    std::array<std::size_t, 4> counts{};
    results_.for_each([&](const Slot&, const StoredFit& fit) {
      counts[static_cast<int>(fit.status)] += fit.done() ? 1 : 0;
    });
    return fmt::format("{}, {}. Fits: {} converged, {} at a boundary, {} not converged, {} failed.",
                       counted(results_.designs(), "design"), counted(results_.methods(), "method"),
                       counts[0], counts[1], counts[2], counts[3]);
  }

  [[nodiscard]] std::string description() const {
    std::string text;
    for (const std::string& paragraph : results_.manifest.description)
      text += element("p", paragraph);
    text += "<dl>\n";
    for (const auto& method : results_.manifest.methods)
      text += element("dt", method.name) + element("dd", method.description);
    return text + "</dl>\n";
  }

  [[nodiscard]] std::string warnings() const {
    std::string items;
    for (const std::string& warning : overview_.warnings) items += element("li", warning);
    return items.empty() ? "" : "<ul class=\"warnings\">" + items + "</ul>\n";
  }

  [[nodiscard]] std::string across_designs() const {
    std::string text =
        overview_.designs.rows.empty()
            ? ""
            : element("h3", overview_.designs.caption.text) + to_html(overview_.designs);
    const auto add = [&](const std::string& name, const Figure& figure, bool open) {
      if (!figure.panels.empty())
        text += folded(figure.title, plot("designs-" + name, figure), open);
    };
    for (const Measure measure : {Measure::bias, Measure::rmse, Measure::coverage}) {
      add(measure_names[static_cast<int>(measure)],
          across_designs_plot(results_, summary_, measure), measure == Measure::bias);
    }
    add("power", power_plot(results_, summary_, main_test_level(results_.manifest)), true);
    return text;
  }

  [[nodiscard]] std::string further_tables() const {
    std::string text;
    for (const Grid& table : joined(overview_.chosen, {overview_.tests, overview_.scores})) {
      if (table.rows.empty()) continue;
      text += element("h3", table.title()) + to_html(table);
    }
    const Grid& criteria = overview_.criteria;
    return criteria.rows.empty() ? text : text + folded(criteria.caption.text, to_html(criteria));
  }

  [[nodiscard]] std::string design_plots(int d) const {
    const std::string stem = fmt::format("design-{}-", d + 1);
    std::string text =
        plot(stem + "bias", interval_plot(results_, summary_, d, Measure::bias)) +
        plot(stem + "coverage", interval_plot(results_, summary_, d, Measure::coverage)) +
        plot(stem + "distributions", distribution_plot(results_, summary_, d)) +
        plot(stem + "p-values", p_value_plot(results_, summary_, d));
    for (int m = 0; m < results_.methods(); ++m) {
      const Figure figure = zip_plot(results_, summary_, d, m);
      if (!figure.panels.empty())
        text += folded("Zip plots for " + results_.manifest.methods[m].name,
                       plot(fmt::format("{}zip-{}", stem, m + 1), figure), m == 0);
    }
    return text;
  }

  [[nodiscard]] std::string designs() const {
    std::string text;
    const std::string explained = note(table_note(results_, summary_));
    for (int d = 0; d < std::min(results_.designs(), most_tabled_designs); ++d) {
      std::string part = to_html(methods_table(results_, summary_, d));
      part += d < most_plotted_designs
                  ? design_plots(d)
                  : note(fmt::format("Only the first {} designs have their own plots.",
                                     most_plotted_designs));
      std::string tables;
      const Grid paper = paper_table(results_, summary_, d);
      for (const Grid& panel : panels_within(paper, column_widths(paper), page_width, 3))
        tables += to_html(panel);
      part += folded("Estimates, APB, ASE, FSSD, RE and coverage", tables + explained, true);
      part +=
          folded("Further measures, with Monte Carlo standard errors",
                 to_html(measures_table(results_, summary_, d)) +
                     note("The precision gain is against " + results_.manifest.reference + "."));
      if (results_.methods() > 1) {
        part += folded("Paired differences, with Monte Carlo standard errors",
                       to_html(differences_table(results_, summary_, d)), true);
      }
      text += results_.designs() == 1 ? element("h3", design_title(results_, d)) + part
                                      : folded(design_title(results_, d), part,
                                               d == 0 && results_.designs() <= few_designs);
    }
    if (results_.designs() > most_tabled_designs)
      text += note("The later designs are in summary.csv and table.md.");
    return text;
  }

  [[nodiscard]] std::string troubled_fits() const {
    Grid grid{{{"Design", "Replication", "Method", "Status", "Message", "Replay with"}}, 6};
    std::size_t count = 0;
    for (const Status status : {Status::failed, Status::not_converged, Status::boundary}) {
      results_.for_each([&](const Slot& slot, const StoredFit& fit) {
        if (!fit.done() || fit.status != status || ++count > most_listed_fits) return;
        grid.rows.push_back({std::to_string(slot.design + 1), std::to_string(slot.replication),
                             results_.manifest.methods[slot.method].name, name_of(status),
                             fit.message, replay_command(results_.manifest, slot)});
      });
    }
    if (count == 0) return element("p", "Every fit converged to an interior optimum.");
    return "<div class=\"fits\">" + to_html(grid) + "</div>\n" +
           (count > most_listed_fits ? note(fmt::format("These are {} of {}; fits.csv has all.",
                                                        most_listed_fits, count))
                                     : "");
  }

  [[nodiscard]] std::string reproduction() const {
    Names facts;
    for (const Settings* list : {&results_.manifest.versions, &results_.manifest.machine}) {
      for (const auto& [name, value] : *list) facts.push_back(fmt::format("{} {}", name, value));
    }
    for (const Settings& later : results_.manifest.later_versions) {
      Names changes;
      for (const auto& [name, value] : changes_between(results_.manifest.versions, later))
        changes.push_back(fmt::format("{} {}", name, value));
      facts.push_back("later fits with " + join(changes));
    }
    std::string config;
    for (std::string_view rest = results_.manifest.config; !rest.empty();) {
      const std::size_t end = std::min(rest.find('\n'), rest.size() - 1) + 1;
      config += html_text(rest.substr(0, end)) + '\n';
      rest.remove_prefix(end);
    }
    return element("p", fmt::format("Seed {}; {}.", results_.manifest.seed, join(facts, "; "))) +
           folded("The config", "<pre>" + config + "</pre>\n");
  }

  Path plots_;
  const Results& results_;
  const Summary& summary_;
  const Overview& overview_;
};

}  // namespace

void write_report(const Path& folder, const Results& results, const Summary& summary,
                  const Overview& overview) {
  write_file(folder / "report.html", Page(folder, results, summary, overview).html());
}

std::string replay_command(const Manifest& manifest, const Slot& slot) {
  if (manifest.config_path.empty()) return "";
  return fmt::format("{} fit {} --seed {} --design {} --replication {} --method={}",
                     shell_word(manifest.program), shell_word(manifest.config_path), manifest.seed,
                     slot.design + 1, slot.replication,
                     shell_word(manifest.methods[slot.method].name));
}

}  // namespace covlab
