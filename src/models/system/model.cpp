#include <numeric>

#include "models/system/error_model.hpp"
#include "models/system/identification.hpp"
#include "models/system/latent.hpp"
#include "models/system/likelihood.hpp"
#include "models/system/patterns.hpp"
#include "models/system/predict.hpp"
#include "models/system/simulate.hpp"
#include "models/system/start.hpp"

namespace covlab::systems {
namespace {

/// Leaves out the rows that lack a covariate which they need, or that have no outcome at all.
void leave_out_unusable(const Spec& spec, Sample& sample) {
  for (const OutcomeSpec& outcome : spec.outcomes) {
    while (true) {
      const Table& table = sample.table();
      const auto lacking = missing_inputs(spec, outcome, table, observed_rows(outcome, table));
      if (lacking.empty()) break;
      sample.leave_out(lacking.begin()->second, "missing " + lacking.begin()->first);
    }
  }
  Mask empty(sample.table().rows(), 1);
  for (const OutcomeSpec& outcome : spec.outcomes) {
    for (const std::size_t row : marked(observed_rows(outcome, sample.table()))) empty[row] = 0;
  }
  sample.leave_out(empty, "with no outcome observed");
}

void sort_by_pattern(const Layout& layout, Sample& sample) {
  std::vector<int> keys = segments_of(layout, sample.table());
  const std::vector<Observed> observed =
      observe(layout, sample.table(), layout.spec->all_outcomes());
  for (std::size_t o = 0; o < observed.size(); ++o)
    refine(keys, states_of(layout.outcomes[o], observed[o]));
  std::vector<std::size_t> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](auto a, auto b) { return keys[a] < keys[b]; });
  sample.reorder(order);
}

std::string sentence(const Spec& spec, const OutcomeSpec& outcome) {
  std::string text =
      fmt::format("The outcome {} is {}", outcome.name, type_names[static_cast<int>(outcome.type)]);
  if (outcome.type == Type::nominal) {
    text += ", with the alternatives " + join_some(outcome.levels, 12);
  } else if (!outcome.levels.empty()) {
    text += ", with " + counted(outcome.levels.size(), "level");
  }
  Names columns;
  for (int k = 0; k < equation_count(outcome); ++k) {
    for (const std::string& column : spec.columns_of(outcome, k)) add_once(columns, column);
  }
  if (!columns.empty()) text += "; it depends on " + join_some(columns, 12);
  if (outcome.observed_if) {
    text += "; whether it is observed depends on " + join(outcome.observed_if->expression.names());
  }
  return text + ".";
}

class SystemModel : public Model {
 public:
  explicit SystemModel(Spec spec) : spec_(std::make_shared<const Spec>(std::move(spec))) {
    spec_->validate();
  }

  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override {
    return make_simulator(spec_, covariates, truth, errors);
  }

  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override {
    spec_->require_columns(data);
    for (const OutcomeSpec& outcome : spec_->outcomes)
      (void)observed_rows(outcome, data);  // names an absent column
    Problem problem;
    problem.model = shared_from_this();
    Sample& sample = problem.sample = Sample(data, spec_->data, spec_->all_columns());
    leave_out_unusable(*spec_, sample);
    for (const OutcomeSpec& outcome : spec_->outcomes) {
      for (const std::string& name :
           outcome.lower.empty() ? Names{outcome.name} : Names{outcome.lower, outcome.upper}) {
        problem.outcome_columns.push_back(name);
      }
    }
    problem.levels = find_levels(*spec_, sample.table());
    const auto layout = std::make_shared<const Layout>(spec_, problem.levels);
    sort_by_pattern(*layout, sample);
    const std::vector<int> all = spec_->all_outcomes();
    problem.parameters = layout->parameters;
    problem.likelihood = make_likelihood(layout, sample.table(), sample.weights(), all, options);
    const std::vector<Observed> observed = observe(*layout, sample.table(), all);
    for (const int o : all) {
      for (const std::size_t row : marked(observed[o].seen)) {
        problem.is_discrete =
            problem.is_discrete && !observed[o].is_exact(spec_->outcomes[o].type, row);
      }
    }
    const StartingValues start = starting_values(*layout, sample, observed);
    problem.start = start.values;
    problem.transform = layout->transform(options.covariance, start.typical);
    problem.require_identified = [layout](const Problem& bound) {
      require_identified(*layout, bound);
    };
    return problem;
  }

  [[nodiscard]] std::vector<Estimate> outline(const LikelihoodOptions& options) const override {
    const Layout layout(spec_, {}, true);
    (void)layout.transform(options.covariance, starting_values(layout).typical);
    std::vector<Estimate> listed;
    for (const Parameter& parameter : layout.parameters) {
      if (!parameter.listed) continue;
      listed.push_back({parameter.name, parameter.fixed.value_or(missing), missing,
                        parameter.fixed.has_value()});
    }
    return listed;
  }

  [[nodiscard]] Table predict(const Fit& fit, const Table& data,
                              const PredictOptions& options) const override {
    return systems::predict(spec_, fit, data, options);
  }

  [[nodiscard]] std::shared_ptr<const Model> constants_only() const override {
    Spec plain{spec_->place,
               {},
               spec_->outcomes,
               {},
               {},
               {},
               std::vector<CorrelatedPair>(),
               "",
               spec_->data,
               spec_->errors->independent()};
    for (OutcomeSpec& outcome : plain.outcomes) {
      outcome.shifts = 0;
      if (outcome.type != Type::nominal) outcome.on = Names();
      if (outcome.type == Type::grouped && outcome.lower.empty() &&
          outcome.thresholds.size() == 1) {
        plain.fixed.push_back({"sd(" + outcome.name + ")", 1, plain.place});
      }
      // Independent utilities with equal variances: constants cannot identify more.
      Names errors;
      for (Alternative& alternative : outcome.alternatives) {
        alternative.utility.expression = Expression();
        if (&alternative == outcome.alternatives.data()) continue;
        const std::string name = outcome.name + "." + alternative.name;
        plain.parameters.push_back(name + ":const");
        alternative.utility.expression = Expression::name(plain.parameters.back());
        if (!plain.errors->is_normal()) continue;
        plain.fixed.push_back({"sd(" + name + ")", 1, plain.place});
        for (const std::string& earlier : errors) {
          plain.fixed.push_back({fmt::format("corr({},{})", earlier, name), 0.5, plain.place});
        }
        errors.push_back(name);
      }
    }
    return make_model(std::move(plain));
  }

  [[nodiscard]] Names describe() const override {
    Names text{"The model is " + spec_->errors->description() + "."};
    for (const OutcomeSpec& outcome : spec_->outcomes) text.push_back(sentence(*spec_, outcome));
    if (!spec_->latents.empty())
      text.push_back("The latent variables are " + join(names_of(spec_->latents)) + ".");
    Names held;
    for (const Assignment& fixed : spec_->fixed)
      held.push_back(fixed.name + " = " + exact_text(fixed.value));
    if (!held.empty()) text.push_back("It holds " + join_some(held, 20) + ".");
    return text;
  }

  [[nodiscard]] Structure structure() const override {
    Structure result{{}, spec_->data.person};
    for (const OutcomeSpec& outcome : spec_->outcomes) {
      for (const Alternative& alternative : outcome.alternatives)
        add_once(result.alternatives, alternative.name);
    }
    return result;
  }

  [[nodiscard]] Names warnings() const override {
    return failed_conditions(Layout(spec_, {}, true));
  }

 private:
  std::shared_ptr<const Spec> spec_;
};

}  // namespace

std::shared_ptr<const Model> make_model(Spec spec) {
  return std::make_shared<SystemModel>(std::move(spec));
}

}  // namespace covlab::systems
