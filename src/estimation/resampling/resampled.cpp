#include "estimation/resampling/resampled.hpp"

#include "estimation/estimators.hpp"
#include "estimation/resampling/errors.hpp"
#include "estimation/resampling/outcomes.hpp"
#include "estimation/resampling/split_panel.hpp"

namespace covlab {
namespace {

using Type = Resampling::Type;

/// A wild resample keeps the sizes of the residuals, so it cannot show the error of their spread.
Names spreads_in(const Model& model) {
  Names names;
  for (const Parameter& one : model.outline({})) {
    if (one.kind == Parameter::Kind::sd || one.kind == Parameter::Kind::correlation ||
        one.kind == Parameter::Kind::covariance)
      names.push_back(one.name);
  }
  return names;
}

Resamples resamples_for(const Resampling& options, const Method& method, const Solution& solution,
                        const SourceRows& data, const FitContext& context) {
  const auto count = static_cast<std::size_t>(options.count);
  const auto refit = [&method, context](const Table& rows, Random& random) {
    return refit_marked(method, rows, random, context);
  };
  if (options.type == Type::draws)
    return {count,
            [refit, &data](std::size_t, Random& random) { return refit(data.table(), random); }};
  if (options.type == Type::parametric || options.type == Type::wild) {
    return {count, [fit = outcome_refitter(options, method, solution, data, method.basis.get(),
                                           solution.fit, context)](std::size_t, Random& random) {
              return fit(random);
            }};
  }
  if (!solution.refit) {
    const auto rows = std::make_shared<const Sample>(data.with_histories(solution.sample.get()));
    if (data.structure().reads_other_rows &&
        (rows->options().person.empty() || !is_nested(rows->people(), rows->clusters())))
      reject(
          R"(the {} would part rows from their lags. It needs a "person" in model.data, and any "cluster" above that.)",
          options.title());
    return resamples_of_rows(options, rows, refit);
  }
  const bool with_errors =
      options.type == Type::pairs && options.interval == Resampling::Interval::t;
  return resamples_of_rows(options, solution.sample,
                           [&solution, with_errors](const Table& rows, Random& random) {
                             return solution.refit(rows, with_errors, random);
                           });
}

}  // namespace

Method resampled(Method method, const Resampling& options) {
  if (options.splits_panel) return split_over_periods(std::move(method));
  const Names spreads =
      options.type == Type::wild && method.basis ? spreads_in(*method.basis) : Names();
  method.fit = [inner = method, options, spreads](const Table& table, Random& random,
                                                  const FitContext& context) {
    const SourceRows data(table, inner.basis.get());
    Solution solution = solve_marked(inner, data.table(), random, context);
    if (solution.fit.status == Status::failed) return solution.fit;
    solution.irregular = [own = solution.irregular, &spreads](const Fit& fit) {
      return joined(own ? own(fit) : Names(), spreads);
    };
    add_resampled_errors(
        options, resamples_for(options, inner, solution, data, context_like(solution.fit, context)),
        inner.inference, context.detailed, random, solution);
    if (options.corrects_bias) renew_constants(inner, data.table(), solution.fit);
    return solution.fit;
  };
  method.solve = {};
  method.times_itself = false;
  record_level(method);
  method.description += fmt::format("; errors and intervals{} from {}{}",
                                    options.corrects_bias ? ", and a correction of bias," : "",
                                    options.type == Type::draws ? "" : "the ", options.title());
  return method;
}

}  // namespace covlab
