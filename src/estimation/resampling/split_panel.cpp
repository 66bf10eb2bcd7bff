#include "estimation/resampling/split_panel.hpp"

#include <set>

#include "estimation/inference/ratio_test.hpp"
#include "estimation/source_rows.hpp"

namespace covlab {
namespace {

/// One half of each person's periods. Where their number is odd, the middle one goes with the
/// earlier half in one split and with the later in another.
struct Half {
  Mask has_origin;
  double share = 0;  ///< of all the rows in all the halves
};

std::vector<Half> halves_of(const SourceRows& data, const Sample& used) {
  const Table& table = used.table();
  const std::vector<int> people =
      data.structure().data.person.empty() ? std::vector(table.rows(), 0) : used.people();
  const std::vector<double>& periods = table.numbers(data.structure().data.period);
  std::vector<std::set<double>> own(used.people_count());
  for (std::size_t row = 0; row < people.size(); ++row) own[people[row]].insert(periods[row]);
  const bool has_odd =
      std::ranges::any_of(own, [](const auto& some) { return some.size() % 2 == 1; });
  const std::size_t splits = has_odd ? 2 : 1;
  std::vector halves(2 * splits, Half{Mask(data.table().rows(), 0)});
  const std::vector<double>& origins = table.numbers(origin_column);
  for (std::size_t row = 0; row < people.size(); ++row) {
    const std::set<double>& some = own[people[row]];
    const auto rank =
        static_cast<std::size_t>(std::distance(some.begin(), some.find(periods[row])));
    for (std::size_t split = 0; split < splits; ++split) {
      Half& half = halves[2 * split + (rank < (some.size() + split) / 2 ? 0 : 1)];
      half.has_origin[static_cast<std::size_t>(origins[row])] = 1;
      half.share += 1 / static_cast<double>(splits * people.size());
    }
  }
  return halves;
}

/// The other rows stay, for their lags.
Table with_only(const Half& half, Table table) {
  Column history{history_column};
  for (const double origin : table.numbers(origin_column))
    history.values.push_back(half.has_origin[static_cast<std::size_t>(origin)] != 0 ? 0 : 1);
  table.set(std::move(history));
  return table;
}

std::string fault_of(const Fit& half, const Fit& whole) {
  if (!is_optimum(half)) return "the fit fails: " + half.message;
  Names lacking = names_of(whole.parameters);
  std::erase_if(lacking, [&](const std::string& name) { return position_in(half, name) >= 0; });
  return fmt::format("{} cannot be estimated; use terms that both halves have, such as a trend",
                     join_some(lacking));
}

Fit corrected_fit(const Method& method, const Table& table, Random& random,
                  const FitContext& context) {
  const SourceRows data(table, method.basis.get());
  const Solution whole = solve_marked(method, data.table(), random, context);
  Fit fit = whole.fit;
  if (!is_optimum(fit)) return fit;
  std::vector<double> biases(fit.parameters.size(), 0.0);
  for (const Half& half : halves_of(data, data.used_by({whole.sample.get()}))) {
    const Fit part = refit_marked(method, with_only(half, data.table()), random,
                                  context_like(whole.fit, context));
    fit.iterations += part.iterations;
    fit.evaluations += part.evaluations;
    const auto found = is_optimum(part) ? counterparts(whole.fit, part) : std::nullopt;
    if (!found)
      return {Status::failed,
              "there is no split-panel correction, since in one half of the panel " +
                  fault_of(part, whole.fit)};
    for (std::size_t k = 0; k < biases.size(); ++k)
      biases[k] += half.share * ((*found)[k]->estimate - fit.parameters[k].estimate);
  }
  for (std::size_t k = 0; k < biases.size(); ++k) {
    Estimate& one = fit.parameters[k];
    for (double* value : {&one.estimate, &one.lower, &one.upper})
      *value -= one.fixed ? 0 : biases[k];
  }
  renew_constants(method, data.table(), fit);
  if (context.detailed) fit.notes["resampling"] = "split-panel jackknife";
  return fit;
}

}  // namespace

Method split_over_periods(Method method) {
  if (!method.basis || method.basis->structure().data.period.empty())
    reject(
        R"(method '{}': the jackknife over periods needs each row's period. Name that column as "period" in the model's "data".)",
        method.name);
  method.fit = std::bind_front(corrected_fit, method);
  method.solve = {};
  method.times_itself = false;
  method.description += "; the bias is corrected by the split-panel jackknife";
  return method;
}

}  // namespace covlab
