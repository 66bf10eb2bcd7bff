// The column is set, not conditioned on, so where it is an outcome this is its causal effect. Every
// outcome counts as observed, so it is the effect in the population and not among the selected.
#include "models/system/effects.hpp"

#include "models/system/expectation.hpp"
#include "models/system/generator.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "os/interrupt.hpp"

namespace covlab::systems {
namespace {

/// `levels` have the effect's column, if it is a factor, under `prefix` and its name.
void require_known_values(const Effect& effect, const Levels& levels, const std::string& prefix) {
  const Names known = at_or(levels, prefix + "factor(" + effect.by[0] + ")");
  for (const std::string& value :
       known.empty() || known[0] == first_level ? Names() : effect.values) {
    if (find_level(known, value) < 0)
      reject("{}: '{}' is not a level of '{}'. Use one of {}.", effect.place, value, effect.by[0],
             join_some(known));
  }
}

/// A derivative is blind to comparisons, so those go on reading the column as it was observed.
std::shared_ptr<const Layout> layout_for(const Layout& layout, const Effect& effect) {
  Spec spec = *layout.spec;
  spec.data.person = spec.data.period = "";  // each row is a new person
  for (OutcomeSpec& outcome : spec.outcomes) {
    outcome.observed_if.reset();
    require_known_values(effect, layout.levels, factor_key(outcome.name, ""));
  }
  for (const std::string& name : effect.values.empty() ? effect.by : Names()) {
    bool is_compared = name == spec.segments;
    bool is_smooth = false;
    spec.for_each_formula([&](Expression& formula) {
      is_compared = is_compared || contains(formula.compared_names(), name);
      formula = formula.substitute_compared(name, Expression::name(frozen(name)));
      is_smooth = is_smooth || formula.mentions(name);
    });
    is_smooth = is_smooth || contains(spec.classes.on, name);
    bool is_factor = name == spec.segments || layout.levels.contains(factor_key(classes_key, name));
    for (const OutcomeSpec& outcome : spec.outcomes) {
      for (const std::string& part : {name, "factor(" + name + ")"})
        is_factor = is_factor || layout.levels.contains(factor_key(outcome.name, part));
    }
    if (is_factor || (is_compared && !is_smooth)) {
      reject(
          "{}: the model takes '{}' as categories, so it has no derivative. Give \"from\" and "
          "\"to\".",
          effect.place, name);
    }
  }
  return std::make_shared<const Layout>(std::make_shared<const Spec>(std::move(spec)),
                                        layout.levels);
}

/// The formula in each row of simulated outcomes.
std::vector<double> values_of(const Layout& layout, const Expression& of, const Table& drawn) {
  const bool is_name = of.kind() == Expression::Kind::name;
  const Outcome& first = layout.outcomes[index_of(names_of(layout.outcomes), of.names()[0])];
  if (!is_name || !first.type->traits().is_indicator) return of.evaluate(drawn);
  std::vector<double> values;
  for (const int code :
       level_codes(drawn, drawn.column(first.name), first.levels, Mask(drawn.rows(), 1)))
    values.push_back(code < 0 ? missing : code);
  return values;
}

/// Every table gets the same random numbers, so that most of the noise cancels in a difference.
std::vector<RowValues> means_of_copies(const std::vector<Table>& tables, const Names& kept,
                                       const Simulation& simulation,
                                       const std::function<Vector(const Table&, Random&)>& draw) {
  constexpr std::size_t rows_at_once = 20000;
  const std::size_t rows = tables[0].rows();
  const int at_once = static_cast<int>(std::max<std::size_t>(1, rows_at_once / rows));
  std::vector<RowValues> means;
  for (const Table& table : tables) {
    Vector sum = Vector::Zero(static_cast<Index>(rows));
    for (int done = 0; done < simulation.copies; done += at_once) {
      check_interrupt();
      const int copies = std::min(at_once, simulation.copies - done);
      std::vector<std::size_t> repeated(rows * copies);
      for (std::size_t k = 0; k < repeated.size(); ++k) repeated[k] = k % rows;
      Random random(fmt::format("{}/{}", simulation.stream, done));
      sum +=
          draw(table.select(repeated, kept), random).reshaped(sum.size(), copies).rowwise().sum();
    }
    means.push_back({sum / simulation.copies});
  }
  return means;
}

}  // namespace

void validate(const Spec& spec, const Effect& effect) {
  const Expression& of = effect.of.expression;
  const Names outcomes = names_of(spec.outcomes);
  if (of.names().empty())
    reject("{}: it names no outcome. Write, for example, \"y == 1\".", effect.of.place);
  for (const std::string& name : of.names()) {
    if (!contains(outcomes, name))
      reject("{}: '{}' is not an outcome. {}", effect.of.place, name, suggestion(name, outcomes));
    const OutcomeSpec& outcome = spec.outcomes[index_of(outcomes, name)];
    if (contains(effect.by, name))
      reject("{}: '{}' is in both \"of\" and \"by\". Change one.", effect.place, name);
    if (outcome.is_choice() && !contains(of.compared_names(), name)) {
      reject("{}: '{}' is a choice, which has no mean. Write, for example, \"{} == '{}'\".",
             effect.of.place, name, name, outcome.levels[0]);
    }
    if (outcome.type->traits().has_scale && outcome.levels.empty() &&
        of.kind() != Expression::Kind::name) {
      reject("{}: '{}' has no levels, so an effect can be on its mean only. Write just \"{}\".",
             effect.of.place, name, name);
    }
  }
  require_known_values(effect, spec.levels, "");
  for (const std::string& name : effect.by) {
    if (contains(spec.parameters, name) || contains(names_of(spec.latents), name))
      reject("{}: '{}' is not observed. \"by\" names a column.", effect.place, name);
  }
}

Names remarks_on_effects(const Layout& layout) {
  const Spec& spec = *layout.spec;
  const auto links = [](const Parameter& one) {
    return one.kind == Parameter::Kind::correlation && one.fixed != 0.0;
  };
  const bool is_linked = layout.is_heterogeneous() || !spec.latents.empty() ||
                         std::ranges::any_of(layout.parameters.list(), links);
  Names remarks;
  for (const Effect& effect : is_linked ? spec.effects : std::vector<Effect>()) {
    for (const std::string& name : effect.where ? effect.where->expression.names() : Names()) {
      if (contains(names_of(spec.outcomes), name))
        remarks.push_back(
            fmt::format("{} is averaged over the covariates of the rows that \"where\" selects, "
                        "and is not conditional on the error of {}",
                        effect.name, name));
    }
  }
  return remarks;
}

Expected expected_for(const Layout& layout, const Effect& effect) {
  return std::bind_front(&Expectation::at,
                         Expectation(layout_for(layout, effect), effect.of, effect.by));
}

Expected simulated_for(const Layout& layout, const ErrorShape& errors, const Simulation& simulation,
                       const Effect& effect) {
  const std::shared_ptr<const Layout> own = layout_for(layout, effect);
  const std::vector<int> drawn = Expectation(own, effect.of, effect.by).outcomes();
  const bool is_of_latent = effect.of.expression.kind() == Expression::Kind::name &&
                            own->outcomes[drawn.back()].type->traits().has_scale;
  const Generator generator(own, errors, drawn, is_of_latent ? drawn.back() : -1);
  return [own, drawn, generator, simulation, of = effect.of.expression](
             const std::vector<Table>& tables, const Vector& natural, Estimands::Detail) {
    Names kept = names_of(tables[0].columns());
    for (const int o : drawn) {
      for (const std::string& name : own->outcomes[o].all_columns()) std::erase(kept, name);
    }
    return means_of_copies(tables, kept, simulation, [&](const Table& rows, Random& random) {
      return to_vector(values_of(*own, of, generator.draw(natural, rows, random)));
    });
  };
}

}  // namespace covlab::systems
