#include "report/save_fit.hpp"

#include "report/plots/chain_plots.hpp"
#include "report/plots/covariance_plot.hpp"
#include "report/tables/fit_table.hpp"
#include "table/csv.hpp"

namespace covlab {

void save_fit(const Path& folder, const SavedFit& saved, const Method& method,
              const std::vector<Path>& inputs) {
  const Fit& fit = saved.fit;
  const auto path_of = [&](const std::string& table) {
    return folder / Path(table + ".csv").filename();
  };
  std::vector<Path> written{folder / "fit.json", folder / "coefficients.csv"};
  for (const auto* tables : {&fit.tables, &fit.samples}) {
    for (const auto& [name, table] : *tables) written.push_back(path_of(name));
  }
  for (const Path& input : inputs) {
    if (std::ranges::any_of(written, std::bind_front(is_same_file, input)))
      reject("{} would be overwritten by the fit. Choose another --out.", input.string());
  }

  write_file(folder / "fit.json", to_json_text(saved));
  write_file(folder / "coefficients.csv", coefficients_as_csv(fit));
  for (const auto* tables : {&fit.tables, &fit.samples}) {
    for (const auto& [name, table] : *tables) write_file(path_of(name), to_csv(table));
  }
  if (method.model && has_chains(fit)) {
    write_file(folder / "trace.svg", traces_as_svg(fit));
    write_file(folder / "ranks.svg", ranks_as_svg(fit));
  }
  Names random = method.model ? structure_of(*method.model, fit).random : Names();
  std::erase_if(random, [names = names_of(fit.parameters)](const std::string& name) {
    return !contains(names, fmt::format("cov({0},{0})", name));
  });
  if (!random.empty() && !fit.parameters.empty() && method.model->structure().classes == 1)
    write_file(folder / "covariance.svg", covariance_as_svg(fit, random));
}

}  // namespace covlab
