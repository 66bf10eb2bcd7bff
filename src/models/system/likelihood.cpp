// A system's likelihood from its parts: rows, the integral over people, and the sum over classes.
#include "models/system/likelihood.hpp"

#include "models/common/repeated_units.hpp"
#include "models/heterogeneity/mixing/likelihood.hpp"
#include "models/system/block.hpp"
#include "models/system/block_sum.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "sample/distinct.hpp"

namespace covlab::systems {
namespace {

/// What the rows of all cohorts are taken from.
struct Source {
  std::shared_ptr<const Layout> layout;
  Variation variation;
  Table table;
  std::vector<int> active;
  LikelihoodOptions options;
  std::vector<int> scored{};
  Units people{};  ///< where their rows are stacked; a cohort's row is then a person

  [[nodiscard]] BlockRows at(const std::vector<std::size_t>& rows) const {
    if (variation.width == 1) return BlockRows::of(table.select(rows));
    Stacks stacks(variation.width);
    for (const std::size_t person : rows) stacks.add(rows_of_unit(people, person));
    return stacks.in(table);
  }
};

class CohortRows : public mixing::Rows {
 public:
  CohortRows(std::shared_ptr<const Source> source, const std::vector<std::size_t>& rows,
             std::size_t number)
      : source_(std::move(source)),
        block_(*source_->layout, source_->variation, source_->at(rows),
               {.ends = {rows.size()}, .weights = {1}}, source_->active, source_->options, number) {
  }

  bool evaluate(const Vector& natural, const Deviations& own, BlockRule& rule, bool with_scores,
                mixing::RowScores& out) const override {
    static const std::vector<int> none;
    return block_.evaluate(natural, own, rule, with_scores ? source_->scored : none, out);
  }

 private:
  std::shared_ptr<const Source> source_;
  Block block_;
};

mixing::BindRows binder_of(const std::shared_ptr<const Source>& source) {
  return [source](const std::vector<std::size_t>& rows, std::size_t number) {
    return std::make_unique<CohortRows>(source, rows, number);
  };
}

/// The parameters of a row's likelihood that can move.
std::vector<int> scored_parameters(const Layout& layout, const Variation& variation) {
  const Normals mixed = variation.by_unit + variation.by_row;
  std::vector<int> all = first_integers(layout.row_parameters);
  for (const int p : variation.factors.parameters()) add_once(all, p);
  std::erase_if(all, [&, of_covariances = mixed.parameters(), targets = mixed.targets()](int p) {
    return contains(of_covariances, p) || (!layout.may_move(p) && !contains(targets, p));
  });
  return all;
}

/// Normal and Gumbel errors have log-concave probabilities, so linear means keep that in the
/// deviations. Those of continuous outcomes make a normal integrand.
mixing::People::Shape shape_of(const Layout& layout) {
  using Shape = mixing::People::Shape;
  const std::vector<int> targets = (layout.between + layout.within).targets();
  Shape shape = Shape::quadratic;
  for (const Equation& equation : layout.equations) {
    if (!is_linear_in(equation.mean, targets) || !is_linear_in(equation.direct, targets))
      return Shape::any;
    if (!layout.outcomes[equation.outcome].type->traits().is_exact) shape = Shape::concave;
  }
  return shape;
}

}  // namespace

std::shared_ptr<const Likelihood> pooled_likelihood(const std::shared_ptr<const Layout>& layout,
                                                    const Table& table, const Units& units,
                                                    const std::vector<int>& active,
                                                    const LikelihoodOptions& options) {
  return sum_over_blocks(layout, Variation::pooled(*layout), table, units.apart(), active, options);
}

std::shared_ptr<const Likelihood> one_class_likelihood(const std::shared_ptr<const Layout>& layout,
                                                       const Table& table, const Units& units,
                                                       const std::vector<int>& active,
                                                       const LikelihoodOptions& options) {
  std::size_t longest = 1;
  for (std::size_t unit = 0; unit < units.ends.size(); ++unit)
    longest = std::max(longest, units.rows_of(unit));
  Variation variation(*layout, options, longest);

  const auto pooled = [&] { return pooled_likelihood(layout, table, units, active, options); };
  if (variation.by_unit.empty()) {
    const auto form = variation.width > 1 ? pooled() : nullptr;
    return sum_over_blocks(layout, std::move(variation), table, units, active, options, form);
  }

  const auto source = std::make_shared<const Source>(Source{
      layout, variation, table, active, options, scored_parameters(*layout, variation), units});
  mixing::People people{.units = variation.width == 1
                                     ? units
                                     : Units{Units::rows(units.ends.size()).ends, units.weights},
                        .normals = variation.by_unit,
                        .parameters = source->scored,
                        .bind = mixing::row_by_row(binder_of(source), source->scored),
                        .shape = shape_of(*layout)};
  auto form = pooled();
  if (layout->spec->kernel) layout->spec->kernel(*layout, table, active, people);
  return mixing::integrate_over_people(
      {std::move(people), variation.by_row, layout->parameters, std::move(form)}, options.mixing);
}

GroupedRows grouped_rows(const std::shared_ptr<const Layout>& layout, const Table& table,
                         const LikelihoodOptions& options) {
  const Absorbed& absorbed = layout->spec->absorbed;
  const Variation variation(*layout, options, 1);
  if (!variation.by_unit.empty())
    reject(
        R"({}: "absorb" takes latent variables only where they are integrated exactly. Remove "mixing", or the loadings that vary.)",
        absorbed.place);
  const auto source =
      std::make_shared<const Source>(Source{layout, variation, table, layout->spec->all_outcomes(),
                                            options, scored_parameters(*layout, variation)});
  return {binder_of(source), source->scored};
}

std::shared_ptr<const Likelihood> make_likelihood(const std::shared_ptr<const Layout>& layout,
                                                  const Table& table, const Units& units,
                                                  const std::vector<int>& active,
                                                  const LikelihoodOptions& options) {
  auto one_class = one_class_likelihood(layout, table, units, active, options);
  return layout->over_classes(std::move(one_class), table, units);
}

/// Items often have few patterns, and quadrature gives people who are alike the same nodes.
std::shared_ptr<const Likelihood> likelihood_of(const std::shared_ptr<const Layout>& layout,
                                                const LikelihoodOptions& options,
                                                const Sample& sample) {
  const Spec& spec = *layout->spec;
  if (spec.mixes_over_latents && !layout->classes) {
    const auto [rows, units, of_each] = distinct_units(sample, spec.all_columns());
    auto distinct =
        make_likelihood(layout, sample.table().select(rows), units, spec.all_outcomes(), options);
    if (!distinct->mixing().value().is_random)
      return with_repeated_units(std::move(distinct), of_each);
  }
  return make_likelihood(layout, sample.table(), sample.units(), spec.all_outcomes(), options);
}

std::shared_ptr<const Likelihood> likelihood_for_em(const std::shared_ptr<const Layout>& layout,
                                                    const LikelihoodOptions& options,
                                                    const Sample& sample) {
  const Spec& spec = *layout->spec;
  const auto [rows, units, of_each] = distinct_units(sample, spec.all_columns());
  const Table table = sample.table().select(rows);
  return layout->over_classes(
      one_class_likelihood(layout, table, units, spec.all_outcomes(), options), table, units,
      Information::complete);
}

}  // namespace covlab::systems
