#include "models/common/reported.hpp"

#include "formula/panel_term.hpp"
#include "models/common/derived.hpp"

namespace covlab {
namespace {

/// The mean over people of the probability of being in class c.
Estimands::Procedure average_share(const std::shared_ptr<const CommonLayout>& layout, int c,
                                   const WeightedRows& rows) {
  const std::vector<std::size_t> firsts =
      Sample(rows.table, {.person = layout->common->data.person}, {}).first_rows_of_people();
  const Vector weights = rows.weights(firsts);
  return [layout, c, firsts, weights, count = rows.weights.size(),
          design = layout->classes->design(rows.table.select(firsts))](const Vector& natural,
                                                                       Estimands::Detail) {
    const Vector shares = layout->classes->log_shares(natural, design).col(c).array().exp();
    const Vector terms = shares.cwiseProduct(weights) / weights.sum();
    const Matrix slopes =
        layout->classes->scores(natural, design, c, Matrix::Zero(design.rows(), natural.size()));
    Sloped mean{terms.sum(), cross_product(slopes, terms, Vector::Ones(terms.size())),
                Vector::Zero(count)};
    mean.influence(firsts) = (shares.array() - mean.value) / weights.sum();
    return mean;
  };
}

/// The other rows get the weight 0.
std::shared_ptr<const WeightedRows> selected(WeightedRows rows, const Formula& where) {
  require_names(where, {}, rows.table);
  const Vector condition = to_vector(where.expression.evaluate(rows.table));
  rows.weights = (condition.array().abs() > 0).select(rows.weights, 0);
  return std::make_shared<const WeightedRows>(std::move(rows));
}

Estimands::Procedure effect_in(const std::shared_ptr<const WeightedRows>& rows,
                               const Effect& effect, const FamilyEstimands& own) {
  if (!rows) return {};
  const std::shared_ptr<const WeightedRows> some =
      effect.where ? selected(*rows, *effect.where) : rows;
  return own.simulated ? simulated_effect(own.simulated(effect), own.expected(effect), effect, some)
                       : average_effect(own.expected(effect), effect, some);
}

}  // namespace

std::shared_ptr<const WeightedRows> rows_to_average(const CommonSpec& spec, const Sample& sample) {
  if (!spec.has_averages()) return nullptr;
  return std::make_shared<WeightedRows>(WeightedRows{sample.table(), to_vector(sample.weights())});
}

Estimands common_estimands(const std::shared_ptr<const CommonLayout>& layout,
                           const std::shared_ptr<const WeightedRows>& rows,
                           const FamilyEstimands& own) {
  const CommonSpec& spec = *layout->common;
  Names outcomes = own.outcomes;
  for (const std::string& name : spec.reported_columns()) {
    if (looks_at(name, own.outcomes)) outcomes.push_back(name);
  }
  Estimands result(layout->parameters, own.recentring,
                   {.rows = rows,
                    .outcomes = outcomes,
                    .is_of_population = spec.averages_population,
                    .population = std::bind_front(population_for, layout)},
                   layout->is_provisional);
  for (const RandomEffectsCovariance& covariance : layout->random_covariances)
    covariance.derive_covariances(result);
  for (int c = 0; !spec.classes.on.empty() && c < spec.classes.count; ++c) {
    result.derive({.name = fmt::format("share({})", c + 1), .kind = Parameter::Kind::derived},
                  spec.classes.place,
                  rows ? average_share(layout, c, *rows) : Estimands::Procedure());
  }
  derive_forms(spec.forms, layout->parameters, result);
  if (own.add_forms) own.add_forms(result);
  // A formula may use an effect, but is listed ahead of it.
  const int at = result.size();
  for (const Effect& effect : spec.effects) {
    result.derive({.name = effect.name, .kind = Parameter::Kind::derived, .is_effect = true},
                  effect.place, effect_in(rows, effect, own));
  }
  add_derived(*layout, at, result);
  return result;
}

std::vector<Parameter> listed_quantities(const Estimands& estimands) {
  std::vector<Parameter> listed = estimands.quantities();
  std::erase_if(listed, [](const Parameter& quantity) { return !quantity.listed; });
  return listed;
}

}  // namespace covlab
